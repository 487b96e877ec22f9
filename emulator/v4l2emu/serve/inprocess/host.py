"""A machine in this process: one lock, one clock, and waiting in threads and in tasks.

There is no thread of its own. The machine is brought up to date whenever it is touched.
"""

import collections
import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from v4l2kit.transport import EventLoop

from ...core.base.timeline import SECOND
from ...core.machine.machine import Machine
from .clock import RealClock, VirtualClock

T = TypeVar("T")

# In virtual time, a card that streams for ever would make a hopeless wait run for ever.
_MOST_FRUITLESS_JUMPS = 50_000
_LONGEST_WAIT = 10**9  # seconds; longer than that is for ever


class Host:
    def __init__(self, machine: Machine, clock: RealClock | VirtualClock) -> None:
        self._machine = machine
        self._clock = clock
        self._changed = threading.Condition()
        self._tasks: dict[Callable[[], object], int | None] = {}  # each with the time it awaits
        self._chores: collections.deque[Callable[[], None]] = collections.deque()
        self._fruitless = 0
        if isinstance(clock, VirtualClock):
            clock._listeners.add(self)

    def now(self) -> int:
        with self._changed:
            return self._clock.now_ns()

    def later(self, chore: Callable[[], None]) -> None:
        """For finalizers, which may run in the middle of any operation."""
        self._chores.append(chore)

    @contextlib.contextmanager
    def operation(self) -> Iterator[Machine]:
        """The machine, up to date and to ourselves. Afterwards all who wait look again."""
        with self._changed:
            self._catch_up()
            try:
                yield self._machine
            finally:
                self._wake_all()

    def time_passed(self) -> None:
        with self.operation():
            pass

    def _catch_up(self) -> None:
        self._machine.advance(self._clock.now_ns())
        if self._chores:
            while self._chores:
                self._chores.popleft()()
            self._wake_all()

    def _wake_all(self) -> None:
        self._changed.notify_all()
        while self._tasks:
            self._tasks.popitem()[0]()

    def _end(self, timeout: float | None) -> int | None:
        if timeout is None or timeout > _LONGEST_WAIT:
            return None
        return self.now() + math.ceil(timeout * SECOND)

    def _look(self, ready: Callable[[], T], end: int | None) -> tuple[T, bool, int | None]:
        """The answer, whether the wait is over, and if not, when to look again."""
        self._catch_up()
        if answer := ready():
            self._fruitless = 0
        if answer or (end is not None and self._machine.now >= end):
            return answer, True, None
        times = [time for time in (self._machine.deadline(), end) if time is not None]
        return answer, False, min(times, default=None)

    def wait(self, ready: Callable[[], T], timeout: float | None) -> T:
        """Call `ready` with the machine to ourselves until it gives something, or time is up."""
        end = self._end(timeout)
        while True:
            with self._changed:
                answer, over, until = self._look(ready, end)
                if over:
                    return answer
                if not isinstance(self._clock, VirtualClock):
                    seconds = None if until is None else (until - self._machine.now) / SECOND
                    if not self._changed.wait(seconds) and until is not None:
                        self._clock.reach(until)
                    continue
            self._jump(self._clock, until, end)

    async def wait_async(self, ready: Callable[[], T], timeout: float | None) -> T:
        end, loop = self._end(timeout), EventLoop.current()
        while True:
            wake, changed = loop.bell()
            with self._changed:
                answer, over, until = self._look(ready, end)
                if over:
                    return answer
                self._tasks[wake] = until
                seconds = math.inf if until is None else (until - self._machine.now) / SECOND
            try:
                if isinstance(self._clock, VirtualClock):
                    seconds = await self._jump_when_idle(loop, self._clock, wake, end)
                # Adding a nanosecond keeps a rounded float from stopping just short.
                await changed(seconds and seconds + 1 / SECOND)
            finally:
                with self._changed:
                    self._tasks.pop(wake, None)

    async def _jump_when_idle(
        self, loop: EventLoop, clock: VirtualClock, wake: Callable[[], object], end: int | None
    ) -> float:
        """Move the clock once no other task has work. Returns how long to wait for them instead."""
        sleeping = await loop.idle()
        if wake not in self._tasks:
            return 0
        until = min(filter(None, self._tasks.values()), default=None)
        if until is None and sleeping < math.inf:
            return max(sleeping, 0)
        self._jump(clock, until, end)
        return 0

    def _jump(self, clock: VirtualClock, until: int | None, end: int | None) -> None:
        # A time-out bounds one wait, but not a loop of them.
        self._fruitless += end is None or until == end
        if until is None or self._fruitless > _MOST_FRUITLESS_JUMPS:
            self._fruitless = 0
            why = "nothing more is due" if until is None else "it has not come in a very long time"
            raise RuntimeError(
                f"this wait would never end: the clock is virtual, and {why}. "
                "Change the card before waiting, or give a time-out."
            )
        clock._jump(until)
