"""The memory of one buffer plane."""

import errno
import mmap
import os
import weakref

from .refusal import Refusal

PAGE = 4096 if os.name == "nt" else mmap.PAGESIZE


def page_aligned(size: int) -> int:
    return size + -size % PAGE


class Storage:
    """Memory that can be shared with a program. It is freed with the last reference to it."""

    def __init__(self, size: int, fd: int | None) -> None:
        """Map `fd`, which is ours from here on, or anonymous memory."""
        if fd is not None:
            weakref.finalize(self, os.close, fd)
        self.fd = fd
        self.size = size
        self.view = memoryview(mmap.mmap(-1 if fd is None else fd, size))

    @classmethod
    def allocate(cls, size: int) -> "Storage":
        """New zeroed memory in whole pages: a memfd where the system has them."""
        size = page_aligned(size)
        try:
            return cls(size, _sealed_memfd(size) if hasattr(os, "memfd_create") else None)
        except OSError as error:
            raise Refusal(errno.ENOMEM, f"no memory for a buffer: {error.strerror}") from None

    @classmethod
    def adopt(cls, fd: int) -> "Storage":
        """The memory behind a program's descriptor, which is ours from here on."""
        try:
            size = os.fstat(fd).st_size
            return cls(size, fd)
        except (OSError, ValueError):
            raise Refusal(errno.EINVAL, "the descriptor is not a DMA buffer or a memfd") from None


def _sealed_memfd(size: int) -> int:
    import fcntl

    fd = os.memfd_create("v4l2emu-buffer", os.MFD_CLOEXEC | os.MFD_ALLOW_SEALING)
    try:
        os.ftruncate(fd, size)
        # A program that could shrink the file would end the emulator with SIGBUS.
        fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_GROW)
    except OSError:
        os.close(fd)
        raise
    return fd
