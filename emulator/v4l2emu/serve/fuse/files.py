"""The requests on open nodes, which FUSE and CUSE have in common."""

import abc
import errno
import os
from collections.abc import Callable
from typing import Any

from ...core.base.refusal import Refusal
from ...core.base.storage import PAGE
from ...core.device.node import Node
from ..loop import Loop, Waiter
from . import calls
from . import protocol as fuse
from .channel import MAX_TRANSFER, Channel
from .open_file import OpenFile
from .protocol import InHeader, Opcode


class Files(abc.ABC):
    def __init__(self, loop: Loop, channel: Channel) -> None:
        self.loop, self.channel = loop, channel
        self.files: dict[int, OpenFile] = {}
        self.handlers: dict[int, Callable[[InHeader, bytes], None]] = {
            Opcode.OPEN: self.open,
            Opcode.RELEASE: self.release,
            Opcode.IOCTL: self.ioctl,
            Opcode.READ: self.read,
            Opcode.WRITE: self.write,
            Opcode.POLL: self.poll,
            Opcode.INTERRUPT: self.interrupt,
        }
        self._waiting: dict[int, tuple[calls.Pending[Any], Waiter]] = {}

    @abc.abstractmethod
    def open(self, header: InHeader, body: bytes) -> None: ...

    @abc.abstractmethod
    def ioctl(self, header: InHeader, body: bytes) -> None: ...

    async def serve(self) -> None:
        await self.channel.serve(self.handlers)

    def close(self) -> None:
        """To the programs, the cards have been unplugged."""
        for unique, (_, waiter) in self._waiting.items():
            self.loop.discard(waiter)
            self.channel.fail(unique, errno.ENODEV)
        self._waiting.clear()
        self.channel.close()
        while self.files:
            self.files.popitem()[1].close()

    def open_node(self, header: InHeader, node: Node, flags: int, mode: int) -> OpenFile | None:
        try:
            with self.loop as machine:
                file = OpenFile(self.loop, self.channel, machine.open(node), flags)
        except Refusal as refusal:
            self.channel.fail(header.unique, refusal.errno)
            return None
        self.files[file.handle.id] = file
        self.channel.reply(header.unique, fuse.OpenOut(file.handle.id, mode).pack())
        return file

    def release(self, header: InHeader, body: bytes) -> None:
        with self.loop:
            self.forget(self.files.pop(fuse.ReleaseIn.unpack(body).fh))
            self.channel.reply(header.unique)

    def forget(self, file: OpenFile) -> None:
        file.close()

    def read(self, header: InHeader, body: bytes) -> None:
        piece = fuse.ReadIn.unpack(body)
        file = self.files[piece.fh]
        if file.overruns_frame(piece):
            self.channel.reply(header.unique)
        else:
            call = file.handle.read(piece.size, blocking=not piece.flags & os.O_NONBLOCK)
            self.start(calls.Read(self.channel, header, file, call))

    def write(self, header: InHeader, body: bytes) -> None:
        piece = fuse.WriteIn.unpack(body)
        file = self.files[piece.fh]
        if file.overruns_frame(piece):
            self.channel.reply(header.unique, fuse.WriteOut(0).pack())
        else:
            data = memoryview(body)[piece.sizeof :]
            # The kernel cuts a write into pieces of so many pages.
            whole = len(data) <= MAX_TRANSFER - PAGE
            call = file.handle.write(data, blocking=not piece.flags & os.O_NONBLOCK, whole=whole)
            self.start(calls.Write(self.channel, header, file, call))

    def poll(self, header: InHeader, body: bytes) -> None:
        request = fuse.PollIn.unpack(body)
        with self.loop:
            ready = self.files[request.fh].poll(request)
            self.channel.reply(header.unique, fuse.PollOut(ready).pack())

    def interrupt(self, header: InHeader, body: bytes) -> None:
        # It comes after its request, so one that does not wait has been answered.
        if waiting := self._waiting.pop(fuse.InterruptIn.unpack(body).unique, None):
            pending, waiter = waiting
            self.loop.discard(waiter)
            with self.loop:
                pending.interrupt()

    def start(self, pending: calls.Pending[Any]) -> None:
        with self.loop:
            if not pending.begin():
                self._wait(pending)

    def _wait(self, pending: calls.Pending[Any]) -> None:
        unique = pending.header.unique

        def waiter() -> bool:
            # Once the connection has ended, the thread is free and its number may be another's.
            if self.channel.connected and not pending.attempt():
                return False
            del self._waiting[unique]
            return True

        self._waiting[unique] = pending, waiter
        self.loop.add(waiter, [pending.file.handle.node.card])
