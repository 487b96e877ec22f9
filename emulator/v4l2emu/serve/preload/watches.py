"""Devices in programs' epoll sets. shim/epoll.c says how a watch stands in for one."""

import itertools
import os
import select

from ..loop import Loop
from . import locks, wire
from .files import OpenFile

_ADD, _DELETE = 1, 2
_EVENT_BITS = 0xFFFF


class Watch:
    """One device in one epoll set. Its eventfd is readable while there is something to report."""

    def __init__(self, loop: Loop, file: OpenFile, fd: int, epoll: int) -> None:
        self.file = file
        self.fd = fd
        self.mark = locks.mark(epoll)
        self.signal = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_NONBLOCK)
        self.data = 0
        self._loop = loop
        self._events = 0
        self._armed = self._raised = False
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

    def _news(self, *, passive: bool) -> int:
        if not self._armed:
            return 0
        revents = self.file.poll(self._events & _EVENT_BITS, passive=passive)
        # An edge is a new kind of readiness, or a frame that came while others still wait.
        self._reported &= revents if self._reported_tick == self._loop.ticks else 0
        return revents if revents & ~self._reported else 0

    def _raise(self, raised: bool) -> None:
        if raised and not self._raised:
            os.eventfd_write(self.signal, 1)
        elif self._raised and not raised:
            os.eventfd_read(self.signal)
        self._raised = raised


class Watches:
    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._watches: dict[int, Watch] = {}
        self._numbers = (number % (1 << wire.TAG_BITS) for number in itertools.count())

    def control(self, file: OpenFile, request: wire.Message) -> tuple[int, int | None]:
        """epoll_ctl, which the kernel has already checked. Gives a new watch and its eventfd."""
        assert request.fd is not None
        fd, events, data = request.size, request.extra, request.address
        for number, watch in self._of(file):
            # All epoll sets and eventfds share one inode, so each can see the others' marks.
            if not locks.marks_another(watch.signal, watch.mark):
                self._remove(number)  # Its set has been closed.
            elif watch.fd == fd and not locks.marks_another(request.fd, watch.mark):
                if request.value in (_ADD, _DELETE):
                    self._remove(number)
                else:
                    watch.arm(events, data)
        if request.value != _ADD:
            return 0, None
        number = next(number for number in self._numbers if number not in self._watches)
        watch = self._watches[number] = Watch(self._loop, file, fd, request.fd)
        watch.arm(events, data)
        self._loop.add(watch.update, [file.handle.node.card])
        return number, watch.signal

    def collect(self, number: int) -> tuple[int, int]:
        """The events to report, and the program's data."""
        watch = self._watches.get(number)
        return (watch.collect(), watch.data) if watch else (0, 0)

    def remove_all(self, file: OpenFile) -> None:
        for number, _ in self._of(file):
            self._remove(number)

    def _of(self, file: OpenFile) -> list[tuple[int, Watch]]:
        return [(number, watch) for number, watch in self._watches.items() if watch.file is file]

    def _remove(self, number: int) -> None:
        watch = self._watches.pop(number)
        self._loop.discard(watch.update)
        watch.close()
