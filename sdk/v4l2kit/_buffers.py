"""One buffer of a queue, in each kind of memory."""

import errno
import mmap
from collections.abc import Sequence

from . import _lease, abi
from ._errors import failure
from ._handle import Handle
from ._memory import Block
from ._node import MPLANE_TYPES, OUTPUT_TYPES
from .abi import BufType, Memory


class Exchange:
    """Carries buffers through an ioctl, with their planes alike for single and multi-planar."""

    def __init__(self, handle: Handle, type: BufType, memory: Memory, planes: int) -> None:
        self.handle = handle
        self.blank = abi.Buffer(type=type, memory=memory)
        self._array = None
        if type in MPLANE_TYPES:
            self._array = Block.holding(bytes(planes * abi.Plane.sizeof))
            self.blank = self.blank.replace(m=self._array.address, length=planes)
        self.question = self.pack(self.blank, [abi.Plane()] * planes)

    def pack(self, buffer: abi.Buffer, planes: Sequence[abi.Plane]) -> tuple[bytes, bytes]:
        if self._array:
            return buffer.pack(), b"".join(plane.pack() for plane in planes)
        only = planes[0]
        return buffer.replace(bytesused=only.bytesused, length=only.length, m=only.m).pack(), b""

    def send(self, ioctl: abi.Ioctl[abi.Buffer], packed: tuple[bytes, bytes]) -> bytes:
        if self._array:
            self._array.view[:] = packed[1]
        return self.handle.transport.ioctl(ioctl.number, packed[0])

    def spans(self, answer: abi.Buffer) -> list[slice]:
        """The part of each plane that holds data, by the last answer."""
        if not self._array:
            return [slice(answer.bytesused)]
        return [slice(plane.data_offset, plane.bytesused) for plane in self._planes(self._array)]

    @staticmethod
    def _planes(array: Block) -> list[abi.Plane]:
        offsets = range(0, len(array.view), abi.Plane.sizeof)
        return [abi.Plane.unpack(array.view, offset) for offset in offsets]

    def planes(self, answer: abi.Buffer) -> Sequence[abi.Plane | abi.Buffer]:
        """The planes that came with the last answer. A single plane lies in the buffer itself."""
        return self._planes(self._array) if self._array else (answer,)


class BufferMemory:
    """The planes of one buffer: how the driver is told of them, and how we see them."""

    def __init__(self, exchange: Exchange, index: int, dmabufs: Sequence[int]) -> None:
        self._transport = exchange.handle.transport
        self._writable = exchange.blank.type in OUTPUT_TYPES
        self._dmabufs: list[int] = []
        self._views: list[memoryview] = []
        self._lent: list[memoryview] = []
        self._accessed = False
        self.buffer = exchange.blank.replace(index=index)
        question = self.buffer.pack(), exchange.question[1]
        found = exchange.planes(abi.Buffer.unpack(exchange.send(abi.VIDIOC_QUERYBUF, question)))
        self.sizes = [plane.length for plane in found]
        if self.buffer.memory == Memory.MMAP:
            self._views = [self._transport.mmap(p.m, p.length, self._writable) for p in found]
            self.planes = [abi.Plane(length=plane.length, m=plane.m) for plane in found]
        elif self.buffer.memory == Memory.USERPTR:
            self._blocks = [Block.of_pages(size) for size in self.sizes]
            self._views = [b.view if self._writable else b.view.toreadonly() for b in self._blocks]
            self.planes = [abi.Plane(length=len(b.view), m=b.address) for b in self._blocks]
        else:
            self._dmabufs = list(dmabufs)
            self.planes = [abi.Plane(m=fd) for fd in dmabufs]

    def lend(self, spans: Sequence[slice]) -> tuple[memoryview, ...]:
        if self._dmabufs:
            self._views = self._views or list(map(self._map_dmabuf, self._dmabufs, self.sizes))
            self._sync(begin=True)
        views = [view[span] for view, span in zip(self._views, spans, strict=True)]
        self._lent += views
        return tuple(map(_lease.counted, views))

    def recall(self) -> bool:
        """End the loan if nothing looks at the memory any more."""
        if self._lent:
            self._lent = _lease.release(self._lent)
        return not self._lent

    def hand_over(self) -> None:
        if self._accessed:
            self._sync(begin=False)

    def unmap(self) -> None:
        """Let go of the memory. What is still lent lasts until its last view is gone."""
        self.hand_over()
        self._views, self._lent = [], []

    def _sync(self, begin: bool) -> None:
        self._accessed = begin
        for fd in self._dmabufs:
            self._transport.sync_dmabuf(fd, begin=begin, write=self._writable)

    def _map_dmabuf(self, fd: int, size: int) -> memoryview:
        access = mmap.ACCESS_WRITE if self._writable else mmap.ACCESS_READ
        try:
            return memoryview(mmap.mmap(fd, size, access=access))
        except (OSError, ValueError) as error:
            reason = f"descriptor {fd} cannot be mapped as a DMA buffer of {size} bytes"
            code = error.errno if isinstance(error, OSError) else errno.EINVAL
            raise failure(code, self._transport.name, "mmap", reason) from None
