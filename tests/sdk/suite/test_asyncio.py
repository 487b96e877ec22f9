"""What the other files test under trio."""

import asyncio

import pytest

import v4l2kit
from v4l2kit import EventType


def test_two_tasks_capture_at_once(hdmi, mplane):
    async def watch(device):
        sequences = []
        async with device.capture() as frames:
            async for frame in frames:
                sequences.append(frame.sequence)
                if len(sequences) == 3:
                    return sequences

    async def both():
        return await asyncio.gather(watch(hdmi), watch(mplane))

    for sequences in asyncio.run(both()):
        assert sequences == sorted({*sequences}) and len(sequences) == 3


def test_a_cancelled_wait_loses_no_frame(hdmi):
    async def main():
        with hdmi.capture() as frames:
            waiting = asyncio.create_task(frames.get_async())
            await asyncio.sleep(0)
            waiting.cancel()
            with pytest.raises(asyncio.CancelledError):
                await waiting
            return (await frames.get_async()).index

    assert asyncio.run(main()) == 0


def test_a_task_is_woken_by_an_event_from_a_thread(rig, hdmi):
    async def main():
        hdmi.subscribe(EventType.CTRL, "brightness")
        waiting = asyncio.create_task(hdmi.events().get_async())
        await asyncio.sleep(0.01)
        async with asyncio.timeout(60):
            await asyncio.to_thread(other.set_control, "brightness", value)
            return (await waiting).value

    other = rig.again(hdmi)
    value = hdmi.get_control("brightness") + 1
    assert asyncio.run(main()) == value


def test_a_task_times_out_without_an_event(hdmi):
    hdmi.subscribe(EventType.CTRL, "brightness")
    with pytest.raises(v4l2kit.TimedOutError):
        asyncio.run(hdmi.events(timeout=0.02).get_async())


def test_a_task_forwards_captured_frames(hdmi, output):
    async def main():
        async with hdmi.capture() as frames, output.output() as sink:
            for _ in range(6):
                with await frames.get_async() as frame:
                    await sink.put_async(frame)
            await sink.drain_async()
            return frame.sequence

    hdmi.set_format("YUYV")
    assert asyncio.run(main()) >= 5
