"""Calls a function for each descriptor that is ready, all from one trio task.

A task for each socket would lose the order of events. A program that closes a device or unmaps a
buffer does not wait for the server, yet its next call must find that done.
"""

import select
from collections.abc import Callable
from typing import NoReturn

import trio

Listener = Callable[[int], None]
"""Is given the epoll events."""


class Switchboard:
    def __init__(self) -> None:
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
        fd = self._all.fileno()
        while True:
            await trio.lowlevel.wait_readable(fd)
            self.dispatch()

    def dispatch(self) -> None:
        """For those that are ready now."""
        listeners = self._listeners
        room = len(listeners) + 1
        ready = self._all.poll(0, room)
        # Look the listeners up before any runs: one may close a number that another then takes.
        due = [
            (fd, listeners[fd], events)
            for fd, events in self._first.poll(0, room) + ready
            if fd in listeners
        ]
        for fd, entry, events in due:
            if listeners.get(fd) is entry:
                entry[0](events)
