import select

import pytest
import trio
import trio.testing

from support.bench import START, opened, seconds
from v4l2emu.serve.loop import Loop

SECOND = 10**9
MS = 10**6


class Alarms:
    """As much of a machine as the loop sees: it has work at some times."""

    def __init__(self):
        self.now = 0
        self.due = []
        self.advanced = []
        self.changed = set()

    def programs_keep_up(self):
        return not self.due

    def advance(self, now):
        self.advanced.append(now)
        self.due = [time for time in self.due if time > now]

    def deadline(self):
        return min(self.due, default=None)


@pytest.fixture
async def loop(nursery, autojump_clock):
    loop = Loop(Alarms(), clock=lambda: round(trio.current_time() * SECOND))
    nursery.start_soon(loop.keep_time)
    await trio.testing.wait_all_tasks_blocked()
    return loop


async def test_the_machine_is_advanced_at_its_deadlines_and_at_no_other_time(loop, autojump_clock):
    with loop as machine:
        machine.due = [5 * SECOND, 9 * SECOND]
    await trio.sleep(1)
    with loop as machine:
        machine.due = [2 * SECOND, 9 * SECOND]
    await trio.sleep(3600)
    assert machine.advanced == [0, 0, SECOND, 2 * SECOND, 9 * SECOND]
    assert loop.ticks == 2


async def test_a_waiter_is_attempted_after_each_change_until_it_is_done(loop, autojump_clock):
    attempts = []
    with loop as machine:
        machine.due = [SECOND, 2 * SECOND, 3 * SECOND]
        loop.add(lambda: attempts.append(trio.current_time()) or len(machine.due) == 1)
    await trio.sleep(10)
    assert attempts == [0, 1, 2]


async def test_a_waiter_that_finishes_lets_an_earlier_one_finish(loop):
    done = []
    with loop:
        loop.add(lambda: bool(done) and not done.append("earlier"))
        loop.add(lambda: not done.append("later"))
    assert done == ["later", "earlier"]


async def test_a_waiter_on_one_card_is_left_alone_when_another_changes(loop):
    attempts = []
    with loop:
        loop.add(lambda: attempts.append("hdmi"), ["hdmi"])
        loop.add(lambda: attempts.append("webcam"), ["webcam"])
    with loop as machine:
        machine.changed.add("webcam")
    assert attempts == ["webcam"]


@pytest.mark.parametrize(("due", "expected"), [([], SECOND // 2), ([9 * SECOND], 0)])
async def test_slow_work_holds_the_time_back_only_while_a_card_runs(due, expected):
    clock = [0]
    loop = Loop(Alarms(), clock=lambda: clock[0])
    with loop as machine:
        machine.due = due
        clock[0] = SECOND // 2
    with loop:
        assert machine.advanced[-1] == expected


def stream(painting, handling, buffers):
    """200 frames, 40 ms apart. Each costs the server and then the program so many milliseconds.

    The sequence numbers, and how many milliseconds old each frame was when the program got it.
    """
    clock, card = [START], opened().start(buffers)
    loop = Loop(card.machine, clock=lambda: clock[0])

    def paint(slot):
        clock[0] += painting(slot.sequence) * MS

    def idle(milliseconds):
        for _ in range(milliseconds):
            clock[0] += MS
            with loop:
                pass

    card.node.followers.append(paint)
    sequences, ages = [], []
    while len(sequences) < 200:
        with loop:
            buffer = card.buffer("DQBUF") if card.poll(select.POLLIN) else None
        if buffer is None:
            idle(1)
            continue
        sequences.append(buffer.sequence)
        ages.append((clock[0] - START) // MS - seconds(buffer) * 1000)
        idle(handling)
        with loop:
            card.buffer("QBUF", buffer.index)
    return sequences, ages


@pytest.mark.parametrize("buffers", [2, 4])
async def test_a_server_that_is_busy_most_of_the_time_does_not_fall_behind(buffers):
    sequences, ages = stream(lambda _: 32, 2, buffers)
    assert sequences == [*range(200)]
    assert max(ages) < 40


@pytest.mark.parametrize("buffers", [2, 4])
@pytest.mark.parametrize("handling", [1, 18])
async def test_catching_up_leaves_a_program_half_of_each_period(handling, buffers):
    sequences, ages = stream(lambda sequence: 800 * (sequence == 10), handling, buffers)
    assert sequences == [*range(200)]
    assert max(ages) >= 800 and ages[-1] <= 1


async def test_a_slow_program_still_loses_frames():
    sequences, _ = stream(lambda _: 1, 80, 4)
    assert 390 < sequences[-1] < 410
