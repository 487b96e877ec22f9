import itertools

import pytest

import v4l2kit
from v4l2kit import EventType


def size(frame):
    return frame.format.width, frame.format.height


@pytest.mark.parametrize(
    "io", [pytest.param(io, marks=pytest.mark.needs(io)) for io in ("mmap", "userptr", "read")]
)
def test_a_follower_goes_on_in_the_new_mode(rig, hdmi, io):
    hdmi.set_format("UYVY")
    with hdmi.capture(io=io, follow=True) as frames:
        assert size(next(frames)) == (720, 576)
        rig.set_signal(hdmi, "800x600p60")
        frame = next(frames)
        assert str(frame.format) == str(frames.format) == "UYVY 800x600"
        assert frame.to_image().size == (800, 600) and frame.dropped == 0
    assert hdmi.get_dv_timings().name == "800x600p60"


def test_a_follower_begins_with_the_signal_not_the_setting(rig, hdmi):
    rig.set_signal(hdmi, "800x600p60")
    with hdmi.capture(follow=True) as frames:
        assert size(next(frames)) == (800, 600)


@pytest.mark.parametrize(
    ("fault", "cause"), [("no-cable", "no signal"), ("no-lock", "not locked to the signal")]
)
def test_a_follower_waits_out_a_lost_signal(rig, hdmi, fault, cause):
    with hdmi.capture(follow=True) as frames:
        next(frames)
        rig.set_signal(hdmi, fault)
        frames.timeout = 0.1
        with pytest.raises(v4l2kit.TimedOutError, match=f"no frame came in 0.1 s: {cause}"):
            next(frames)
        rig.set_signal(hdmi, "800x600p60")
        frames.timeout = 10
        assert size(next(frames)) == (800, 600)


def test_a_held_frame_survives_the_change(rig, hdmi):
    with hdmi.capture(follow=True) as frames:
        held = frames.get()
        before = bytes(held)
        rig.set_signal(hdmi, "800x600p60")
        assert size(frames.get()) == (800, 600)
        assert bytes(held) == before and size(held) == (720, 576)


def test_a_follower_follows_a_standard(rig, analog):
    with analog.capture(follow=True) as frames:
        assert size(next(frames)) == (720, 576)
        rig.set_signal(analog, "NTSC")
        assert size(next(frames)) == (720, 480)


def test_without_following_a_new_mode_is_an_error(rig, hdmi):
    with hdmi.capture() as frames:
        next(frames)
        rig.set_signal(hdmi, "800x600p60")
        with pytest.raises(v4l2kit.SourceChangedError, match="the signal is 800x600p60"):
            list(itertools.islice(frames, 10))


def test_the_program_gets_the_source_change_only_if_it_asked(rig, hdmi):
    def events_of_a_change(signal):
        with hdmi.capture(follow=True) as frames:
            rig.set_signal(hdmi, signal)
            next(frames)
        return hdmi.events(timeout=0)

    with pytest.raises(TimeoutError):
        events_of_a_change("800x600p60").get()
    hdmi.subscribe(EventType.SOURCE_CHANGE)
    assert events_of_a_change("720x576p50").get().type == EventType.SOURCE_CHANGE


async def test_a_task_follows_too(rig, hdmi):
    with hdmi.capture(follow=True) as frames:
        await anext(frames)
        rig.set_signal(hdmi, "800x600p60")
        assert size(await anext(frames)) == (800, 600)
