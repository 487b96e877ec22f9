"""Devices in programs' epoll sets. shim/epoll.c says how a watch stands in for one."""

import itertools
import os
import select
from collections.abc import Callable

from ..loop import Loop
from . import locks
from .files import OpenFile

ADD, DELETE, MODIFY = 1, 2, 3
"""The operations of epoll_ctl."""
NUMBER_BITS = 24
_EVENT_BITS = 0xFFFF


class Watch:
    """One device in one epoll set. Its eventfd is readable while there is something to report."""

    def __init__(self, loop: Loop, file: OpenFile, fd: int, epoll: int) -> None:
        self.file = file
        self.fd = fd
        self.mark = locks.mark(epoll)
        self.signal = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)
        self.data = 0
        self.on_close: Callable[[], None] = lambda: None
        self._loop = loop
        self._events = 0
        self._armed = self.raised = False
        self._reported = self._reported_tick = 0

    def arm(self, events: int, data: int) -> None:
        self._events, self.data = events, data
        self._armed, self._reported = True, 0
        self.file.poll(events & _EVENT_BITS)  # As in the kernel, this can start read() streaming.
        self._look_again()

    def _look_again(self) -> None:
        self._loop.machine.changed.add(self.file.handle.node.card)

    def update(self) -> bool:
        self._raise(bool(self._news(passive=True)))
        return False

    def collect(self) -> int:
        revents = self._news(passive=False)
        if revents and self._events & select.EPOLLONESHOT:
            self._armed = False
        if revents and self._events & select.EPOLLET:
            self._reported, self._reported_tick = revents, self._loop.ticks
        self._look_again()
        return revents

    def close(self) -> None:
        self._raise(False)
        os.close(self.signal)
        self.on_close()

    def _news(self, *, passive: bool) -> int:
        if not self._armed:
            return 0
        revents = self.file.poll(self._events & _EVENT_BITS, passive=passive)
        # An edge is a new kind of readiness, or a frame that came while others still wait.
        self._reported &= revents if self._reported_tick == self._loop.ticks else 0
        return revents if revents & ~self._reported else 0

    def _raise(self, raised: bool) -> None:
        if raised and not self.raised:
            os.eventfd_write(self.signal, 1)
        elif self.raised and not raised:
            os.eventfd_read(self.signal)
        self.raised = raised


class Watches:
    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._watches: dict[int, Watch] = {}
        self._numbers = (number % (1 << NUMBER_BITS) for number in itertools.count())

    def __bool__(self) -> bool:
        return bool(self._watches)

    def within(self, epoll: int) -> dict[int, Watch]:
        """The watches of one set, by their numbers."""
        found = {}
        for number, watch in tuple(self._watches.items()):
            # All epoll sets and eventfds share one inode, so each can see the others' marks.
            if not locks.marks_another(watch.signal, watch.mark):
                self.remove(number)  # Its set has been closed.
            elif not locks.marks_another(epoll, watch.mark):
                found[number] = watch
        return found

    def find(self, file: OpenFile, fd: int, epoll: int) -> int | None:
        """The number of the watch that the program knows by its descriptor `fd`."""
        watches = self.within(epoll).items()
        return next((n for n, watch in watches if watch.file is file and watch.fd == fd), None)

    def add(self, file: OpenFile, fd: int, epoll: int, events: int, data: int) -> int:
        number = next(number for number in self._numbers if number not in self._watches)
        watch = self._watches[number] = Watch(self._loop, file, fd, epoll)
        watch.arm(events, data)
        self._loop.add(watch.update, [file.handle.node.card])
        return number

    def __getitem__(self, number: int) -> Watch:
        return self._watches[number]

    def collect(self, number: int) -> tuple[int, int]:
        """The events to report, and the program's data."""
        watch = self._watches.get(number)
        return (watch.collect(), watch.data) if watch else (0, 0)

    def remove_all(self, file: OpenFile) -> None:
        for number in [number for number, watch in self._watches.items() if watch.file is file]:
            self.remove(number)

    def remove(self, number: int) -> None:
        watch = self._watches.pop(number)
        self._loop.discard(watch.update)
        watch.close()
