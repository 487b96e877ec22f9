import pytest
import trio

import v4l2kit
from v4l2kit import EventType
from v4l2kit.abi import Cid, CtrlChange, SourceChange


def nothing_is_pending(device):
    with pytest.raises(v4l2kit.TimedOutError, match="no event came in 0 s"):
        device.events(timeout=0).get()
    return True


def test_a_change_by_another_handle_is_an_event(rig, hdmi):
    hdmi.subscribe(EventType.CTRL, "contrast")
    hdmi.set_control("contrast", 10)
    assert nothing_is_pending(hdmi)
    rig.again(hdmi).set_control("contrast", 11)
    event = next(hdmi.events(timeout=10))
    assert (event.type, event.id, event.value) == (EventType.CTRL, Cid.CONTRAST, 11)
    assert event.changes == CtrlChange.VALUE and event.timestamp_ns > 0


def test_a_subscription_can_bring_the_present_state_and_own_changes(hdmi):
    hdmi.subscribe(EventType.CTRL, "contrast", initial=True, feedback=True)
    events = hdmi.events(timeout=10)
    assert events.get().value == hdmi.get_control("contrast")
    hdmi.set_control("contrast", 12)
    assert events.get().value == 12


@pytest.mark.parametrize(("key", "value"), [("integer_64_bits", -(2**40)), ("bitmask", 2**31)])
def test_an_event_carries_the_whole_value(workbench, key, value):
    workbench.set_control(key, value)
    workbench.subscribe(EventType.CTRL, key, initial=True)
    assert workbench.events(timeout=10).get().value == value


def test_unsubscribing_drops_pending_events(hdmi):
    hdmi.subscribe(EventType.CTRL, "contrast", initial=True)
    hdmi.unsubscribe()
    assert nothing_is_pending(hdmi)


def test_a_new_signal_is_a_source_change_of_the_current_input(rig, hdmi):
    hdmi.subscribe(EventType.SOURCE_CHANGE)
    rig.set_signal(hdmi, "1280x720p60")
    event = hdmi.events(timeout=10).get()
    assert (event.id, event.changes) == (hdmi.get_input().index, SourceChange.RESOLUTION)


def test_a_capture_stream_does_not_swallow_the_programs_events(rig, hdmi):
    hdmi.subscribe(EventType.CTRL, "contrast")
    with hdmi.capture() as frames:
        rig.again(hdmi).set_control("contrast", 13)
        next(frames)
    assert hdmi.events(timeout=0).get().value == 13


async def test_a_task_is_woken_by_an_event(rig, hdmi):
    hdmi.subscribe(EventType.CTRL, "contrast")

    async def change():
        await trio.sleep(0.05)
        rig.again(hdmi).set_control("contrast", 14)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(change)
        with trio.fail_after(20):
            assert (await anext(hdmi.events())).value == 14


async def test_a_task_gets_its_event_while_another_captures_on_the_same_handle(rig, hdmi):
    hdmi.subscribe(EventType.CTRL, "contrast")

    async def capture_and_change(frames):
        await anext(frames)
        rig.again(hdmi).set_control("contrast", 15)
        await anext(frames)

    async with hdmi.capture() as frames, trio.open_nursery() as nursery:
        nursery.start_soon(capture_and_change, frames)
        assert (await anext(hdmi.events(timeout=20))).value == 15


async def test_a_task_times_out_without_an_event(hdmi):
    with pytest.raises(TimeoutError):
        await hdmi.events(timeout=0.05).get_async()
