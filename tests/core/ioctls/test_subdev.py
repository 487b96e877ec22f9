from fractions import Fraction

import pytest

from support.bench import Bench, refused, seconds, timings
from support.pictures import assert_bars
from v4l2kit import abi
from v4l2kit.abi import MbusCode, MbusFramefmt, Std
from v4l2kit.abi import SubdevWhich as Which

BRIDGE, SENSOR, DECODER, MONITOR = (f"v4l-subdev{n}" for n in range(4))


@pytest.fixture
def bench():
    return Bench("csi-bridge")


def test_a_sub_device_has_timings_and_standards_by_the_same_rules(bench):
    bridge, decoder = bench.open(BRIDGE), bench.open(DECODER)
    bridge.SUBDEV_S_DV_TIMINGS(timings("1280x720p50"))
    assert bridge.SUBDEV_G_DV_TIMINGS() == timings("1280x720p50")
    assert bridge.SUBDEV_G_FMT(Which.ACTIVE).format.width == 1280
    with refused("EINVAL"):
        bridge.SUBDEV_ENUM_DV_TIMINGS(pad=1)
    decoder.SUBDEV_S_STD(decoder.listed("SUBDEV_ENUMSTD")[0].id)
    assert (decoder.SUBDEV_G_STD().value, decoder.SUBDEV_QUERYSTD().value) == (Std.NTSC, Std.PAL)


@pytest.mark.parametrize(
    ("name", "argument"),
    [("S_DV_TIMINGS", timings("1280x720p60")), ("S_STD", Std.PAL), ("S_FMT", Which.ACTIVE)],
)
def test_a_read_only_node_permits_no_change(bench, name, argument):
    monitor = bench.open(MONITOR)
    assert monitor.SUBDEV_QUERYCAP().capabilities == abi.SubdevCap.RO_SUBDEV
    assert monitor.SUBDEV_S_FMT(Which.TRY).format.width == 1920
    with refused("EPERM"):
        getattr(monitor, f"SUBDEV_{name}")(argument)


def test_a_trial_format_belongs_to_its_handle(bench):
    sensor = bench.open(SENSOR)
    tried = sensor.SUBDEV_S_FMT(Which.TRY, 0, MbusFramefmt(101, 9999, MbusCode.SRGGB8_1X8))
    assert (tried.format.width, tried.format.height) == (100, 2464)
    assert sensor.SUBDEV_G_FMT(Which.TRY) == tried
    assert sensor.SUBDEV_G_FMT(Which.ACTIVE).format.width == 640
    assert sensor.another().SUBDEV_G_FMT(Which.TRY).format.width == 640


def test_a_pad_lists_its_codes_and_sizes(bench):
    sensor = bench.open(SENSOR)
    codes = [each.code for each in sensor.listed("SUBDEV_ENUM_MBUS_CODE")]
    assert codes == [MbusCode.SRGGB10_1X10, MbusCode.SRGGB8_1X8, MbusCode.SRGGB12_1X12]
    (sizes,) = sensor.listed("SUBDEV_ENUM_FRAME_SIZE", code=codes[0])
    assert (sizes.min_width, sizes.max_width) == (64, 3280)
    for wrong in ({"pad": 1}, {"which": Which(2)}):
        with refused("EINVAL"):
            sensor.SUBDEV_G_FMT(**wrong)


def test_a_sub_device_is_no_video_node(bench):
    for name in ("QUERYCAP", "G_FMT", "REQBUFS"):
        with refused("ENOTTY"):
            getattr(bench.open(SENSOR), name)()


@pytest.mark.parametrize(
    "pad", [(320, 240, MbusCode.SRGGB10_1X10), (640, 480, MbusCode.SRGGB8_1X8)]
)
def test_both_ends_of_a_link_must_agree_before_streaming(bench, pad):
    sensor, card = bench.open(SENSOR), bench.open("video1")
    sensor.SUBDEV_S_FMT(Which.ACTIVE, 0, MbusFramefmt(*pad))
    with refused("EPIPE", "640x480 RG10"):
        card.start()
    card.stop()
    card.set_format(card.fourccs(mbus_code=pad[2])[0], pad[:2])
    assert_bars(card.start().picture())
    with refused("EBUSY", "video1"):
        sensor.SUBDEV_S_FMT(Which.ACTIVE)


def test_a_video_node_runs_at_the_rate_of_its_sub_device(bench):
    bridge, card = bench.open(BRIDGE), bench.open()
    bridge.SUBDEV_S_DV_TIMINGS(timings("720x576p50"))
    card.set_signal("720x576p50")
    card.set_format(size=(720, 576))
    assert seconds(card.start().take()) == Fraction(1, 50)
    with refused("EBUSY"):
        bridge.SUBDEV_S_DV_TIMINGS(timings("1280x720p50"))
