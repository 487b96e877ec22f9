"""MMAP buffers.

Only the kernel can map something into a program, and it maps the file behind the descriptor: a
memfd for each handle. So at mmap() a buffer moves there, and we paint in it with no further copy.
It can be in one file only. An exported buffer must begin its own file, and a second handle has
another, so those mappings get a copy at each DQBUF and give one at each QBUF.
"""

import collections
import contextlib
import ctypes
import errno
import mmap
import os
import time
import weakref
import zlib
from dataclasses import dataclass, field

from ...core.base.refusal import Refusal
from ...core.base.storage import Storage
from ...core.buffers.slot import State
from ...core.device.handle import Handle
from ...core.device.mapping import Mapping
from ..run import locks
from .request import Request

_MAP_FIXED = 0x10
_mmap = ctypes.CDLL(None, use_errno=True).mmap
_mmap.restype = ctypes.c_ssize_t
_mmap.argtypes = (ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_long)
_SECONDS_TO_MAP = 1


class _Copy:
    def __init__(self, memfd: int, offset: int, storage: Storage) -> None:
        self._view = memoryview(mmap.mmap(memfd, storage.size, offset=offset))
        self.fill(storage.view)

    def fill(self, data: memoryview) -> None:
        self._view[: len(data)] = data
        self._checksum = zlib.crc32(self._view)

    def empty(self, into: memoryview) -> None:
        """Only if it has changed: the program may have written by another way."""
        if (checksum := zlib.crc32(self._view)) != self._checksum:
            self._checksum = checksum
            into[:] = self._view[: len(into)]


@dataclass
class _Whereabouts:
    home: "tuple[Window, int] | None" = None
    """Where it has moved to."""
    exported: bool = False
    copies: "dict[Window, _Copy]" = field(default_factory=dict)


@dataclass(eq=False)
class _Mapped:
    mapping: Mapping
    offset: int
    process: int
    thread: int
    made_by: float
    """We hear of mmap() before the kernel carries it out. Another thread cannot tell when."""


class Window:
    """The memfd of one handle."""

    def __init__(self, memfd: int) -> None:
        self.memfd = memfd
        self.open = True
        self.borrowed: set[Storage] = set()
        """The DMA buffers that it has queued, and of which a mapping is a copy."""
        self._inode = str(os.fstat(memfd).st_ino).encode()
        self._mapped: list[_Mapped] = []

    def add(self, request: Request, mapping: Mapping, offset: int) -> None:
        made_by = time.monotonic() + _SECONDS_TO_MAP
        self._mapped.append(_Mapped(mapping, offset, request.process, request.thread, made_by))

    def release_unmapped(self, thread: int) -> None:
        """munmap() is too common a call to stop at, so this looks when `thread` wants to know."""
        ranges = {process: self._ranges(process) for process in {m.process for m in self._mapped}}
        counted = collections.Counter[tuple[int, int]]()
        for mapped in tuple(self._mapped):
            counted[place := (mapped.process, mapped.offset)] += 1
            if counted[place] <= sum(mapped.offset in each for each in ranges[mapped.process]):
                mapped.made_by = 0
            elif mapped.thread == thread or mapped.made_by < time.monotonic():
                self._mapped.remove(mapped)
                mapped.mapping.release()

    def _ranges(self, process: int) -> list[range]:
        found = []
        with contextlib.suppress(OSError), open(f"/proc/{process}/maps", "rb") as file:
            for line in (line for line in file if b"/memfd:" in line):
                addresses, _, offset, _, inode, _ = line.split(None, 5)
                if inode == self._inode:
                    start, end = (int(address, 16) for address in addresses.split(b"-"))
                    found.append(range(int(offset, 16), int(offset, 16) + end - start))
        return found

    def close(self) -> None:
        self.open = False
        while self._mapped:
            self._mapped.pop(0).mapping.release()
        os.close(self.memfd)


class Buffers:
    def __init__(self) -> None:
        # By their memory, which is what a view of a plane leads to.
        self._known = weakref.WeakKeyDictionary[object, _Whereabouts]()

    def show(self, storage: Storage, window: Window, offset: int) -> None:
        known = self._known.setdefault(storage.view.obj, _Whereabouts())
        if known.home == (window, offset) or window in known.copies:
            return
        if os.fstat(window.memfd).st_size < offset + storage.size:
            os.ftruncate(window.memfd, offset + storage.size)
        if known.exported or (known.home and known.home[0].open):
            known.copies[window] = _Copy(window.memfd, offset, storage)
        else:
            _move(storage, window.memfd, offset)
            known.home = window, offset
            # The pages of its own file are of no use until it is exported.
            assert storage.fd is not None
            with mmap.mmap(storage.fd, storage.size) as old:
                old.madvise(mmap.MADV_REMOVE)

    def export(self, storage: Storage, access: int) -> int:
        assert storage.fd is not None
        known = self._known.setdefault(storage.view.obj, _Whereabouts())
        if known.home:
            window, offset = known.home
            _move(storage, storage.fd, 0)
            known.home = None
            if window.open:
                known.copies[window] = _Copy(window.memfd, offset, storage)
        known.exported = True
        return locks.reopen(storage.fd, access)

    def copies(self, view: memoryview) -> list[_Copy]:
        known = self._known.get(view.obj)
        if not known or not known.copies:
            return []
        known.copies = {window: copy for window, copy in known.copies.items() if window.open}
        return list(known.copies.values())


def _move(storage: Storage, fd: int, offset: int) -> None:
    """Its address stays, and so every view of it."""
    address = ctypes.addressof(ctypes.c_char.from_buffer(storage.view))
    protection = mmap.PROT_READ | mmap.PROT_WRITE
    flags = mmap.MAP_SHARED | mmap.MAP_POPULATE | _MAP_FIXED
    written = os.pwrite(fd, storage.view, offset)
    if written < storage.size or _mmap(address, storage.size, protection, flags, fd, offset) == -1:
        raise Refusal(errno.ENOMEM, "no memory to share the buffer with the program")


class BufferCaller(Request):
    """The request of an ioctl."""

    def __init__(self, request: Request, buffers: Buffers, window: Window) -> None:
        vars(self).update(vars(request))
        self._buffers, self._window = buffers, window

    def publish(self, offset: int, data: memoryview) -> None:
        for copy in self._buffers.copies(data):
            copy.fill(data)

    def collect(self, offset: int, into: memoryview) -> None:
        for copy in self._buffers.copies(into):
            copy.empty(into)

    def import_buffer(self, fd: int) -> Storage:
        storage = super().import_buffer(fd)
        for copy in self._buffers.copies(storage.view):
            copy.empty(storage.view)
            self._window.borrowed.add(storage)
        return storage

    def publish_borrowed(self, handle: Handle) -> None:
        """After an ioctl: the DMA buffers that are the program's again may hold a frame."""
        for stream in handle.context.streams:
            for slot in stream.queue.slots.values():
                if slot.state is State.DEQUEUED and not slot.prepared:
                    for storage in self._window.borrowed & {plane.storage for plane in slot.planes}:
                        self._window.borrowed.remove(storage)
                        if not stream.is_output:
                            self.publish(0, storage.view)

    def export_buffer(self, storage: Storage, flags: int) -> int:
        try:
            fd = self._buffers.export(storage, flags & os.O_ACCMODE)
            try:
                return self.listener.give(self.id, fd, flags)
            finally:
                os.close(fd)
        except OSError as error:
            reason = f"cannot give the program a descriptor: {error.strerror}"
            raise Refusal(error.errno or errno.EIO, reason) from None
