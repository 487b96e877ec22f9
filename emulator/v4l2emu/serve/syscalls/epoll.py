"""epoll. A set may itself be polled, so it must really become ready.

For each node it holds the eventfd of a watch, with the program's own data. A wait on such a set is
ours, and puts the node's events in the place of the eventfd's. A thread that was already waiting
when the first node was added sees EPOLLIN, whatever the node reports.
"""

import contextlib
import errno
import os
import select
from collections.abc import Callable

from ...core.base.refusal import WOULD_BLOCK, WouldBlock
from ..loop import Loop
from ..run.files import OpenFile, Work
from ..run.watches import ADD, DELETE, MODIFY, Watches
from . import kernel
from .devices import Devices
from .lifeline import Lifeline
from .numbers import NATIVE
from .outcome import Handler, Outcome, Wait
from .polling import Timeout, mask_at
from .request import Request

_EVENT = NATIVE.epoll_event
_A_SET = "anon_inode:[eventpoll]"
_MOST_EVENTS = 1024


class Epoll:
    def __init__(
        self, devices: Devices, watches: Watches, lifeline: Lifeline, settle: Callable[[], Loop]
    ) -> None:
        self._devices, self._watches, self._lifeline = devices, watches, lifeline
        self._settle = settle

    def handlers(self) -> dict[str, Handler]:
        def milliseconds(request: Request) -> Timeout:
            return Timeout.in_milliseconds(request.integer(3))

        return {
            "epoll_ctl": self._control,
            "epoll_wait": lambda r: self._wait(r, milliseconds, 0),
            "epoll_pwait": lambda r: self._wait(r, milliseconds, r.arguments[4]),
            "epoll_pwait2": lambda r: self._wait(
                r, lambda r: Timeout.at(r, r.arguments[3]), r.arguments[4]
            ),
        }

    def _control(self, request: Request) -> Outcome:
        operation, fd = request.integer(1), request.integer(2)
        if not (device := self._devices.at(request, fd)):
            return None
        wanted = (0, 0)
        if operation != DELETE:
            wanted = _EVENT.unpack(request.read(request.arguments[3], _EVENT.size))
        if (link := request.link(request.integer(0))) != _A_SET:
            return -errno.EINVAL if link else -errno.EBADF
        if operation not in (ADD, DELETE, MODIFY):
            return -errno.EINVAL
        with contextlib.ExitStack() as cleanup, self._settle():
            cleanup.callback(os.close, epoll := request.take(request.integer(0)))
            old = self._watches.find(device.file, fd, epoll)
            if (old is None) != (operation == ADD):
                return -errno.ENOENT if old is None else -errno.EEXIST
            if old is not None:
                self._watches.remove(old)
            if operation != DELETE:
                self._add(device.file, fd, epoll, *wanted)
        return 0

    def _add(self, file: OpenFile, fd: int, epoll: int, events: int, data: int) -> None:
        number = self._watches.add(file, fd, epoll, events, data)
        watch = self._watches[number]
        with contextlib.ExitStack() as undo:
            undo.callback(self._watches.remove, number)
            kernel.call("epoll_ctl", epoll, ADD, watch.signal, _EVENT.pack(select.EPOLLIN, data))
            # The eventfd leaves the set when we end. This then reports a hang-up, once.
            with self._lifeline.tie(number) as end:
                watch.on_close = lambda: self._lifeline.untie(number)
                kernel.call("epoll_ctl", epoll, ADD, end, _EVENT.pack(select.EPOLLET, data))
            undo.pop_all()

    def _wait(self, request: Request, terms: Callable[[Request], Timeout], mask: int) -> Outcome:
        fd, address, room = request.integer(0), request.arguments[1], request.integer(2)
        if not self._watches or room <= 0 or request.link(fd) != _A_SET:
            return None
        with contextlib.ExitStack() as undo, self._settle():
            undo.callback(os.close, epoll := request.take(fd))
            if not self._watches.within(epoll):
                return None
            timeout, blocked = terms(request), mask_at(request, mask)
            undo.pop_all()

        def attempt() -> int | WouldBlock:
            events = self._harvest(epoll, min(room, _MOST_EVENTS))
            if not events and not timeout.passed:
                return WOULD_BLOCK
            request.write(address, b"".join(_EVENT.pack(*event) for event in events))
            return len(events)

        others = {epoll: select.EPOLLIN}
        return Wait(Work(attempt), (), others, timeout.deadline, errno.EINTR, blocked)

    def _harvest(self, epoll: int, room: int) -> list[tuple[int, ...]]:
        watches = self._watches.within(epoll).values()
        for watch in watches:
            watch.update()
        found = bytearray(room * _EVENT.size)
        count = kernel.call("epoll_pwait", epoll, found, room, 0, 0, 0)
        events = list(_EVENT.iter_unpack(found[: count * _EVENT.size]))
        ours = []
        for watch in watches:
            if watch.raised and (select.EPOLLIN, watch.data) in events:
                events.remove((select.EPOLLIN, watch.data))
                if revents := watch.collect():
                    ours.append((revents, watch.data))
        return [*events, *ours]
