"""Handles that pass every call on to a real device, and write it down."""

import errno
import math
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager

import trio

from v4l2kit.transport import POLLERR, POLLIN, POLLOUT, POLLPRI, Transport

from ..core.base.caller import Caller
from ..core.base.polling import READABLE, WRITABLE
from ..core.base.refusal import WouldBlock
from ..core.device.mapping import PROT_WRITE, Mapping
from ..core.device.node import Node
from ..core.ioctls.call import Call
from ..core.ioctls.dispatch import Rows
from ..core.ioctls.file import File
from ..core.ioctls.file_calls import immediately
from ..core.machine.machine import Machine
from ..model.node import NodeType
from .file import Entry, Writer
from .forwarding import Forwarded, ForwardedIoctl, refusal_of
from .link import Link
from .mirror import Mirror
from .pointers import READING_THE_GRAPH

_MOST_READ = 256 << 20


class Recorder:
    writer: Writer

    def __init__(self, openers: Sequence[Callable[[], Transport]], with_pictures: bool) -> None:
        """`openers` open the real node for each place in the model."""
        self.openers, self.with_pictures = openers, with_pictures
        self.mirrors = [Mirror() for _ in openers]
        self.opened = 0
        self.warned: set[int] = set()
        self.to_watch, self._handles = trio.open_memory_channel[RecordedHandle](math.inf)

    def new_file(self, node: Node, rows: Rows) -> File:
        return RecordedHandle(node, rows, self)

    async def keep_watch(self, loop: AbstractContextManager[Machine]) -> None:
        """Attempt the waiting calls again whenever the device has news for them."""
        async with trio.open_nursery() as nursery:
            while True:
                nursery.start_soon((await self._handles.receive()).keep_watch, loop)


class RecordedHandle(File):
    link: Link

    def __init__(self, node: Node, rows: Rows, recorder: Recorder) -> None:
        super().__init__(node, rows)
        self.recorder = recorder

    def _connect(self) -> None:
        recorder, writer, place = self.recorder, self.recorder.writer, self.node.index
        try:
            device = recorder.openers[place]()
        except OSError as error:
            now = time.monotonic_ns() - writer.start
            writer.add(Entry(now, 0, "open", error.errno or 0, node=place))
            raise refusal_of(error) from None
        super()._connect()
        recorder.opened += 1
        # Each handle of a memory-to-memory node has buffers of its own.
        mirror = Mirror() if self.node.spec.type.is_m2m else recorder.mirrors[place]
        number, pictures = recorder.opened, recorder.with_pictures
        self.link = Link(device, mirror, number, writer, pictures, recorder.warned)
        self.link.write_down("open", node=place)
        recorder.to_watch.send_nowait(self)

    def disconnect(self) -> None:
        if self._connected:
            self.link.mirror.let_go_of_unmapped()
            self.link.device.close()
            self.link.write_down("close")
            self.link.waiting.cancel()
        super().disconnect()

    def ioctl(self, request: int, data: bytes, caller: Caller, *, blocking: bool) -> Call[bytes]:
        if self.node.spec.type is NodeType.MEDIA and request & 0xFFFFFFFF in READING_THE_GRAPH:
            return super().ioctl(request, data, caller, blocking=blocking)
        return ForwardedIoctl(self, self.link, request & 0xFFFFFFFF, data, caller, blocking)

    def read(self, count: int, *, blocking: bool) -> Call[memoryview]:
        return _Read(self, count, blocking)

    def write(self, data: bytes | memoryview, *, blocking: bool, whole: bool = True) -> Call[int]:
        return _Write(self, data, blocking)

    def mmap(self, offset: int, length: int, prot: int, flags: int) -> Mapping:
        def work() -> Mapping:
            link = self.link
            try:
                plane = link.mirror.plane(link.device, offset, length, bool(prot & PROT_WRITE))
            except OSError as error:
                raise refusal_of(error) from None
            return Mapping(self, plane)

        return immediately(self, "mmap", work, offset=offset, length=length)

    def poll(self, events: int, *, passive: bool = False) -> int:
        asked = events & (POLLIN | POLLOUT | POLLPRI)
        if passive and not self.link.started and asked & ~POLLPRI:
            return POLLERR | self.poll(events & POLLPRI)
        ready = self.link.device.wait(asked, 0) if asked else 0
        if not ready:
            self.link.started |= bool(asked & ~POLLPRI)
            self.link.want(asked)
        return ready | (READABLE if ready & POLLIN else 0) | (WRITABLE if ready & POLLOUT else 0)

    async def keep_watch(self, loop: AbstractContextManager[Machine]) -> None:
        while self._connected:
            if await self.link.has_news():
                with loop as machine:
                    machine.changed.add(self.node.card)


class _Read(Forwarded[memoryview]):
    def __init__(self, handle: RecordedHandle, count: int, blocking: bool) -> None:
        super().__init__(handle, handle.link, "read", blocking)
        self.request, self._memory = {"count": count}, bytearray(min(count, _MOST_READ))

    def _perform(self) -> memoryview | WouldBlock:
        self.link.started = True
        try:
            data = memoryview(self._memory)[: self.link.device.readinto(self._memory)]
        except OSError as error:
            return self.not_done(error, POLLIN if error.errno == errno.EAGAIN else 0)
        self.answer = {"count": len(data)}
        self.link.write_down("read", [data], count=len(data))
        return data


class _Write(Forwarded[int]):
    def __init__(self, handle: RecordedHandle, data: bytes | memoryview, blocking: bool) -> None:
        super().__init__(handle, handle.link, "write", blocking)
        self.request, self._data = {"count": len(data)}, memoryview(data)

    def _perform(self) -> int | WouldBlock:
        self.link.started = True
        try:
            count = self.link.device.write(self._data)
        except OSError as error:
            return self.not_done(error, POLLOUT if error.errno == errno.EAGAIN else 0)
        self.answer = {"count": count}
        self.link.write_down("write", count=count)
        return count
