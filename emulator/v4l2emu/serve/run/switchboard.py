"""Calls a function for each descriptor that is ready, all from one trio task.

A task for each socket would lose the order of events. A program that closes a device or unmaps a
buffer does not wait for the server, yet its next call must find that done.
"""

import os
import select
import time
from collections.abc import Callable
from typing import NoReturn

import trio

Listener = Callable[[int], None]
"""Is given the epoll events."""

# Going to sleep and being woken costs more than a call does. So after a run of events with short
# gaps, the next is awaited awake. The few calls for a paced frame are no such run.
_RUN = 8
_SHORT_GAP = 200e-6
_LONGEST_TURN = 2e-3


class Switchboard:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._all = select.epoll()
        self._first = select.epoll()
        self._all.register(self._first, select.EPOLLIN)
        self._listeners: dict[int, tuple[Listener, select.epoll]] = {}

    def add(self, fd: int, listener: Listener, *, first: bool = False) -> None:
        """With `first`, what happened on `fd` is heard before anything that happened later."""
        epoll = self._first if first else self._all
        epoll.register(fd, select.EPOLLIN)
        self._listeners[fd] = listener, epoll

    def remove(self, fd: int) -> None:
        self._listeners.pop(fd)[1].unregister(fd)

    def close(self) -> None:
        self._all.close()
        self._first.close()

    async def run(self) -> NoReturn:
        fd, run = self._all.fileno(), 0
        while True:
            since = self._clock()
            await trio.lowlevel.wait_readable(fd)
            run = run + 1 if self._clock() - since < _SHORT_GAP else 0
            self.dispatch()
            if run >= _RUN and not self._stay_awake():
                run = 0

    def _stay_awake(self) -> bool:
        """Dispatch until the other tasks are due a turn (True), or the events stop (False)."""
        began = last = self._clock()
        while last - began < _LONGEST_TURN:
            if self.dispatch():
                last = self._clock()
            elif self._clock() - last >= _SHORT_GAP:
                return False
            else:
                os.sched_yield()  # The program may be waiting for this very core.
        return True

    def dispatch(self) -> bool:
        """For those that are ready now. Returns whether there were any."""
        listeners = self._listeners
        room = len(listeners) + 1
        if not (ready := self._all.poll(0, room)):
            return False
        # Look the listeners up before any runs: one may close a number that another then takes.
        due = [
            (fd, listeners[fd], events)
            for fd, events in self._first.poll(0, room) + ready
            if fd in listeners
        ]
        for fd, entry, events in due:
            if listeners.get(fd) is entry:
                entry[0](events)
        return True
