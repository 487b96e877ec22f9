"""Rules of the API that neither vivid nor a bundled card shows, on models made for them."""

import itertools
from fractions import Fraction

import pytest

from v4l2kit import IntervalRange, Size, SizeRange
from v4l2kit.abi import DvFlag, FmtFlag, ParmMode, Quantization, Std


def model(**keys):
    return {"version": 1, "card": "Rare", "formats": ["YUYV"]} | keys


def test_a_drivers_own_standard_is_listed_and_set_by_its_name(emulate):
    own = {"name": "Kinescope", "id": "0x100000000", "rate": 24, "lines": 625}
    card = emulate(model(inputs=[{"name": "In", "standards": ["PAL", own]}])).open()
    assert card.enum_standards()[-1].frameperiod == Fraction(1, 24)
    assert card.set_standard("Kinescope") == Std(1 << 32)


def test_a_longer_interval_skips_frames_and_zero_resets_it(emulate):
    card = emulate("analog-grabber").open()
    assert card.set_frame_rate(100) == 25
    assert card.set_parm(interval=Fraction(3, 25)).interval == Fraction(3, 25)
    with card.capture() as frames:
        first, second = itertools.islice(frames, 2)
    assert second.timestamp_ns - first.timestamp_ns == 120_000_000
    assert card.set_parm(interval=0).frame_rate == 25


def test_the_still_mode_has_its_own_sizes_and_comes_by_read(emulate):
    video, still = ({"fourcc": "YUYV", "sizes": [size]} for size in ("64x48", "640x480"))
    card = emulate(model(formats=[video], parm={"high_quality": {"formats": [still]}})).open()
    assert card.set_parm(mode=ParmMode.HIGHQUALITY).mode == ParmMode.HIGHQUALITY
    assert card.enum_frame_sizes("YUYV") == [(640, 480)]
    with card.capture() as frames:
        assert (frames.io, frames.get().to_image().size) == ("read", (640, 480))


def test_an_extended_mode_is_kept_until_another_is_named(emulate):
    card = emulate(model(parm={"extended_modes": [7]})).open()
    assert card.set_parm(extended_mode=7).extended_mode == card.set_parm().extended_mode == 7


@pytest.mark.parametrize("stepwise", [False, True])
def test_ranges_of_sizes_and_intervals_are_exact(emulate, stepwise):
    sizes = {"min": "32x32", "max": "96x64"} | ({"step": "16x8"} if stepwise else {})
    rates = {"min": 10, "max": 50} | ({"step": "1/50"} if stepwise else {})
    format = {"fourcc": "GREY", "size_range": sizes, "rate_range": rates}
    card = emulate(model(formats=[format])).open()
    [size], [interval] = card.enum_frame_sizes("GREY"), card.enum_frame_intervals("GREY", 32, 32)
    step = Size(16, 8) if stepwise else Size(1, 1)
    assert size == SizeRange(Size(32, 32), Size(96, 64), step, continuous=not stepwise)
    assert (size.width, size.height) == (96, 64)
    fiftieth = Fraction(1, 50)
    assert interval == IntervalRange(fiftieth, Fraction(1, 10), fiftieth if stepwise else None)
    assert (48, 40) in size and Fraction(1, 25) in interval
    assert ((33, 32) in size, Fraction(1, 30) in interval) == (not stepwise, not stepwise)


def test_the_flags_of_a_decoder_are_listed(emulate):
    coded = {"fourcc": "H264", "flags": ["CONTINUOUS_BYTESTREAM", "DYN_RESOLUTION"]}
    card = emulate(model(type="m2m-mplane", output_formats=[coded])).open()
    [entry] = card.enum_formats(card.info.types[1])
    assert (
        entry.flags == FmtFlag.COMPRESSED | FmtFlag.CONTINUOUS_BYTESTREAM | FmtFlag.DYN_RESOLUTION
    )


def test_a_converted_range_changes_the_samples_but_not_the_picture(emulate):
    card = emulate("hdmi-capture").open()
    whites = []
    for quantization in (Quantization.LIM_RANGE, Quantization.FULL_RANGE):
        card.set_format(quantization=quantization)
        with card.capture() as frames, frames.get() as frame:
            whites.append((int(frame.to_numpy()[10, 10, 0]), frame.to_image().getpixel((10, 10))))
    assert whites == [(235, (255, 255, 255)), (255, (255, 255, 255))]


def test_a_receiver_that_can_detect_a_reduced_rate_reports_it(emulate):
    emulator = emulate("hdmi-capture")
    emulator.set_signal("1920x1080p59.94")
    signal = emulator.open().query_dv_timings()
    assert DvFlag.REDUCED_FPS | DvFlag.CAN_DETECT_REDUCED_FPS in signal.flags
    assert signal.frame_rate == Fraction(60000, 1001)


def test_a_subdevice_has_standards(emulate):
    decoder = emulate("csi-bridge").open("v4l-subdev2")
    assert "NTSC" in [entry.name for entry in decoder.enum_standards()]
    assert decoder.set_standard("NTSC") in Std.NTSC and decoder.query_standard() in Std.PAL
    assert decoder.get_pad_format().height == 480


@pytest.mark.parametrize("io", ["mmap", "userptr", "write"])
def test_every_frame_that_was_put_has_gone_out_when_the_block_ends(emulate, io):
    emulator, shown = emulate("hdmi-output"), []
    with emulator._host.operation() as machine:
        machine.add_sink("video0", lambda planes, layout: shown.append(planes[0][0]))
    card = emulator.open()
    card.set_dv_timings("720x576p50")
    with card.output(io=io) as stream:
        for level in range(1, 8):
            stream.put(bytes([level]) * stream.format.sizeimage)
    assert list(dict.fromkeys(shown)) == list(range(1, 8))
