"""The calls on a handle that are not ioctls: open, read, write, mmap, munmap and close."""

import errno
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from ..model.node import Io
from .call import Call
from .fileio import FileIo
from .refusal import Refusal, WouldBlock
from .slot import Plane
from .storage import PAGE, page_aligned

if TYPE_CHECKING:
    from .handle import Handle

_T = TypeVar("_T")
PROT_READ, PROT_WRITE, MAP_SHARED = 1, 2, 1


class _Immediate(Call[_T]):
    def __init__(self, handle: "Handle", name: str, work: Callable[[], _T]) -> None:
        super().__init__(handle, name, blocking=False)
        self._work = work

    def _perform(self) -> _T:
        return self._work()


def immediately(handle: "Handle", name: str, work: Callable[[], _T], **request: object) -> _T:
    """Carry out a call that never waits."""
    call = _Immediate(handle, name, work)
    call.request = request or None
    result = call.attempt()
    assert not isinstance(result, WouldBlock)
    return result


def _fileio(call: Call[object], writing: bool) -> FileIo:
    streams = [stream for stream in call.context.streams if stream.is_output == writing]
    if not streams or Io.READ_WRITE not in call.node.io:
        raise Refusal(errno.EINVAL, f"this node has no {call.name}(); see QUERYCAP")
    queue = streams[0].queue
    queue.check_owner(call.handle)
    if not queue.fileio and call.node.level.failed_fileio_disowns:
        queue.owner = None
    return queue.fileio or FileIo(queue, call.handle)


class Read(Call[memoryview]):
    def __init__(self, handle: "Handle", count: int, blocking: bool) -> None:
        super().__init__(handle, "read", blocking)
        self._count = count
        self.request = {"count": count}

    def _perform(self) -> memoryview | WouldBlock:
        data = _fileio(self, writing=False).read(self, self._count)
        if not isinstance(data, WouldBlock):
            self.answer = {"count": len(data)}
        return data


class Write(Call[int]):
    def __init__(self, handle: "Handle", data: bytes | memoryview, blocking: bool) -> None:
        super().__init__(handle, "write", blocking)
        self._data = data
        self.request = {"count": len(data)}

    def _perform(self) -> int | WouldBlock:
        count = _fileio(self, writing=True).write(self, self._data)
        if not isinstance(count, WouldBlock):
            self.answer = {"count": count}
        return count


class Mapping:
    """A buffer plane in a program's memory. It keeps its handle open, as in the kernel."""

    def __init__(self, handle: "Handle", plane: Plane) -> None:
        assert plane.storage
        self.storage = plane.storage
        self._handle: Handle | None = handle
        self._plane = plane
        plane.mappings += 1
        handle.hold()

    def release(self) -> None:
        if handle := self._handle:
            self._handle = None
            self._plane.mappings -= 1
            handle.record("munmap", offset=self._plane.m)
            handle.let_go()


def map_plane(handle: "Handle", offset: int, length: int, prot: int, flags: int) -> Mapping:
    if length <= 0 or offset % PAGE:
        raise Refusal(errno.EINVAL, "mmap() needs a length, and an offset in whole pages")
    if not handle.context.streams:
        raise Refusal(errno.ENODEV, "a sub-device has no buffers to map")
    if not flags & MAP_SHARED:
        raise Refusal(errno.EINVAL, "a buffer must be mapped with MAP_SHARED")
    streams = handle.context.streams
    stream = next((each for each in streams if each.queue.plane_at(offset)), streams[0])
    if not prot & (PROT_WRITE if stream.is_output else PROT_READ):
        needed = "PROT_WRITE" if stream.is_output else "PROT_READ"
        raise Refusal(errno.EINVAL, f"a buffer of this queue must be mapped with {needed}")
    stream.queue.check_no_fileio()
    if (plane := stream.queue.plane_at(offset)) is None:
        raise Refusal(errno.EINVAL, f"no MMAP buffer is at offset {offset:#x}; ask QUERYBUF")
    if length > page_aligned(plane.length):
        raise Refusal(errno.EINVAL, f"the buffer has {plane.length} bytes, not {length}")
    return Mapping(handle, plane)
