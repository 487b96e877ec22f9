"""mmap() and munmap()."""

import errno

from ..base.refusal import Refusal
from ..base.storage import PAGE, page_aligned
from ..buffers.slot import Plane
from .handle import Handle

PROT_READ, PROT_WRITE, MAP_SHARED = 1, 2, 1


class Mapping:
    """A buffer plane in a program's memory. It keeps its handle open, as in the kernel."""

    def __init__(self, handle: Handle, plane: Plane) -> None:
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


def map_plane(handle: Handle, offset: int, length: int, prot: int, flags: int) -> Mapping:
    if length <= 0 or offset % PAGE:
        raise Refusal(errno.EINVAL, "mmap() needs a length, and an offset in whole pages")
    if not handle.context.streams:
        raise Refusal(errno.ENODEV, "this node has no buffers to map")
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
