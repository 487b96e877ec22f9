import pytest
import trio
import trio.testing

from v4l2emu.serve.loop import Loop

SECOND = 10**9


class Alarms:
    """As much of a machine as the loop sees: it has work at some times."""

    def __init__(self):
        self.now = 0
        self.due = []
        self.advanced = []
        self.changed = set()

    @property
    def timers(self):
        return self.due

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
