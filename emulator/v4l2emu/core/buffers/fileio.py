"""read() and write(), which the kernel carries out with buffers of its own."""

from v4l2kit.abi import Memory

from ..base.refusal import WouldBlock
from .ops import Owner
from .queue import FileIo, Queue, Waiter
from .slot import Slot


def start(queue: Queue, owner: Owner, count: int, size: int) -> None:
    """At the first read(), write() or poll(). It lasts until that handle is closed."""
    count = max(count, queue.least)
    queue.allocate(count, Memory.MMAP, [size], least=count)
    queue.fileio, queue.owner = FileIo(list(queue.slots.values())), owner
    while queue.fileio.unused and not queue.is_output:
        queue.enqueue(queue.fileio.unused.pop(0))
    queue.stream_on()


def read(queue: Queue, waiter: Waiter, count: int) -> memoryview | WouldBlock:
    """At most the rest of one frame."""
    slot = _current(queue, waiter)
    if isinstance(slot, WouldBlock):
        return slot
    data, at_end = _advance(queue, slot, count, slot.planes[0].bytesused)
    if at_end:
        queue.enqueue(slot)
    return data


def write(
    queue: Queue, waiter: Waiter, data: bytes | memoryview, ends_frame: bool = False
) -> int | WouldBlock:
    """At most the rest of one frame. Without `ends_frame`, a frame is sent when it is full."""
    slot = _current(queue, waiter)
    if isinstance(slot, WouldBlock):
        return slot
    plane = slot.planes[0]
    assert queue.fileio
    end = (
        min(queue.fileio.position + len(data), plane.length)
        if ends_frame and len(data)
        else plane.length
    )
    room, at_end = _advance(queue, slot, len(data), end)
    room[:] = data[: len(room)]
    if at_end:
        plane.bytesused = end
        queue.enqueue(slot)
    return len(room)


def _current(queue: Queue, waiter: Waiter) -> Slot | WouldBlock:
    io = queue.fileio
    assert io
    if io.slot is None:
        if io.unused:
            slot = io.unused.pop(0)
        elif isinstance(done := queue.next_done(waiter), WouldBlock):
            return done
        else:
            slot = done
            queue.dequeue()
        io.slot, io.position = slot, 0
    return io.slot


def _advance(queue: Queue, slot: Slot, count: int, end: int) -> tuple[memoryview, bool]:
    """The next bytes of the buffer, and whether they are its last."""
    io = queue.fileio
    assert io
    start, io.position = io.position, min(io.position + count, end)
    if io.position == end:
        io.slot = None
    return slot.planes[0].view[start : io.position], io.slot is None
