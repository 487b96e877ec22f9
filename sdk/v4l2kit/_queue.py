"""A buffer queue: allocating it, passing buffers back and forth, and freeing it."""

import contextlib
import errno
import os
import threading
import weakref
from collections.abc import Sequence

from . import abi
from ._buffers import BufferMemory, Exchange
from ._errors import BusyError, DeviceError, UnpluggedError
from ._formats import Format
from ._frame import Frame
from ._handle import Handle
from ._node import OUTPUT_TYPES

_EXPORT_FLAGS = 0o2000000 | 0o2  # Linux's O_CLOEXEC and O_RDWR


class Slot:
    """A buffer, and the frame that has it on loan."""

    def __init__(self, queue: "Queue", memory: BufferMemory, again: tuple[bytes, bytes]) -> None:
        self.queue = queue
        self.memory = memory
        self.index = memory.buffer.index
        self.again = again
        self.spans = [slice(size) for size in memory.sizes]
        self.frame: weakref.ref[Frame] | None = None

    def lend(self) -> tuple[memoryview, ...]:
        return self.memory.lend(self.spans)

    def take_back(self) -> None:
        self.frame = None
        # If the driver refuses the buffer, the next wait tries again and reports that.
        try:
            self.queue.collect()
        except DeviceError:
            return


class Queue:
    """A buffer is with the driver, on loan, or (on an output queue only) free."""

    def __init__(
        self,
        handle: Handle,
        format: Format,
        memory: abi.Memory,
        count: int,
        dmabufs: Sequence[Sequence[int]],
    ) -> None:
        self.handle = handle
        self.format = format
        self.queued = 0
        self.slots: list[Slot] = []
        self.free: list[Slot] = []
        self.on_loan: dict[int, Slot] = {}
        self._sends = format.type in OUTPUT_TYPES
        self._streaming = False
        self._exported: list[list[int]] = []
        # Frames may be released in other threads than the one that waits.
        self._lock = threading.RLock()
        self._exchange = Exchange(handle, format.type, memory, len(format.planes))
        self._request = abi.RequestBuffers(count, format.type, memory)
        granted = handle.call(abi.VIDIOC_REQBUFS, self._request).count
        try:
            self._fill(granted, dmabufs)
        except BaseException:
            self.close()
            raise

    def _fill(self, granted: int, dmabufs: Sequence[Sequence[int]]) -> None:
        if not granted:
            raise self.handle.failure(errno.ENOMEM, "REQBUFS", "the driver granted no buffers")
        if 0 < len(dmabufs) < granted:
            reason = f"the driver needs {granted} buffers, and got {len(dmabufs)} DMA buffers"
            raise self.handle.failure(errno.EINVAL, "REQBUFS", reason)
        for index in range(granted):
            memory = BufferMemory(self._exchange, index, dmabufs[index] if dmabufs else ())
            again = self._exchange.pack(memory.buffer, memory.planes)
            self.slots.append(Slot(self, memory, again))
        for slot in self.slots:
            self._recycle(slot)
        if not self._sends:
            self.start()

    def start(self) -> None:
        self.handle.call(abi.VIDIOC_STREAMON, abi.IntArg(self.format.type))
        self._streaming = True

    def discard(self) -> None:
        """Take back the output buffers that have not been sent yet, and stream on."""
        with self._lock:
            self.handle.call(abi.VIDIOC_STREAMOFF, abi.IntArg(self.format.type))
            self._streaming, self.queued = False, 0
            self.free = [slot for slot in self.slots if slot.index not in self.on_loan]
            self.start()

    def _enqueue(self, slot: Slot, packed: tuple[bytes, bytes]) -> None:
        slot.memory.hand_over()
        self._exchange.send(abi.VIDIOC_QBUF, packed)
        self.queued += 1

    def _recycle(self, slot: Slot) -> None:
        if self._sends:
            self.free.append(slot)
        else:
            self._enqueue(slot, slot.again)

    def loan(self, slot: Slot, buffer: abi.Buffer) -> Frame:
        frame = Frame(self.format, buffer, slot)
        slot.frame = weakref.ref(frame)
        self.on_loan[slot.index] = slot
        return frame

    def collect(self) -> None:
        """Recycle each buffer whose frame is released or forgotten, once no view of it is left."""
        with self._lock:
            for slot in list(self.on_loan.values()):
                if not (slot.frame and slot.frame()) and (slot.memory.recall() or self._sends):
                    self._recycle(slot)
                    del self.on_loan[slot.index]

    def receive(self) -> Frame:
        with self._lock:
            slot, buffer = self._dequeue()
            slot.spans = self._exchange.spans(buffer)
            return self.loan(slot, buffer)

    def reclaim(self) -> None:
        """Take back an output buffer that has been sent."""
        with self._lock:
            self.free.append(self._dequeue()[0])

    def _dequeue(self) -> tuple[Slot, abi.Buffer]:
        buffer = abi.Buffer.unpack(self._exchange.send(abi.VIDIOC_DQBUF, self._exchange.question))
        if buffer.index >= len(self.slots) or buffer.index in self.on_loan:
            reason = f"the driver returned buffer {buffer.index}, which it did not have"
            raise self.handle.failure(errno.EIO, "DQBUF", reason)
        self.queued -= 1
        return self.slots[buffer.index], buffer

    def lent_as(self, frame: Frame) -> bool:
        slot = self.on_loan.get(frame.index)
        return bool(slot and slot.frame and slot.frame() is frame)

    def send(self, frame: Frame, used: Sequence[int], field: abi.Field, time: abi.Timeval) -> None:
        """Queue an output frame that is on loan, which releases it."""
        with self._lock:
            slot = self.on_loan[frame.index]
            planes = zip(slot.memory.planes, used, strict=True)
            packed = self._exchange.pack(
                slot.memory.buffer.replace(field=field, timestamp=time),
                [plane.replace(bytesused=size) for plane, size in planes],
            )
            self._enqueue(slot, packed)
            del self.on_loan[slot.index]
            frame.release()
            slot.memory.recall()
            if not self._streaming:
                self.start()

    def export(self) -> list[tuple[int, ...]]:
        self._exported = self._exported or [[] for _ in self.slots]
        for index, fds in enumerate(self._exported):
            for plane in range(len(fds), len(self.format.planes)):
                request = abi.ExportBuffer(self.format.type, index, plane, _EXPORT_FLAGS)
                fds.append(self.handle.call(abi.VIDIOC_EXPBUF, request).fd)
        return list(map(tuple, self._exported))

    def close(self, keep_frames: bool = False) -> None:
        with self._lock:
            on_loan, self.on_loan = self.on_loan, {}
            for slot in on_loan.values():
                if frame := slot.frame and slot.frame():
                    frame._detach() if keep_frames else frame.release()
            for fds in self._exported:
                while fds:
                    os.close(fds.pop())
            for slot in self.slots:
                slot.memory.unmap()
            self.slots, self.free = [], []
            with contextlib.suppress(UnpluggedError):
                if self._streaming:
                    self.handle.call(abi.VIDIOC_STREAMOFF, abi.IntArg(self.format.type))
                # Before Linux 5.0, buffers that are still mapped stay until the handle is closed.
                with contextlib.suppress(BusyError):
                    self.handle.call(abi.VIDIOC_REQBUFS, self._request.replace(count=0))
