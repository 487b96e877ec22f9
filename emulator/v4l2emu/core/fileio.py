"""read() and write(), which the kernel carries out with buffers of its own."""

import errno
from typing import TYPE_CHECKING

from v4l2kit.abi import Field, Memory

from .refusal import Refusal, WouldBlock
from .slot import Slot

if TYPE_CHECKING:
    from .call import Call
    from .handle import Handle
    from .queue import Queue


class FileIo:
    """Exists from the first read(), write() or poll() until its handle is closed."""

    def __init__(self, queue: "Queue", handle: "Handle") -> None:
        stream = queue.stream
        if queue.slots:
            raise Refusal(errno.EBUSY, "buffers are allocated; free them with REQBUFS(0)")
        if stream.format.field is Field.ALTERNATE:
            raise Refusal(errno.EINVAL, "a byte stream cannot tell ALTERNATE fields apart")
        if len(stream.format.planes) > 1:
            raise Refusal(errno.EBUSY, "a byte stream needs a format with one memory plane")
        stream.node.check_link(stream)
        count = max(stream.fileio_buffers, queue.least)
        queue.allocate(count, Memory.MMAP, [stream.format.planes[0].sizeimage], least=count)
        queue.fileio, queue.owner = self, handle
        self._queue = queue
        self._unused = list(queue.slots.values())
        self._slot: Slot | None = None
        self._position = 0
        if not stream.is_output:
            while self._unused:
                queue.enqueue(self._unused.pop(0))
        queue.stream_on()

    def _current(self, call: "Call[object]") -> Slot | WouldBlock:
        if self._slot is None:
            if self._unused:
                self._slot = self._unused.pop(0)
            else:
                slot = self._queue.next_done(call)
                if isinstance(slot, WouldBlock):
                    return slot
                self._queue.dequeue()
                self._slot = slot
            self._position = 0
        return self._slot

    def _advance(self, slot: Slot, count: int, end: int) -> memoryview:
        start, self._position = self._position, min(self._position + count, end)
        return slot.planes[0].view[start : self._position]

    def _give_back(self, slot: Slot) -> None:
        self._slot = None
        self._queue.enqueue(slot)

    def read(self, call: "Call[object]", count: int) -> memoryview | WouldBlock:
        """At most the rest of one frame."""
        slot = self._current(call)
        if isinstance(slot, WouldBlock):
            return slot
        data = self._advance(slot, count, slot.planes[0].bytesused)
        if self._position == slot.planes[0].bytesused:
            self._give_back(slot)
        return data

    def write(self, call: "Call[object]", data: bytes | memoryview) -> int | WouldBlock:
        """At most the rest of one frame."""
        slot = self._current(call)
        if isinstance(slot, WouldBlock):
            return slot
        plane = slot.planes[0]
        room = self._advance(slot, len(data), plane.length)
        room[:] = data[: len(room)]
        if self._position == plane.length:
            plane.bytesused = plane.length
            self._give_back(slot)
        return len(room)
