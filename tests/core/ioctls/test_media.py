"""Links, and what STREAMON makes of a pipeline. tests/vimc compares more with the kernel."""

import json
import re
from fractions import Fraction

import numpy as np
import pytest

import v4l2kit
from support.pictures import BARS, assert_bars, bar_colours
from support.tools import ROOT
from v4l2emu import Emulator, VirtualClock
from v4l2kit import abi
from v4l2kit.abi import Field, MbusCode, MbusFramefmt, Rect

BOARD = json.loads(re.search(r"```json\n(.*?)```", (ROOT / "docs/media.md").read_text(), re.S)[1])
TO_NODE = ("scaler", 1), ("capture", 0)
RGB = MbusCode.RGB888_1X24


def started(model, **options):
    emulator = Emulator(model, clock=VirtualClock(), trace=True, **options)
    return emulator, emulator.open()


def refusal(node, kind=v4l2kit.PipeError):
    with pytest.raises(kind) as caught, node.capture() as frames:
        frames.get()
    return caught.value.reason


def period(frames):
    first, second = (frames.get().copy().timestamp_ns for _ in range(2))
    return Fraction(second - first, 10**9).limit_denominator(10_000)


@pytest.fixture
def board():
    emulator, node = started(BOARD)
    with emulator:
        node.set_format("UYVY", 1280, 720)
        yield node


def test_a_link_that_is_off_is_named(board):
    assert refusal(board) == 'the link "scaler":1 -> "capture":0 is not enabled'


def test_the_refusal_names_the_link_and_each_field_that_differs(board):
    board.set_link(*TO_NODE)
    board.open_entity("camera").set_pad_format(MbusFramefmt(640, 480))
    assert refusal(board) == (
        'on the link "camera":0 -> "scaler":0, width and height differ: '
        "the source sends 640x480 UYVY8_1X16, and the sink is set to 1280x720 UYVY8_1X16"
    )


def test_a_pad_that_must_be_connected_gives_enolink():
    model = json.loads(json.dumps(BOARD))
    model["other_nodes"][2]["entities"] = [{"node": 0, "pads": [["SINK", "MUST_CONNECT"]]}]
    assert refusal(started(model)[1], v4l2kit.NoSignalError) == 'no link of "capture":0 is enabled'


def test_the_interval_of_a_pad_is_that_of_the_frames(board):
    board.set_link(*TO_NODE)
    camera = board.open_entity("camera")
    assert camera.enum_pad_intervals(MbusCode.UYVY8_1X16, 640, 480) == [
        Fraction(1, n) for n in (30, 15)
    ]
    assert camera.set_pad_interval(Fraction(1, 14)) == camera.get_pad_interval() == Fraction(1, 15)
    with board.capture() as frames:
        assert period(frames) == Fraction(1, 15)
        with pytest.raises(v4l2kit.BusyError):
            camera.set_pad_interval(Fraction(1, 30))


def test_which_of_an_interval_counts_only_for_a_handle_that_says_so(board):
    camera = board.open_entity("camera")
    trial = abi.SubdevFrameInterval(0, abi.Fract(1, 15), which=abi.SubdevWhich.TRY)
    camera.ioctl(abi.VIDIOC_SUBDEV_S_FRAME_INTERVAL, trial)
    assert camera.get_pad_interval() == Fraction(1, 15)
    camera = started(BOARD, kernel="6.12")[1].open_entity("camera")
    camera.ioctl(abi.VIDIOC_SUBDEV_S_CLIENT_CAP, abi.SubdevClientCapability(2))
    assert camera.ioctl(abi.VIDIOC_SUBDEV_S_FRAME_INTERVAL, trial) == trial
    assert camera.open_entity("camera").get_pad_interval() == Fraction(1, 30)


def test_a_crop_on_the_way_shows_in_the_picture(board):
    board.set_link(*TO_NODE)
    board.open_entity("scaler").set_pad_selection(Rect(640, 0, 640, 720))
    with board.capture() as frames:
        assert_bars(frames.get().to_rgb(), expected=np.repeat(BARS[4:], 2, axis=0))


def test_a_replug_resets_the_links_and_the_pads():
    emulator, node = started(BOARD)
    node.set_link(*TO_NODE)
    node.open_entity("camera").set_pad_format(MbusFramefmt(640, 480))
    emulator.unplug()
    emulator.replug()
    graph = emulator.open().get_graph()
    assert (graph.link(*TO_NODE).enabled, graph.wrong_links) == (False, ())


@pytest.fixture
def pi():
    emulator, node = started("pi-tc358743")
    with emulator:
        yield emulator, node, node.open_entity("tc358743 4-000f")


def receive(node, receiver):
    timings = receiver.set_dv_timings(receiver.query_dv_timings())
    node.set_link(("csi2", 4), ("rp1-cfe-csi2_ch0", 0))
    format = MbusFramefmt(timings.width, timings.height, RGB, Field.NONE)
    node.open_entity("csi2").set_pad_format(format)
    return node.set_format("RGB3", timings.width, timings.height)


def load_edid(receiver):
    with v4l2kit.open("emu:hdmi-capture") as other:
        receiver.set_edid(other.get_edid())


def test_the_receiver_starts_with_no_edid_at_640x480(pi):
    _, _, receiver = pi
    assert (receiver.get_edid(), receiver.get_dv_timings().name) == (b"", "640x480p59.94")
    with pytest.raises(v4l2kit.NoSignalError, match="EDID"):
        receiver.query_dv_timings()


def test_detected_timings_have_all_their_blanking_in_the_sync(pi):
    emulator, node, receiver = pi
    load_edid(receiver)
    emulator.set_signal("720x480p59.94")
    found = receiver.query_dv_timings()
    assert found == v4l2kit.Timings(width=720, height=480, hsync=138, vsync=45, pixelclock=27027000)
    receive(node, receiver)
    with node.capture() as frames:
        assert float(1 / period(frames)) == pytest.approx(59.94, abs=0.01)
        assert_bars(frames.get().to_rgb())


def test_strides_are_aligned_to_16(pi):
    assert pi[1].set_format("RGB3", 100, 100).bytesperline == 304


def test_the_receiver_can_be_set_while_the_bridge_streams_and_frames_then_stop(pi):
    emulator, node, receiver = pi
    load_edid(receiver)
    emulator.set_signal("720x576p50")
    receive(node, receiver)
    with node.capture(timeout=1) as frames:
        frames.get().release()
        emulator.set_signal("800x600p60")
        receiver.set_dv_timings(receiver.query_dv_timings())
        with pytest.raises(v4l2kit.TimedOutError):
            frames.get()
    assert "width and height differ" in refusal(node)


@pytest.fixture
def camera():
    emulator, node = started("pi-imx219")
    with emulator:
        sensor = node.open_entity("imx219 10-0010")
        format = sensor.set_pad_format(MbusFramefmt(600, 500, MbusCode.SRGGB8_1X8))
        node.open_entity("unicam").set_pad_format(format)
        node.set_format("RGGB", 640, 480)
        yield emulator, node, sensor


def whole_scene(node, sensor):
    """The mode that bins the whole array."""
    format = sensor.set_pad_format(MbusFramefmt(1640, 1232, MbusCode.SRGGB8_1X8))
    node.open_entity("unicam").set_pad_format(format)
    node.set_format(format.code.name[1:5], 1640, 1232)


def test_a_mode_brings_its_crop_and_its_blanking(camera):
    _, _, sensor = camera
    assert sensor.get_pad_selection() == Rect(1008, 760, 1280, 960)
    limits = {
        key: sensor.query_control(key)
        for key in ("horizontal_blanking", "vertical_blanking", "exposure")
    }
    assert [(c.minimum, c.maximum, c.default) for c in limits.values()] == [
        (2808, 2808, 2808),
        (32, 65054, 1283),
        (4, 1759, 1600),
    ]


def test_blanking_sets_the_rate_also_during_a_stream(camera):
    _, node, sensor = camera
    with node.capture() as frames:
        assert float(period(frames)) == pytest.approx(3448 * 1763 / 182.4e6, rel=1e-4)
        sensor.set_control("vertical_blanking", 10_000)
        frames.get().release()
        assert float(period(frames)) == pytest.approx(3448 * 10_480 / 182.4e6, rel=1e-4)


def test_a_short_frame_limits_the_exposure_and_tells_of_that(camera):
    _, _, sensor = camera
    sensor.subscribe(v4l2kit.EventType.CTRL, "exposure")
    sensor.set_control("vertical_blanking", 32)
    event = sensor.ioctl(abi.VIDIOC_DQEVENT).ctrl
    assert (event.changes, event.maximum) == (abi.CtrlChange.VALUE | abi.CtrlChange.RANGE, 508)
    sensor.set_control("vertical_blanking", 2000)
    exposure = sensor.query_control("exposure")
    assert (sensor.get_control("exposure"), exposure.default) == (508, 1600)


@pytest.mark.parametrize(
    ("controls", "white"),
    [
        ({"exposure": 400}, 137),  # A quarter of the light, in sRGB.
        ({"exposure": 400, "analogue_gain": 128}, 188),
        ({"exposure": 400, "analogue_gain": 128, "digital_gain": 512}, 255),
    ],
)
def test_exposure_and_gain_multiply_the_light(camera, controls, white):
    _, node, sensor = camera
    whole_scene(node, sensor)
    with node.capture() as frames:
        sensor.set_controls(controls)
        colours = bar_colours(frames.get().to_rgb())
    assert np.abs(colours[0] - white).max() <= 1 and colours[7].max() == 0


def test_a_flip_changes_the_bayer_order_and_is_locked_during_a_stream(camera):
    _, node, sensor = camera
    with node.capture(), pytest.raises(v4l2kit.BusyError):
        sensor.set_control("horizontal_flip", True)
    sensor.set_control("horizontal_flip", True)
    sensor.set_pad_format(sensor.get_pad_format())
    assert "the source sends 640x480 SGRBG8_1X8" in refusal(node)
    whole_scene(node, sensor)
    with node.capture() as frames:
        assert_bars(frames.get().to_rgb(), expected=BARS[::-1])


def test_a_node_without_a_route_cannot_stream_until_it_has_one(camera):
    _, node, _ = camera
    bridge, data = node.open_entity("unicam"), node.open_entity("unicam-embedded")
    assert refusal(data).startswith("no active route leads to")
    routes = [*bridge.get_routes(), abi.SubdevRoute(0, 1, 2, 0, abi.RouteFlag.ACTIVE)]
    assert bridge.set_routes(routes) == routes
    assert bridge.get_pad_format(0, stream=1).code is MbusCode.META_8
    node.set_format("UYVY")
    assert node.get_graph().link(("unicam", 1), ("unicam-image", 0)).problem is None
    bridge.set_pad_format(node.open_entity("imx219 10-0010").get_pad_format())
    node.set_format("RGGB")
    assert "carries no stream 1" in refusal(node, v4l2kit.InvalidArgumentError)


def test_only_a_card_with_routes_has_streams(board):
    with pytest.raises(v4l2kit.UnsupportedError, match="no streams API"):
        board.open_entity("scaler").get_pad_format(stream=1)


def test_frame_sync_marks_the_start_of_each_frame_with_or_without_a_buffer(camera):
    emulator, node, _ = camera
    node.subscribe(v4l2kit.EventType.FRAME_SYNC)
    events = []

    def next_event():
        node.poll(v4l2kit.POLLPRI)
        events.append(node.ioctl(abi.VIDIOC_DQEVENT))

    with node.capture(buffers=2) as frames:
        for _ in range(6):
            next_event()
        end = frames.get().timestamp_ns
        emulator.clock.advance(1)
        assert node.ioctl(abi.VIDIOC_DQEVENT).pending == 1
    assert [event.frame_sync.frame_sequence for event in events] == [*range(6)]
    start = events[1].timestamp
    assert abs(start.tv_sec * 10**9 + start.tv_nsec - end) < 1000


def test_frame_sync_costs_nothing_while_nobody_listens(camera):
    emulator, node, _ = camera
    with node.capture(buffers=2), pytest.raises(RuntimeError, match="nothing more is due"):
        node.poll(v4l2kit.POLLPRI)
    assert emulator.advice == ()
