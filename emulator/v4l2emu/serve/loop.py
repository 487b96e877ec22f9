"""Gives a Machine its time, and does the waiting that the core leaves to a way in."""

import collections
import math
import time
from collections.abc import Callable, Collection, Hashable
from typing import NoReturn

import trio

from ..core.machine.machine import Machine
from .card_time import CardTime

Waiter = Callable[[], bool]
"""Attempts something that had to wait. Returns whether it is done with."""


class Loop:
    """Run `keep_time` as a task, and touch the machine only inside `with loop:`.

    Entering brings the machine up to the present. Leaving says that something may have changed:
    the waiters of those cards are attempted again and the next deadline is set. The block must
    not await.
    """

    def __init__(self, machine: Machine, clock: Callable[[], int] = time.monotonic_ns) -> None:
        self.machine = machine
        self.ticks = 0
        """How many deadlines have passed."""
        self._clock = clock
        self._waiters: dict[Waiter, Collection[Hashable]] = {}
        self._by_card: dict[Hashable, dict[Waiter, None]] = collections.defaultdict(dict)
        self._time = CardTime(machine.now)
        self._deadline: int | None = None
        self._wake: int | None = None
        self._sleep = trio.CancelScope()

    def __enter__(self) -> Machine:
        now = self._time.enter(self._clock(), self._deadline)
        if self._deadline is not None and now >= self._deadline:
            self.ticks += 1
        self.machine.advance(now)
        return self.machine

    def __exit__(self, *_: object) -> None:
        while self._attempt_waiters():
            pass  # One that finishes may be what another waits for.
        self._time.leave(self._clock())
        self._deadline = deadline = self.machine.deadline()
        if self.machine.programs_keep_up():
            self._time.skip(deadline)
        wake = None if deadline is None else self._time.real_time_of(deadline)
        if wake != self._wake:
            self._wake = wake
            self._set_alarm()

    def add(self, waiter: Waiter, cards: Collection[Hashable] = ()) -> None:
        """Attempt `waiter` until it is done, after each change to one of `cards` (default: any)."""
        self.discard(waiter)
        self._waiters[waiter] = cards or (None,)
        for card in self._waiters[waiter]:
            self._by_card[card][waiter] = None

    def discard(self, waiter: Waiter) -> None:
        for card in self._waiters.pop(waiter, ()):
            del self._by_card[card][waiter]

    async def keep_time(self) -> NoReturn:
        """Advance the machine at each of its deadlines, and sleep in between."""
        while True:
            with self:
                pass
            with trio.CancelScope() as self._sleep:
                self._set_alarm()
                await trio.sleep_forever()

    def _attempt_waiters(self) -> bool:
        changed, due = self.machine.changed, [*self._by_card[None]]
        while changed:
            due += self._by_card[changed.pop()]
        finished = False
        for waiter in due:
            if waiter in self._waiters and waiter():
                self.discard(waiter)
                finished = True
        return finished

    def _set_alarm(self) -> None:
        if self._wake is None:
            self._sleep.deadline = math.inf
        else:
            self._sleep.deadline = trio.current_time() + (self._wake - self._clock()) / 1e9
