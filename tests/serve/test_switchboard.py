import itertools
import os

import pytest
import trio
import trio.testing

from v4l2emu.serve.run.switchboard import Switchboard


class Program:
    """Makes calls through an eventfd. Each look at the clock takes 10 µs."""

    def __init__(self):
        self.now = 0
        self.answered = self.left = 0
        self.fd = os.eventfd(0)
        self.switchboard = Switchboard(self.clock)
        self.switchboard.add(self.fd, self.answer)

    def clock(self):
        self.now += 10e-6
        return self.now

    def answer(self, _events):
        os.eventfd_read(self.fd)
        self.answered += 1
        self.call(self.left)

    def call(self, count):
        """So many, each as soon as the one before is answered."""
        if count:
            self.left = count - 1
            os.eventfd_write(self.fd, 1)

    async def awake_after(self, count):
        """The microseconds that the server spends on so many calls, until it sleeps."""
        self.now += 0.016
        began, answered = self.now, self.answered
        self.call(count)
        await trio.testing.wait_all_tasks_blocked()
        assert self.answered == answered + count
        return round((self.now - began) * 1e6)


@pytest.fixture
async def program(nursery):
    program = Program()
    nursery.start_soon(program.switchboard.run)
    await trio.testing.wait_all_tasks_blocked()
    yield program
    nursery.cancel_scope.cancel()
    await trio.lowlevel.cancel_shielded_checkpoint()
    program.switchboard.close()
    os.close(program.fd)


async def test_the_server_sleeps_at_once_after_the_calls_for_a_paced_frame(program):
    assert max([await program.awake_after(3) for _ in range(20)]) < 100


async def test_the_server_stays_awake_for_a_moment_after_a_run_of_calls_and_only_then(program):
    assert 400 < await program.awake_after(20) < 600
    assert await program.awake_after(3) < 100


async def test_a_run_of_calls_shares_few_turns_and_leaves_other_tasks_theirs(program):
    program.call(2000)
    seen = [0]
    while program.answered < 2000:
        await trio.lowlevel.checkpoint()
        seen.append(program.answered)
    # trio shuffles the tasks of a round, so the server may have two turns in a row.
    assert 100 < max(after - before for before, after in itertools.pairwise(seen)) <= 2 * 202
