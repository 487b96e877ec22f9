import dataclasses
import errno
from fractions import Fraction

import pytest

import v4l2kit
from v4l2kit.abi import DvFlag, DvStandard, Field, InputStatus
from v4l2kit.timings import preset


def test_listed_timings_lie_within_the_limits(hdmi):
    cap, listed = hdmi.get_dv_timings_cap(), hdmi.enum_dv_timings()
    assert {"640x480p59.94", "1920x1080p60", "1920x1080i50"} <= {each.name for each in listed}
    assert all(cap.min_pixelclock <= each.pixelclock <= cap.max_pixelclock for each in listed)


def test_the_format_follows_the_timings(hdmi):
    assert hdmi.set_dv_timings("1280x720p60") == hdmi.get_dv_timings() == preset("1280x720p60")
    assert str(hdmi.get_format()) == "YUYV 1280x720"
    assert hdmi.get_parm().frame_rate == 60


def test_the_driver_fills_in_standards_flags_and_the_vic(hdmi):
    bare = dataclasses.replace(
        preset("1280x720p60"), standards=DvStandard(0), flags=DvFlag(0), cea861_vic=None
    )
    granted = hdmi.set_dv_timings(bare)
    assert DvStandard.CEA861 in granted.standards and granted.cea861_vic == 4
    assert DvFlag.CAN_REDUCE_FPS | DvFlag.IS_CE_VIDEO in granted.flags


def test_the_height_of_interlaced_timings_is_the_frames(hdmi):
    granted = hdmi.set_dv_timings("1920x1080i50")
    assert (granted.height, granted.field_heights, granted.frame_rate) == (1080, (540, 540), 25)
    assert DvFlag.HALF_LINE in granted.flags and granted.il_vsync == 5
    assert hdmi.get_format().field != Field.NONE


def test_a_transmitter_divides_its_clock_for_reduced_fps(output):
    assert output.set_dv_timings("1280x720p59.94").frame_rate == Fraction(60000, 1001)
    assert output.get_parm().frame_rate == pytest.approx(60 / 1.001, abs=0.001)


def test_unsuitable_timings_are_invalid(hdmi):
    with pytest.raises(v4l2kit.InvalidArgumentError, match="S_DV_TIMINGS"):
        hdmi.set_dv_timings(v4l2kit.Timings(width=1, height=1, pixelclock=1))


def test_new_timings_are_refused_while_buffers_exist(hdmi):
    with hdmi.capture():
        hdmi.set_dv_timings(hdmi.get_dv_timings())
        with pytest.raises(v4l2kit.BusyError, match="S_DV_TIMINGS: busy"):
            hdmi.set_dv_timings("800x600p60")
    assert hdmi.set_dv_timings("800x600p60").width == 800


def test_a_port_without_timings_says_so(analog_output):
    assert analog_output.enum_dv_timings() == []
    with pytest.raises(v4l2kit.UnsupportedError) as caught:
        analog_output.get_dv_timings()
    assert caught.value.errno == errno.ENODATA


def test_the_signal_is_apart_from_the_setting(rig, hdmi):
    setting = hdmi.get_dv_timings()
    rig.set_signal(hdmi, "1280x720p60")
    assert hdmi.query_dv_timings().name == "1280x720p60"
    assert hdmi.get_dv_timings() == setting


@pytest.mark.parametrize(
    ("signal", "error", "meaning"),
    [
        ("no-cable", v4l2kit.NoSignalError, "no signal"),
        ("no-lock", v4l2kit.NotLockedError, "not locked"),
        ("out-of-range", v4l2kit.OutOfRangeError, "out of range"),
    ],
)
def test_each_fault_of_a_signal_has_its_error(rig, hdmi, signal, error, meaning):
    rig.set_signal(hdmi, signal)
    with pytest.raises(error, match=f"QUERY_DV_TIMINGS: {meaning}"):
        hdmi.query_dv_timings()


def test_the_status_of_an_input_shows_a_missing_signal(rig, hdmi):
    assert not hdmi.get_input().status
    rig.set_signal(hdmi, "no-cable")
    assert InputStatus.NO_SIGNAL in hdmi.get_input().status


def test_an_edid_can_be_read_cleared_and_written(rig, hdmi):
    edid = hdmi.get_edid()
    assert edid.startswith(b"\0\xff\xff\xff\xff\xff\xff\0") and len(edid) == 128 * (edid[126] + 1)
    hdmi.set_edid(b"")
    try:
        assert hdmi.get_edid() == b""
    finally:
        hdmi.set_edid(edid)
    assert hdmi.get_edid() == edid


def test_an_edid_is_whole_blocks(hdmi):
    with pytest.raises(ValueError, match="whole blocks of 128 bytes, not 100"):
        hdmi.set_edid(bytes(100))
