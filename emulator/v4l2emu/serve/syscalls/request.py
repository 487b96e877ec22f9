"""One system call, and through it the memory and the descriptors of its thread."""

import errno
import functools
import logging
import mmap
import os

from ...core.base.refusal import Refusal
from ...core.base.storage import Storage
from ...model.values import signed32
from ..process import ProcessMemory
from . import kernel, procfs
from .listener import Listener, Notice

_PATH_MAX = 4096
_FIRST_LOOK = 256
_NO_MEMORY = (
    "the emulator may not reach its memory. It may be undumpable or another user's, or with "
    "kernel.yama.ptrace_scope=1 it has lost its parent. Run v4l2emu as root with CAP_SYS_PTRACE"
)
_NO_DESCRIPTORS = (
    "pidfd_getfd is forbidden here, and it takes that to have a node in an epoll set, or in a poll "
    "or select with other descriptors. Give the container CAP_SYS_PTRACE (--cap-add SYS_PTRACE)"
)


class Request(ProcessMemory):
    def __init__(self, listener: Listener, notice: Notice) -> None:
        self.listener = listener
        self.id, self.thread, _, self.arguments = notice

    def integer(self, index: int) -> int:
        """An argument that is an `int` in C."""
        return signed32(self.arguments[index] & 0xFFFFFFFF)

    def waits(self) -> bool:
        return self.listener.waits(self.id)

    def write(self, address: int, data: bytes | memoryview) -> None:
        if not self.waits():
            raise Refusal(errno.EINTR, "a signal, or the end of the program, interrupted the call")
        super().write(address, data)

    def peek(self, address: int, size: int) -> bytes | None:
        """For a call that may be none of ours: if this gives None, leave it to the kernel."""
        try:
            return bytes(self.read(address, size))
        except Refusal:
            return None

    def string(self, address: int) -> str | None:
        text, most = b"", _FIRST_LOOK
        while len(text) < _PATH_MAX:
            at = address + len(text)
            if (part := self.peek(at, min(most, mmap.PAGESIZE - at % mmap.PAGESIZE))) is None:
                break
            part, end, _ = part.partition(b"\0")
            text, most = text + part, _PATH_MAX
            if end and len(text) < _PATH_MAX:
                return text.decode(errors="surrogateescape")
        return None

    def link(self, fd: int) -> str:
        return procfs.link(self.thread, fd)

    def blocking(self, fd: int) -> bool:
        return not procfs.position_and_flags(self.thread, fd)[1] & os.O_NONBLOCK

    @functools.cached_property
    def status(self) -> procfs.Status:
        return procfs.Status(self.thread)

    @property
    def process(self) -> int:
        return self.status.number("Tgid")

    def take(self, fd: int) -> int:
        """Our own copy of one of the program's descriptors."""
        try:
            pidfd = os.pidfd_open(self.process)
            try:
                return kernel.call("pidfd_getfd", pidfd, fd, 0)
            finally:
                os.close(pidfd)
        except OSError as error:
            if error.errno not in (errno.EPERM, errno.EACCES, errno.ENOSYS):
                raise
        _warn_once(f"a call failed with EPERM: {_NO_DESCRIPTORS}")
        raise Refusal(errno.EPERM, _NO_DESCRIPTORS)

    def import_buffer(self, fd: int) -> Storage:
        link = self.link(fd) if fd >= 0 else ""
        try:
            if link.startswith("/dmabuf:"):
                return Storage.adopt(self.take(fd))
            if link.startswith("/memfd:") and not link.startswith(procfs.STAND_IN_LINK):
                # A device writes to a DMA buffer even if it was exported read-only.
                return Storage.adopt(os.open(f"/proc/{self.thread}/fd/{fd}", os.O_RDWR))
        except OSError as error:
            raise Refusal(errno.EINVAL, f"descriptor {fd}: {error.strerror}") from None
        raise Refusal(errno.EINVAL, f"descriptor {fd} is not a DMA buffer; use one from EXPBUF")

    def _unreachable(self) -> Refusal:
        _warn_once(f"a process does not see the emulated cards: {_NO_MEMORY}")
        return Refusal(errno.EFAULT, _NO_MEMORY)


@functools.cache
def _warn_once(text: str) -> None:
    logging.getLogger("v4l2emu").warning("%s.", text)
