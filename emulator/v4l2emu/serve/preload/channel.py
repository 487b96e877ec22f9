"""The server's end of a channel, on which a program makes one call at a time."""

import errno
import os
import select
import socket
import struct
from collections.abc import Callable
from typing import TYPE_CHECKING

from ...core.base.caller import NotFetched
from ...core.base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ..run import watches
from ..run.files import OpenFile, Work, errno_for
from . import wire
from .remote import RemoteCaller, Store

if TYPE_CHECKING:
    from .server import Server

_NOTHING = Store(0, 0)


class Channel:
    """A call is attempted until it has a result; then its stores go out, the last with the result.

    A call that need not wait is answered after the loop has settled, so the program finds its epoll
    sets up to date.
    """

    _request: wire.Message

    def __init__(self, server: "Server", link: socket.socket) -> None:
        self._server = server
        self._loop = server.loop
        self._link = link
        self._caller = RemoteCaller(link)
        self._files: list[OpenFile] = []
        self._work: Work | None = None
        self._result: int | None = None
        self._held_result = 0
        self._enclosure: int | None = None
        self._waiting = self._cancelled = False
        server.switchboard.add(link.fileno(), self._on_ready)

    def close(self) -> None:
        self._server.switchboard.remove(self._link.fileno())
        self._server.channels.discard(self)
        self._link.close()
        with self._loop:
            self._give_up()
        self._caller.close()

    def _on_ready(self, _events: int) -> None:
        message = wire.receive(self._link)
        if message is None:
            self.close()
            return
        try:
            if message.kind == wire.CANCEL and self._work is None:
                return
            with self._loop:
                if self._server.loans.doubted:
                    self._server.loans.release_ended()
                self._guarded(self._hear, message)
            self._deliver()
        finally:
            if message.fd is not None:
                os.close(message.fd)

    def _hear(self, message: wire.Message) -> None:
        if message.kind == wire.CANCEL:
            self._cancelled = True
            if not self._waiting:
                return
        elif message.kind != wire.ANSWER:
            self._cancelled, self._request = False, message
            self._work = _BEGIN[message.kind](self, message)
        elif self._work is not None:
            self._caller.hear(message)
        else:
            if message.value == -errno.EFAULT:  # A store has faulted.
                self._trace_fault(self._request.kind, self._request)
            self._result = message.value or self._held_result
            return
        self._proceed()

    def _proceed(self) -> None:
        assert self._work is not None
        try:
            outcome = self._work.attempt()
        except NotFetched:
            self._stop_waiting()
            self._caller.ask()
            return
        if outcome is not WOULD_BLOCK:
            self._conclude(outcome)
        elif self._cancelled:
            self._give_up()
            self._result = -errno.EINTR
        elif not self._waiting:
            self._waiting = True
            self._loop.add(self._retry, {file.handle.node.card for file in self._files})

    def _retry(self) -> bool:
        self._guarded(self._proceed)
        self._deliver()
        return not self._waiting

    def _guarded(self, step: Callable[..., None], *arguments: object) -> None:
        try:
            step(*arguments)
        except Refusal as refusal:
            self._conclude(-refusal.errno)
        except Exception as error:
            self._give_up()
            self._result = -errno_for(error)

    def _stop_waiting(self) -> None:
        if self._waiting:
            self._waiting = False
            self._loop.discard(self._retry)

    def _give_up(self) -> None:
        if self._work is not None:
            self._work.interrupt()
        self._caller.forget()
        self._conclude(None)

    def _conclude(self, result: int | None) -> None:
        self._stop_waiting()
        self._work = None
        self._result = result
        while self._files:
            self._files.pop().let_go()

    def _deliver(self) -> None:
        result, stores = self._result, self._caller.stores
        if result is None:
            return
        self._result = None
        if len(stores) > 1:
            self._held_result = result
            self._caller.send(wire.STORE, 0, stores.popleft())
            return
        if self._enclosure is None:
            self._caller.send(wire.RESULT, result, stores[0] if stores else _NOTHING)
        else:
            wire.send(self._link, wire.RESULT, result, fd=self._enclosure)
            os.close(self._enclosure)
            self._enclosure = None
        self._caller.forget()

    def _file(self, handle: int) -> OpenFile:
        file = self._server.files.get(handle)
        if file is None:
            raise Refusal(errno.EBADF, "another thread has closed the device")
        self._files.append(file.hold())
        return file

    def _ioctl(self, request: wire.Message) -> Work:
        return self._file(request.handle).ioctl(
            self._caller, request.value, request.address, request.payload, not request.nonblocking
        )

    def _read(self, request: wire.Message) -> Work:
        file = self._file(request.handle)
        return file.read(self._caller, request.address, request.size, not request.nonblocking)

    def _write(self, request: wire.Message) -> Work:
        file = self._file(request.handle)
        return file.write(self._caller, request.address, request.size, not request.nonblocking)

    def _mmap(self, request: wire.Message) -> Work:
        file = self._file(request.handle)
        mapping = file.mmap(request.address, request.size, request.value, request.extra)
        assert mapping.storage.fd is not None
        self._enclosure = self._server.loans.lend(mapping.storage.fd, file.access, mapping.release)
        return Work(lambda: 0)

    def _fault(self, request: wire.Message) -> Work:
        self._trace_fault(request.extra, request)
        return Work(lambda: 0)

    def _trace_fault(self, kind: int, request: wire.Message) -> None:
        if file := self._server.files.get(request.handle):
            reason = f"the program has no usable memory at or behind {request.address:#x}"
            call = "read" if kind == wire.READ else request.value
            file.refuse(call, Refusal(errno.EFAULT, reason))

    def _poll(self, request: wire.Message) -> Work:
        interests = [
            (self._file(handle) if handle in self._server.files else None, index, events)
            for handle, index, events, _ in wire.INTEREST.iter_unpack(request.payload)
        ]

        def attempt() -> int | WouldBlock:
            revents = [
                file.poll(events) if file else select.POLLNVAL for file, _, events in interests
            ]
            if not (any(revents) or request.nonblocking or self._cancelled):
                return WOULD_BLOCK
            answers = (
                wire.INTEREST.pack(0, index, events, ready)
                for (_, index, events), ready in zip(interests, revents, strict=True)
            )
            self._caller.write(request.address, b"".join(answers))
            return 0

        return Work(attempt)

    def _watch(self, request: wire.Message) -> Work:
        """epoll_ctl, which the kernel has already checked. A new watch comes with its eventfd."""
        if request.fd is None:
            raise Refusal(errno.ENOMEM, "the emulator has run out of descriptors")
        known, number = self._server.watches, 0
        place = self._file(request.handle), request.size, request.fd
        if (old := known.find(*place)) is not None:
            if request.value == watches.MODIFY:
                known[old].arm(request.extra, request.address)
            else:
                known.remove(old)
        if request.value == watches.ADD:
            number = known.add(*place, request.extra, request.address)
            self._enclosure = os.dup(known[number].signal)
        return Work(lambda: number)

    def _collect(self, request: wire.Message) -> Work:
        revents, data = self._server.watches.collect(request.value)
        self._caller.write(request.address, struct.pack("=Q", data))
        return Work(lambda: revents)

    def _node_file(self, request: wire.Message) -> Work:
        node_file = self._file(request.handle).node_file
        if node_file is None:
            raise Refusal(errno.ENOLCK, "the emulator had run out of descriptors")
        self._enclosure = os.dup(node_file)
        return Work(lambda: 0)


_BEGIN = {
    wire.IOCTL: Channel._ioctl,
    wire.READ: Channel._read,
    wire.WRITE: Channel._write,
    wire.MMAP: Channel._mmap,
    wire.FAULT: Channel._fault,
    wire.POLL: Channel._poll,
    wire.WATCH: Channel._watch,
    wire.COLLECT: Channel._collect,
    wire.NODE_FILE: Channel._node_file,
}
