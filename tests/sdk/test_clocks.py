import asyncio
import itertools
import time

import pytest
import trio

import v4l2emu
import v4l2kit
from v4l2kit import EventType

SECOND = 10**9
PAL = "analog-grabber"


def test_waiting_jumps_the_virtual_clock_to_the_next_frame(emulate, virtual_clock):
    start = virtual_clock.now_ns()
    with emulate(PAL).open().capture() as frames:
        times = [frame.timestamp_ns for frame in itertools.islice(frames, 25)]
    assert times == [start + count * SECOND // 25 for count in range(1, 26)]
    assert virtual_clock.now_ns() == times[-1]


def test_an_hour_passes_at_once_and_its_frames_are_dropped(emulate, virtual_clock):
    with emulate(PAL).open().capture(buffers=2) as frames:
        virtual_clock.advance(3600)
        assert [next(frames).dropped for _ in range(3)] == [0, 0, 3600 * 25 - 2]


@pytest.mark.parametrize("seconds", [-1, float("inf"), float("nan")])
def test_a_clock_only_goes_forward(virtual_clock, seconds):
    with pytest.raises(ValueError, match="cannot advance"):
        virtual_clock.advance(seconds)


def test_a_time_out_passes_in_virtual_time_and_names_its_cause(emulate, virtual_clock):
    emulator, start = emulate("sdi-capture"), virtual_clock.now_ns()
    emulator.set_signal("1280x720p50")
    with pytest.raises(v4l2kit.TimedOutError, match="in 600 s: the signal is 1280x720p50 and"):
        emulator.open().capture(timeout=600).get()
    assert virtual_clock.now_ns() == start + 600 * SECOND


def test_a_wait_that_cannot_end_is_an_error(emulate):
    with pytest.raises(RuntimeError, match=r"would never end.*nothing more is due"):
        emulate(PAL).open().events().get()


def test_an_endless_loop_of_waits_is_an_error(emulate, monkeypatch):
    monkeypatch.setattr("v4l2emu.serve.inprocess.host._MOST_FRUITLESS_JUMPS", 100)
    emulator = emulate("hdmi-capture")
    emulator.set_signal("no-cable")
    with pytest.raises(RuntimeError, match="would never end"):
        emulator.open().capture(follow=True, timeout=None).get()


async def test_a_tasks_wait_that_cannot_end_is_an_error(emulate):
    with pytest.raises(RuntimeError, match="would never end"):
        await emulate(PAL).open().events().get_async()


async def test_the_virtual_clock_waits_for_tasks_that_have_work(emulate, virtual_clock):
    emulator = emulate(PAL)
    watcher, start = emulator.open(), virtual_clock.now_ns()
    watcher.subscribe(EventType.SOURCE_CHANGE)

    async def change_after_ten_frames():
        with emulator.open().capture() as frames:
            assert [(await anext(frames)).sequence for _ in range(10)] == list(range(10))
        emulator.set_signal("NTSC")

    async with trio.open_nursery() as nursery:
        nursery.start_soon(change_after_ten_frames)
        assert (await anext(watcher.events())).timestamp_ns == start + 10 * SECOND // 25


async def test_a_card_goes_by_trios_mock_clock(autojump_clock):
    with v4l2kit.open(f"emu:{PAL}") as card, card.capture(buffers=2) as frames:
        first = await anext(frames)
        assert trio.current_time() == pytest.approx(1 / 25)
        await trio.sleep(3600)
        await anext(frames)
        last = await anext(frames)
    assert last.sequence == 3600 * 25 + 1
    assert last.timestamp_ns - first.timestamp_ns == last.sequence * SECOND // 25


async def test_a_time_out_goes_by_trios_mock_clock(autojump_clock):
    with pytest.raises(TimeoutError):
        await v4l2kit.open(f"emu:{PAL}").events(timeout=3600).get_async()
    assert trio.current_time() == pytest.approx(3600)


async def test_a_plain_wait_still_ends_under_a_mock_clock(mock_clock):
    with v4l2kit.open(f"emu:{PAL}") as card, card.capture() as frames:
        assert [next(frames).sequence for _ in range(2)] == [0, 1]


def test_real_timestamps_are_on_the_monotonic_clock():
    before = time.monotonic_ns()
    with v4l2emu.Emulator(PAL) as emulator:
        assert before < emulator.open().capture().get().timestamp_ns <= time.monotonic_ns()


def test_under_asyncio_a_wait_that_cannot_end_is_an_error(emulate):
    with pytest.raises(RuntimeError, match="would never end"):
        asyncio.run(emulate("hdmi-capture").open().events().get_async())


def test_under_asyncio_the_virtual_clock_waits_for_tasks_that_have_work(emulate, virtual_clock):
    async def busy():
        for _ in range(50):
            await asyncio.sleep(0)
        return virtual_clock.now_ns()

    async def main():
        with emulate("uvc-webcam").open().capture() as frames:
            return await asyncio.gather(frames.get_async(), busy())

    start = virtual_clock.now_ns()
    assert asyncio.run(main())[1] == start < virtual_clock.now_ns()


def test_under_asyncio_an_in_process_card_goes_by_real_time():
    async def main():
        with v4l2kit.open("emu:uvc-webcam") as card, card.capture() as frames:
            return (await frames.get_async()).timestamp_ns

    assert 0 < asyncio.run(main()) <= time.monotonic_ns()
