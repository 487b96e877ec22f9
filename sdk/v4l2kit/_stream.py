"""What capture and output streams share: choosing an I/O method, and waiting for buffers."""

import contextlib
import errno
import gc
from collections.abc import Sequence
from typing import Literal, TypeAlias

from . import abi
from ._errors import DeviceError
from ._formats import Format
from ._frame import Frame
from ._handle import Handle
from ._node import OUTPUT_TYPES
from ._queue import Queue
from ._settings import Settings
from ._waiting import NAP, Closeable, Source, Steps
from .abi import BufType, Cap, Memory
from .transport import POLLERR, POLLHUP

Io: TypeAlias = Literal["mmap", "userptr", "dmabuf", "read", "write"]
DmaBufs: TypeAlias = Sequence[int | Sequence[int]]

_MEMORIES = {"mmap": Memory.MMAP, "userptr": Memory.USERPTR, "dmabuf": Memory.DMABUF}
_METHOD_REFUSED = (errno.EINVAL, errno.ENOTTY, errno.EFAULT)


class Stream(Source[Frame], Closeable):
    format: Format
    io: Io
    """The I/O method in use."""
    closed: bool

    def __init__(
        self,
        device: Settings,
        type: BufType,
        buffers: int,
        io: Io | None,
        dmabufs: DmaBufs | None,
        timeout: float | None,
    ) -> None:
        self._device = device
        self._handle = device._handle
        self._type = type
        self._plain: Io = "write" if type in OUTPUT_TYPES else "read"
        self._dmabufs = [(fds,) if isinstance(fds, int) else tuple(fds) for fds in dmabufs or ()]
        self._count = len(self._dmabufs) or buffers
        self._methods = self._methods_to_try(io)
        self._queue: Queue | None = None
        self.io = self._methods[0]
        self.timeout = timeout
        self.closed = False
        if self._count < 1:
            raise ValueError(f"a stream needs at least one buffer, not {buffers}")

    def _methods_to_try(self, io: Io | None) -> list[Io]:
        if io not in (None, self._plain, *_MEMORIES):
            raise ValueError(f"io is 'mmap', 'userptr', 'dmabuf' or {self._plain!r}, not {io!r}")
        io = io or ("dmabuf" if self._dmabufs else None)
        if (io == "dmabuf") != bool(self._dmabufs):
            raise ValueError("io='dmabuf' and dmabufs=[descriptors] go together")
        caps = self._device.info.capabilities
        offered: list[Io] = ["mmap", "userptr", "dmabuf"] if Cap.STREAMING in caps else []
        offered += [self._plain] if Cap.READWRITE in caps else []
        if methods := [way for way in offered if way == io or not (io or way == "dmabuf")]:
            return methods
        reason = f"this node has no {io or 'streaming'} I/O"
        raise self._handle.failure(errno.ENOTTY, "QUERYCAP", reason)

    def _allocate(self) -> None:
        """Set up the first I/O method that works."""
        self.format = self._device.get_format(self._type)
        if any(len(fds) != len(self.format.planes) for fds in self._dmabufs):
            raise ValueError(f"{self.format} needs {len(self.format.planes)} descriptors a buffer")
        for io in self._methods:
            self.io = io
            try:
                if self.io == self._plain:
                    self._hand_over()
                    # Only closing a handle ends read() or write(), so they get their own.
                    self._handle = Handle(self._device._handle.transport.reopen())
                else:
                    memory = _MEMORIES[self.io]
                    self._queue = Queue(
                        self._handle, self.format, memory, self._count, self._dmabufs
                    )
                return
            except DeviceError as error:
                # Another kind of memory is no cure for a stream that does not start.
                hopeless = error.errno not in _METHOD_REFUSED or error.operation == "STREAMON"
                if hopeless or self.io == self._methods[-1]:
                    raise

    def _hand_over(self) -> None:
        """v4l2loopback lets only the handle that has set the format write, until REQBUFS(0)."""
        if self._device.info.driver == "v4l2 loopback":
            with contextlib.suppress(DeviceError):
                request = abi.RequestBuffers(0, self._type, abi.Memory.MMAP)
                self._handle.call(abi.VIDIOC_REQBUFS, request)

    def _free(self, keep_frames: bool = False) -> None:
        queue, self._queue = self._queue, None
        if queue:
            queue.close(keep_frames)
        if self._handle is not self._device._handle:
            self._handle.transport.close()
            self._handle = self._device._handle

    @property
    def buffers(self) -> int:
        """How many buffers the driver granted; 0 with read() and write()."""
        return len(self._queue.slots) if self._queue else 0

    def export(self) -> list[tuple[int, ...]]:
        """DMABUF descriptors: for each buffer, one for each plane. They close with the stream."""
        self._check_open()
        if not self._queue or self.io != "mmap":
            raise self._handle.failure(errno.EINVAL, "EXPBUF", "only MMAP buffers can be exported")
        return self._queue.export()

    def close(self) -> None:
        """Stop, release every frame, and free the buffers."""
        self.closed = True
        self._free()

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError(f"the stream of {self._device.name} is closed")

    def _not_ready(self, revents: int, operation: str) -> Steps[None]:
        """poll() promised more than the driver gave. Asking again at once would spin."""
        if revents & (POLLERR | POLLHUP):
            raise self._handle.failure(errno.EIO, operation, "poll() reports an error on the queue")
        yield self._handle.transport, 0, NAP

    def _await_loans(self, queue: Queue) -> Steps[None]:
        """Wait while the program has every buffer: another thread or task may release one."""
        naps = 0
        while len(queue.on_loan) == len(queue.slots):
            yield self._handle.transport, 0, NAP
            naps += 1
            if naps == 10:
                gc.collect()  # a forgotten frame or array may be part of a cycle
            self._check_open()
            queue.collect()

    def _timed_out(self, what: str, cause: str | None = None) -> DeviceError:
        queue = self._queue
        if queue and queue.on_loan and queue.queued < 2:
            cause = (
                f"{len(queue.on_loan)} of {len(queue.slots)} buffers are held by frames, or by "
                "arrays or slices of them; release those, and keep copies instead"
            )
        reason = f"{what} in {self.timeout:g} s{f': {cause}' if cause else ''}"
        return self._handle.failure(errno.ETIMEDOUT, "DQBUF" if queue else self.io, reason)
