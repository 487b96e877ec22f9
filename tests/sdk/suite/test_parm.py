from fractions import Fraction

import pytest

import v4l2kit
from v4l2kit.abi import ParmCap


def test_each_listed_interval_can_be_set(webcam):
    format = webcam.get_format()
    intervals = webcam.enum_frame_intervals(format.pixelformat, format.width, format.height)
    assert len(intervals) > 1
    for interval in intervals:
        assert webcam.set_parm(interval=interval).interval == webcam.get_parm().interval == interval


def test_the_driver_answers_with_the_rate_that_it_chose(webcam):
    format = webcam.get_format()
    intervals = webcam.enum_frame_intervals(format.pixelformat, format.width, format.height)
    assert webcam.set_frame_rate(1000) == 1 / min(intervals)
    assert 1 / webcam.set_frame_rate(29.97) in intervals


def test_an_interval_of_zero_brings_back_a_real_one(webcam):
    assert webcam.set_parm(interval=0).interval > 0


def test_what_is_not_named_stays(webcam):
    rate = webcam.set_frame_rate(15)
    assert webcam.set_parm(extended_mode=0).frame_rate == rate == 15


def test_frames_come_at_the_chosen_rate(webcam):
    assert webcam.set_frame_rate(15) == 15
    with webcam.capture() as frames:
        first, *_, last = [next(frames) for _ in range(8)]
    seconds = Fraction(last.timestamp_ns - first.timestamp_ns, 10**9)
    assert (last.sequence - first.sequence) / seconds == pytest.approx(15, rel=0.2)


@pytest.mark.needs("fixed interval")
def test_a_fixed_interval_is_not_sent_to_the_driver(workbench):
    assert ParmCap.TIMEPERFRAME not in workbench.get_parm().capability
    with pytest.raises(v4l2kit.UnsupportedError, match="does not report TIMEPERFRAME"):
        workbench.set_frame_rate(10)


@pytest.mark.parametrize("device", ["hdmi", "output"], indirect=True)
def test_read_and_write_tell_how_many_buffers_they_use(device):
    parm = device.get_parm()
    assert parm.buffers > 0 and parm.extended_mode == 0 and not parm.mode


@pytest.mark.parametrize("rate", [0, -1, float("nan"), float("inf")])
def test_a_rate_is_positive_and_finite(webcam, rate):
    with pytest.raises(ValueError, match="not a frame rate"):
        webcam.set_frame_rate(rate)
