"""The transport to a node in the file system."""

import contextlib
import errno
import fcntl
import io
import math
import mmap
import os
import re
import select
import struct
import sys
import time

from ._errors import failure, ioctl_failure
from ._loops import EventLoop
from .transport import POLLHUP, POLLPRI, Transport

# Python 3.14 drops the answer of a failed ioctl unless the argument is too long to be copied.
_ARGUMENT_ROOM = 1025 if sys.version_info >= (3, 14) else 1
_LONGEST_POLL_MS = 2**31 - 1

_NODE = re.compile(r"(video|v4l-[a-z]+|media|swradio|radio|vbi)[0-9]+")

_DMA_BUF_IOCTL_SYNC = 0x40086200
_SYNC_READ, _SYNC_WRITE, _SYNC_END = 1, 2, 4


class KernelTransport(Transport):
    """A character device, or a regular file that answers ioctls as a FUSE node does."""

    def __init__(self, path: str) -> None:
        self.name = path
        self._path = os.path.abspath(path)
        try:
            fd = os.open(path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
        except OSError as error:
            hint = "is this user in the node's group, usually 'video'?"
            raise failure(
                error.errno, path, "open", hint if error.errno == errno.EACCES else None
            ) from None
        self._file = io.FileIO(fd, "r+")

    def reopen(self) -> "KernelTransport":
        return KernelTransport(self._path)

    def neighbours(self) -> dict[str, tuple[int, int]]:
        # A graph names its nodes by number. Their folder tells the names even without sysfs.
        folder = os.path.dirname(os.path.realpath(self._path))
        paths = {self.name: self._path}
        with contextlib.suppress(OSError):
            names = sorted(filter(_NODE.fullmatch, os.listdir(folder)))
            paths = {(path := os.path.join(folder, name)): path for name in names} | paths
        found = {}
        for name, path in paths.items():
            with contextlib.suppress(OSError):
                if number := os.stat(path).st_rdev:
                    found[name] = os.major(number), os.minor(number)
        return found

    def open_neighbour(self, name: str) -> "KernelTransport":
        return KernelTransport(name)

    def fileno(self) -> int:
        try:
            return self._file.fileno()
        except ValueError:
            raise ValueError(f"{self.name} is closed") from None

    def ioctl(self, request: int, argument: bytes) -> bytes:
        size = len(argument)
        while True:
            memory = bytearray(argument.ljust(_ARGUMENT_ROOM, b"\0"))
            try:
                fcntl.ioctl(self.fileno(), request, memory)
            except InterruptedError:
                continue
            except OSError as error:
                raise ioctl_failure(error.errno, self.name, request, bytes(memory)) from None
            return bytes(memory)[:size]

    def mmap(self, offset: int, length: int, writable: bool) -> memoryview:
        access = mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ
        fd = self.fileno()
        try:
            return memoryview(mmap.mmap(fd, length, access=access, offset=offset))
        except (OSError, ValueError) as error:
            # To mmap() ENODEV is also a file that cannot be mapped. Only poll() tells an unplug.
            if self.wait(POLLPRI, 0) & POLLHUP:
                raise failure(errno.ENODEV, self.name, "mmap") from None
            if not isinstance(error, OSError):
                # Python checks the range against the size of a regular file.
                raise failure(errno.EINVAL, self.name, "mmap", str(error)) from None
            code = errno.ENOTTY if error.errno == errno.ENODEV else error.errno
            raise failure(code, self.name, "mmap") from None

    def readinto(self, memory: bytearray) -> int:
        try:
            count = self._file.readinto(memory)
        except OSError as error:
            raise failure(error.errno, self.name, "read") from None
        if count is None:
            raise failure(errno.EAGAIN, self.name, "read")
        return count

    def write(self, data: memoryview) -> int:
        try:
            return os.write(self.fileno(), data)
        except OSError as error:
            raise failure(error.errno, self.name, "write") from None

    def wait(self, events: int, timeout: float | None) -> int:
        poll = select.poll()
        if events:
            poll.register(self.fileno(), events)
        ready = poll.poll(None if timeout is None else min(timeout * 1000, _LONGEST_POLL_MS))
        return ready[0][1] if ready else 0

    async def wait_async(self, events: int, timeout: float | None) -> int:
        if revents := self.wait(events, 0):
            return revents
        loop = EventLoop.current()
        end = loop.time() + (math.inf if timeout is None else timeout)
        # No loop waits for POLLPRI, so it waits for an epoll descriptor that does.
        with select.epoll() as epoll:
            if events:
                epoll.register(self.fileno(), events)
            while not revents and (left := end - loop.time()) > 0:
                await loop.readable(epoll.fileno(), left)
                revents = sum(mask for _, mask in epoll.poll(0))
        return revents

    def now(self) -> float:
        return time.monotonic()

    def sync_dmabuf(self, fd: int, *, begin: bool, write: bool) -> None:
        flags = _SYNC_READ | (_SYNC_WRITE if write else 0) | (0 if begin else _SYNC_END)
        # A memfd stands in for a DMA buffer on an emulated card, and knows no such ioctl.
        with contextlib.suppress(OSError):
            fcntl.ioctl(fd, _DMA_BUF_IOCTL_SYNC, struct.pack("Q", flags))

    def close(self) -> None:
        self._file.close()
