"""The server's end of a channel, on which a program makes one call at a time."""

import errno
import logging
import os
import select
import socket
import struct
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from v4l2kit.commands import shortage

from ...core.base.caller import NotFetched
from ...core.base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ...core.ioctls.call import Call
from . import wire
from .files import OpenFile
from .remote import RemoteCaller, Store

if TYPE_CHECKING:
    from .server import Server

_log = logging.getLogger("v4l2emu")
_NOTHING = Store(0, 0)
_MAX_WRITE = 1 << 28  # Beyond any frame. A write may be short.

Attempt = Callable[[], int | WouldBlock]


class Channel:
    """A call is attempted until it has a result; then its stores go out, the last with the result.

    A call that need not wait is answered after the loop has settled, so the program finds its epoll
    sets up to date.
    """

    def __init__(self, server: "Server", link: socket.socket) -> None:
        self._server = server
        self._loop = server.loop
        self._link = link
        self._caller = RemoteCaller(link)
        self._files: list[OpenFile] = []
        self._attempt: Attempt | None = None
        self._call: Call[Any] | None = None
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
            if message.kind == wire.CANCEL and self._attempt is None:
                return
            with self._loop:
                if self._server.mappings.doubted:
                    self._server.mappings.release_ended()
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
            self._cancelled = False
            self._attempt = _BEGIN[message.kind](self, message)
        elif self._attempt is not None:
            self._caller.hear(message)
        else:
            self._result = message.value or self._held_result  # A store may have faulted.
            return
        self._proceed()

    def _proceed(self) -> None:
        assert self._attempt is not None
        try:
            outcome = self._attempt()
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
            if shortage(error):
                _log.warning("a call failed", exc_info=True)
                self._result = -errno.ENOMEM
            else:
                _log.exception("a bug in the emulator failed a call")
                self._result = -errno.EIO

    def _stop_waiting(self) -> None:
        if self._waiting:
            self._waiting = False
            self._loop.discard(self._retry)

    def _give_up(self) -> None:
        if self._call is not None:
            self._call.interrupt()
        self._caller.forget()
        self._conclude(None)

    def _conclude(self, result: int | None) -> None:
        self._stop_waiting()
        self._attempt = self._call = None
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

    def _ioctl(self, request: wire.Message) -> Attempt:
        caller = self._caller
        call = self._call = self._file(request.handle).handle.ioctl(
            request.value, request.payload, caller, blocking=not request.nonblocking
        )

        def attempt() -> int | WouldBlock:
            try:
                answer = call.attempt()
            except Refusal as refusal:
                if refusal.answer is not None:
                    caller.write(request.address, refusal.answer.pack())
                raise
            if answer is WOULD_BLOCK:
                return answer
            caller.write(request.address, answer)
            return 0

        return attempt

    def _read(self, request: wire.Message) -> Attempt:
        file = self._file(request.handle)
        file.require(os.O_RDONLY)
        call = self._call = file.handle.read(request.size, blocking=not request.nonblocking)

        def attempt() -> int | WouldBlock:
            data = call.attempt()
            if data is WOULD_BLOCK:
                return data
            self._caller.write(request.address, data)
            return len(data)

        return attempt

    def _write(self, request: wire.Message) -> Attempt:
        file = self._file(request.handle)
        file.require(os.O_WRONLY)

        def attempt() -> int | WouldBlock:
            if self._call is None:
                data = self._caller.read(request.address, min(request.size, _MAX_WRITE))
                self._call = file.handle.write(data, blocking=not request.nonblocking)
            written: int | WouldBlock = self._call.attempt()
            return written

        return attempt

    def _mmap(self, request: wire.Message) -> Attempt:
        file = self._file(request.handle)
        mapping = file.mmap(request.address, request.size, request.value, request.extra)
        self._enclosure = self._server.mappings.lend(mapping, file.access)
        return lambda: 0

    def _poll(self, request: wire.Message) -> Attempt:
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

        return attempt

    def _watch(self, request: wire.Message) -> Attempt:
        if request.fd is None:
            raise Refusal(errno.ENOMEM, "the emulator has run out of descriptors")
        number, signal = self._server.watches.control(self._file(request.handle), request)
        self._enclosure = None if signal is None else os.dup(signal)
        return lambda: number

    def _collect(self, request: wire.Message) -> Attempt:
        revents, data = self._server.watches.collect(request.value)
        self._caller.write(request.address, struct.pack("=Q", data))
        return lambda: revents

    def _node_file(self, request: wire.Message) -> Attempt:
        node_file = self._file(request.handle).node_file
        if node_file is None:
            raise Refusal(errno.ENOLCK, "the emulator had run out of descriptors")
        self._enclosure = os.dup(node_file)
        return lambda: 0


_BEGIN = {
    wire.IOCTL: Channel._ioctl,
    wire.READ: Channel._read,
    wire.WRITE: Channel._write,
    wire.MMAP: Channel._mmap,
    wire.POLL: Channel._poll,
    wire.WATCH: Channel._watch,
    wire.COLLECT: Channel._collect,
    wire.NODE_FILE: Channel._node_file,
}
