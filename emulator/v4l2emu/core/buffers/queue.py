"""The buffer queue of one stream, with the rules of the kernel's videobuf2."""

import collections
import errno
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

from v4l2kit.abi import BufFlag, Memory
from v4l2kit.transport import POLLERR

from ..base.polling import READABLE, WRITABLE
from ..base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ..base.storage import Storage, page_aligned
from .ops import Budget, Driver, Engine, Owner
from .slot import Plane, Slot, State

MAX_QUEUE_MEMORY = 1 << 30
MAX_MACHINE_MEMORY = 8 << 30
_LAST = int(BufFlag.LAST)


def check_plane_size(size: int) -> None:
    if size > MAX_QUEUE_MEMORY:
        raise Refusal(errno.ENOMEM, f"a plane holds at most {MAX_QUEUE_MEMORY >> 30} GiB")


class Waiter(Protocol):
    """A call that wants a buffer. When it ends, it takes itself off the queue that it waits on."""

    blocking: bool
    waits_on: "Queue | None"


@dataclass
class FileIo:
    """How far read() or write() has got."""

    unused: list[Slot]
    slot: Slot | None = None
    position: int = 0


@dataclass(eq=False)
class Queue:
    driver: Driver
    budget: Budget
    is_output: bool
    least: int
    most: int
    min_queued: int = 0
    """The engine starts once so many are queued."""
    first_offset: int = 0
    engine: Engine = field(init=False)

    def __post_init__(self) -> None:
        self.slots: dict[int, Slot] = {}
        self.memory = Memory(0)
        self.busy = False
        self.owner: Owner | None = None
        self.fileio: FileIo | None = None
        self.streaming = False
        self.started = False
        self.queued: collections.deque[Slot] = collections.deque()
        self.done: collections.deque[Slot] = collections.deque()
        self.nothing_queued_yet = False
        self.last_dequeued = False
        self.waiter: Waiter | None = None

    def check_owner(self, handle: Owner) -> None:
        if self.owner is not None and self.owner is not handle:
            raise Refusal(
                errno.EBUSY,
                "another file handle owns the buffers; it must free them with REQBUFS(0) or close",
            )

    def check_no_fileio(self) -> None:
        if self.fileio:
            verb = "write" if self.is_output else "read"
            raise Refusal(
                errno.EBUSY,
                f"{verb}() is in use, or was started by a poll() before REQBUFS; "
                "close the handle that did so",
            )

    def allocate(self, count: int, memory: Memory, sizes: Sequence[int], least: int = 1) -> range:
        """Add up to `count` buffers, and at least `least`. Returns their indexes."""
        indexes = self._free_indexes(count)
        if memory is Memory.MMAP and not self.is_output:
            sizes = [*sizes[:-1], sizes[-1] + self.driver.padding()]
        each = sum(map(page_aligned, sizes))
        used = sum(map(_memory_of, self.slots.values()))
        room = min(MAX_QUEUE_MEMORY - used, MAX_MACHINE_MEMORY - self.budget.buffer_memory)
        indexes = indexes[: room // each]
        if len(indexes) < least:
            raise Refusal(
                errno.ENOMEM,
                f"no room for {least} more buffers of {each} bytes: a queue holds at most "
                f"{MAX_QUEUE_MEMORY >> 30} GiB, and all together {MAX_MACHINE_MEMORY >> 30} GiB",
            )
        slots = [Slot(index, [Plane(size, size) for size in sizes]) for index in indexes]
        if memory is Memory.MMAP:
            self._place([plane for slot in slots for plane in slot.planes])
        if not self.slots:
            self.nothing_queued_yet = not self.is_output
        self.slots.update((slot.index, slot) for slot in slots)
        self.budget.buffer_memory += each * len(slots)
        self.memory, self.busy = memory, True
        self.engine.prepare()
        return indexes

    def _place(self, planes: list[Plane]) -> None:
        """Give each plane its memory, and an offset in the next gap between those that exist."""
        taken = sorted(self._mmap_planes(), key=lambda plane: -plane.m)
        offset = self.first_offset
        for plane in planes:
            size = page_aligned(plane.length)
            while taken and taken[-1].m < offset + size:
                other = taken.pop()
                offset = other.m + page_aligned(other.length)
            if offset + size > self.first_offset + MAX_QUEUE_MEMORY:
                raise Refusal(errno.ENOMEM, "no gap is large enough; free all with REQBUFS(0)")
            plane.storage, plane.m = Storage.allocate(size), offset
            offset += size

    def _free_indexes(self, count: int) -> range:
        """The first run of `count` free indexes, or else the longest."""
        best, start = range(0), 0
        for taken in (*sorted(self.slots), self.most):
            run = range(start, min(taken, start + count))
            best, start = max(best, run, key=len), taken + 1
        return best

    def _mmap_planes(self) -> list[Plane]:
        slots = self.slots.values() if self.memory is Memory.MMAP else ()
        return [plane for slot in slots for plane in slot.planes]

    def plane_at(self, offset: int) -> Plane | None:
        return next((plane for plane in self._mmap_planes() if plane.m == offset), None)

    def remove(self, indexes: Sequence[int]) -> None:
        """Free buffers. Their memory lives on while a program has it mapped."""
        for index in indexes:
            self.budget.buffer_memory -= _memory_of(self.slots.pop(index))
        if not self.slots:
            self.memory = Memory(0)

    def release(self) -> None:
        """Stop, and free every buffer."""
        self.stream_off()
        self.remove(list(self.slots))
        self.busy, self.owner, self.fileio = False, None, None

    def enqueue(self, slot: Slot) -> None:
        slot.state, slot.prepared, slot.damaged = State.QUEUED, False, False
        self.queued.append(slot)
        self.nothing_queued_yet = False
        if self.started:
            self.engine.wake()
        else:
            self._start_if_ready()

    def stream_on(self) -> None:
        if self.streaming:
            return
        if len(self.slots) < max(1, self.min_queued):
            raise Refusal(errno.EINVAL, "too few buffers are allocated; call REQBUFS first")
        self.driver.check_link()
        self.streaming = True
        self.driver.switched()
        self._start_if_ready()

    def _start_if_ready(self) -> None:
        if self.streaming and len(self.queued) >= self.min_queued:
            self.started = True
            self.engine.start()

    def stream_off(self) -> None:
        """Stop, and give every buffer back to the program."""
        was_streaming, was_started = self.streaming, self.started
        self.streaming = self.started = self.last_dequeued = False
        if was_started:
            self.engine.stop()
        self.nothing_queued_yet = not self.is_output
        self.queued.clear()
        self.done.clear()
        for slot in self.slots.values():
            slot.state, slot.prepared, slot.damaged = State.DEQUEUED, False, False
        if was_streaming:
            self.driver.switched()

    def complete(self) -> None:
        """The engine is done with the oldest queued buffer."""
        slot = self.queued.popleft()
        slot.state = State.DONE
        self.done.append(slot)
        self.driver.completed(slot)

    def next_done(self, call: Waiter) -> Slot | WouldBlock:
        """The buffer that `dequeue` would take."""
        if self.waiter not in (None, call):
            raise Refusal(errno.EBUSY, "another thread already waits for a buffer of this queue")
        if not self.streaming:
            raise Refusal(errno.EINVAL, "the queue is not streaming; call STREAMON first")
        if self.last_dequeued:
            raise Refusal(errno.EPIPE, "the last buffer was dequeued; the command START goes on")
        if self._has_done():
            return self.done[0]
        self.driver.awaited()
        if not call.blocking:
            cause = self.hindrance() or "wait for it with poll()"
            raise Refusal(errno.EAGAIN, f"no buffer is done: {cause}")
        self.waiter, call.waits_on = call, self
        return WOULD_BLOCK

    def _has_done(self) -> bool:
        if not self.done and self.started:
            self.engine.pull()
        return bool(self.done)

    def hindrance(self) -> str:
        """Why no buffer will be done until something changes, if that is so."""
        if not self.queued:
            return "none is queued; give one back with QBUF"
        if not self.started:
            return f"frames begin once {self.min_queued} buffers are queued"
        return self.engine.hindrance()

    def dequeue(self) -> None:
        slot = self.done.popleft()
        slot.state, slot.damaged = State.DEQUEUED, False
        if slot.flags & _LAST and not self.is_output:
            self.last_dequeued = True

    def poll(self) -> int:
        """The readiness of a queue that was asked about its own direction."""
        if not self.streaming or self.nothing_queued_yet:
            return POLLERR
        if not self.is_output:
            return READABLE if self._has_done() else 0
        room = self.fileio and len(self.queued) + len(self.done) < len(self.slots)
        return WRITABLE if room or self._has_done() else 0


def _memory_of(slot: Slot) -> int:
    return sum(page_aligned(plane.least) for plane in slot.planes)
