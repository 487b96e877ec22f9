"""Handles that pass every call on to a real device, and write it down."""

import errno
import math
import time
from collections.abc import Sequence
from typing import Any

import trio

from v4l2kit._transport import Transport

from ...core.call import Call
from ...core.caller import Caller
from ...core.file_calls import Mapping, immediately
from ...core.handle import Handle
from ...core.node import Node
from ...core.polling import POLLERR, POLLIN, POLLOUT, POLLPRI, READABLE, WRITABLE
from ...core.refusal import WouldBlock
from ...serve.loop import Loop
from .file import Entry, Writer
from .forwarding import Forwarded, ForwardedIoctl, refusal_of
from .mirror import Mirror

_PROT_WRITE = 2
_MOST_READ = 256 << 20


class Recorder:
    writer: Writer

    def __init__(self, device: Transport, with_pictures: bool) -> None:
        """`device` serves only to open others like it, so it may be closed."""
        self.device, self.with_pictures = device, with_pictures
        self.mirror = Mirror()
        self.opened = 0
        self.warned: set[int] = set()
        self._new, self._handles = trio.open_memory_channel[RecordedHandle](math.inf)

    def new_handle(self, node: Node) -> Handle:
        return RecordedHandle(node, self)

    def watch(self, handle: "RecordedHandle") -> None:
        self._new.send_nowait(handle)

    async def keep_watch(self, loop: Loop) -> None:
        """Attempt the waiting calls again whenever the device has news for them."""
        async with trio.open_nursery() as nursery:
            while True:
                nursery.start_soon((await self._handles.receive()).keep_watch, loop)


class RecordedHandle(Handle):
    device: Transport

    def __init__(self, node: Node, recorder: Recorder) -> None:
        super().__init__(node)
        self.recorder = recorder
        # Each handle of a memory-to-memory node has buffers of its own.
        self.mirror = Mirror() if node.spec.type.is_m2m else recorder.mirror
        self.number = 0
        self.started = False
        """Whether it streams, reads or writes, so that a poll cannot set that off."""
        self._wanted = 0
        self._waiting = trio.CancelScope()

    def write_down(self, call: str, pictures: Sequence[memoryview] = (), **fields: Any) -> None:
        recorder = self.recorder
        entry = Entry(time.monotonic_ns() - recorder.writer.start, self.number, call, **fields)
        recorder.writer.add(entry, pictures if recorder.with_pictures else ())

    def _connect(self) -> None:
        try:
            self.device = self.recorder.device.reopen()
        except OSError as error:
            self.write_down("open", errno=error.errno)
            raise refusal_of(error) from None
        super()._connect()
        self.recorder.opened += 1
        self.number = self.recorder.opened
        self.write_down("open")
        self.recorder.watch(self)

    def disconnect(self) -> None:
        if self._connected:
            self.mirror.let_go_of_unmapped()
            self.device.close()
            self.write_down("close")
            self._waiting.cancel()
        super().disconnect()

    def ioctl(self, request: int, data: bytes, caller: Caller, *, blocking: bool) -> Call[bytes]:
        return ForwardedIoctl(self, request & 0xFFFFFFFF, data, caller, blocking)

    def read(self, count: int, *, blocking: bool) -> Call[memoryview]:
        return _Read(self, count, blocking)

    def write(self, data: bytes | memoryview, *, blocking: bool) -> Call[int]:
        return _Write(self, data, blocking)

    def mmap(self, offset: int, length: int, prot: int, flags: int) -> Mapping:
        def work() -> Mapping:
            try:
                plane = self.mirror.plane(self.device, offset, length, bool(prot & _PROT_WRITE))
            except OSError as error:
                raise refusal_of(error) from None
            return Mapping(self, plane)

        return immediately(self, "mmap", work, offset=offset, length=length)

    def poll(self, events: int, *, passive: bool = False) -> int:
        asked = events & (POLLIN | POLLOUT | POLLPRI)
        if passive and not self.started and asked & ~POLLPRI:
            return POLLERR | self.poll(events & POLLPRI)
        ready = self.device.wait(asked, 0) if asked else 0
        if not ready:
            self.started |= bool(asked & ~POLLPRI)
            self.want(asked)
        return ready | (READABLE if ready & POLLIN else 0) | (WRITABLE if ready & POLLOUT else 0)

    def want(self, events: int) -> None:
        """Something waits for these."""
        if events & ~self._wanted:
            self._wanted |= events
            self._waiting.cancel()

    def stop(self) -> None:
        self.started = False
        self._wanted &= POLLPRI
        self._waiting.cancel()

    async def keep_watch(self, loop: Loop) -> None:
        while self._connected:
            with trio.CancelScope() as self._waiting:
                await trio.lowlevel.checkpoint()
                await self.device.wait_async(self._wanted, None)
                self._wanted = 0
                with loop as machine:
                    machine.changed.add(self.node.card)


class _Read(Forwarded[memoryview]):
    def __init__(self, handle: RecordedHandle, count: int, blocking: bool) -> None:
        super().__init__(handle, "read", blocking)
        self.request, self._memory = {"count": count}, bytearray(min(count, _MOST_READ))

    def _perform(self) -> memoryview | WouldBlock:
        self.recorded.started = True
        try:
            data = memoryview(self._memory)[: self.recorded.device.readinto(self._memory)]
        except OSError as error:
            return self.not_done(error, POLLIN if error.errno == errno.EAGAIN else 0)
        self.answer = {"count": len(data)}
        self.recorded.write_down("read", [data], count=len(data))
        return data


class _Write(Forwarded[int]):
    def __init__(self, handle: RecordedHandle, data: bytes | memoryview, blocking: bool) -> None:
        super().__init__(handle, "write", blocking)
        self.request, self._data = {"count": len(data)}, memoryview(data)

    def _perform(self) -> int | WouldBlock:
        self.recorded.started = True
        try:
            count = self.recorded.device.write(self._data)
        except OSError as error:
            return self.not_done(error, POLLOUT if error.errno == errno.EAGAIN else 0)
        self.answer = {"count": count}
        self.recorded.write_down("write", count=count)
        return count
