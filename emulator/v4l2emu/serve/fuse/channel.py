"""One connection to the kernel's FUSE driver, from /dev/fuse or /dev/cuse."""

import collections
import errno
import logging
import os
from collections.abc import Callable, Mapping

import trio

from .protocol import InHeader, Notify, Opcode, OutHeader

MAX_TRANSFER = 1 << 20
_BURST = 16
"""So many requests are answered before other tasks get their turn."""
_GONE = errno.ENOENT, errno.ENODEV, errno.ENOTCONN, errno.ECONNABORTED
_UNANSWERED = Opcode.FORGET, Opcode.BATCH_FORGET, Opcode.NOTIFY_REPLY

Request = tuple[InHeader, bytes]
Handlers = Mapping[int, Callable[[InHeader, bytes], None]]


class Channel:
    def __init__(self, fd: int) -> None:
        """`fd` is ours from here on."""
        os.set_blocking(fd, False)
        self.fd = fd
        self.connected = True
        self.backlog: collections.deque[Request] = collections.deque()
        """Requests that were received out of turn. After adding any, call `wake`."""
        self._room = memoryview(bytearray(MAX_TRANSFER + 4096))
        self.retrieved = self._room[:0]
        """The body of a NOTIFY_REPLY, until the next request. It is too long to copy twice."""
        self._woken = trio.Event()

    def close(self) -> None:
        """The kernel fails every call that is under way, and all later ones."""
        if self.fd >= 0:
            trio.lowlevel.notify_closing(self.fd)
            os.close(self.fd)
        self.fd, self.connected = -1, False

    def receive(self) -> Request | None:
        try:
            size = os.readv(self.fd, (self._room,))
        except BlockingIOError:
            return None
        except OSError as error:
            if error.errno not in _GONE:
                raise
            # ENOENT is about one request only, which was given up while we read it.
            self.connected = error.errno == errno.ENOENT
            return None
        header, body = InHeader.unpack(self._room), self._room[InHeader.sizeof : size]
        if header.opcode == Opcode.NOTIFY_REPLY:
            self.retrieved, body = body, body[:0]
        return header, bytes(body)

    def reply(self, unique: int, head: bytes = b"", data: bytes | memoryview = b"") -> None:
        self._send(0, unique, head, data)

    def fail(self, unique: int, code: int) -> None:
        self._send(-code, unique, b"", b"")

    def notify(self, code: Notify, head: bytes, data: bytes | memoryview = b"") -> bool:
        """Returns whether the kernel still knows what it is about."""
        return self._send(code, 0, head, data)

    def _send(self, error: int, unique: int, head: bytes, data: bytes | memoryview) -> bool:
        if not self.connected:
            return False
        header = OutHeader(OutHeader.sizeof + len(head) + len(data), error, unique)
        try:
            os.writev(self.fd, (header.pack(), head, data))
        except OSError as failure:
            if failure.errno not in _GONE:
                raise
            return False
        return True

    def wake(self) -> None:
        if self.backlog:
            self._woken.set()

    async def serve(self, handlers: Handlers) -> None:
        """Answer requests until either side ends the connection."""
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._serve_backlog, handlers)
            while self.connected:
                try:
                    await trio.lowlevel.wait_readable(self.fd)
                except trio.ClosedResourceError:
                    break
                self._answer_some(handlers)
            nursery.cancel_scope.cancel()

    async def _serve_backlog(self, handlers: Handlers) -> None:
        while True:
            await self._woken.wait()
            self._woken = trio.Event()
            self._answer_some(handlers)

    def _answer_some(self, handlers: Handlers) -> None:
        for _ in range(_BURST):
            if not self.connected:
                return
            request = self.backlog.popleft() if self.backlog else self.receive()
            if request is None:
                return
            header, body = request
            try:
                if handler := handlers.get(header.opcode):
                    handler(header, body)
                elif header.opcode not in _UNANSWERED:
                    self.fail(header.unique, errno.ENOSYS)
            except Exception:
                logging.getLogger("v4l2emu").exception("a bug in the emulator failed %s", header)
                self.fail(header.unique, errno.EIO)
        self.wake()
