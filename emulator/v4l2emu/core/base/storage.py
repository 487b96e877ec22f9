"""The memory of one buffer plane."""

import contextlib
import errno
import logging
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
        if fd is not None:
            _BY_INODE[_inode(fd)] = self

    @classmethod
    def allocate(cls, size: int, shared: bool = True) -> "Storage":
        """New zeroed memory in whole pages: if `shared`, a memfd where the system has them."""
        size = page_aligned(size)
        try:
            as_memfd = shared and hasattr(os, "memfd_create")
            return cls(size, _sealed_memfd(size) if as_memfd else None)
        except OSError as error:
            if error.errno != errno.ENOMEM:  # The program could not guess it.
                logging.getLogger("v4l2emu").warning("cannot make a buffer: %s", error.strerror)
            raise Refusal(errno.ENOMEM, f"no memory for a buffer: {error.strerror}") from None

    @classmethod
    def adopt(cls, fd: int) -> "Storage":
        """The memory behind a program's descriptor, which is ours from here on."""
        known = _BY_INODE.get(_inode(fd))
        if known is None and _cannot_shrink(fd):
            with contextlib.suppress(OSError, ValueError):
                return cls(os.fstat(fd).st_size, fd)
        else:
            os.close(fd)
        if known is None:
            raise Refusal(
                errno.EINVAL,
                "the descriptor is not a writable DMA buffer; use one from EXPBUF, "
                "or a memfd sealed with F_SEAL_SHRINK",
            )
        return known


# A program queues the same descriptors again and again, and mapping one anew faults in every page.
_BY_INODE: weakref.WeakValueDictionary[tuple[int, int], Storage] = weakref.WeakValueDictionary()


def _inode(fd: int) -> tuple[int, int]:
    status = os.fstat(fd)
    return status.st_dev, status.st_ino


def _cannot_shrink(fd: int) -> bool:
    import fcntl

    with contextlib.suppress(OSError):
        return bool(fcntl.fcntl(fd, fcntl.F_GET_SEALS) & fcntl.F_SEAL_SHRINK)
    with contextlib.suppress(OSError):
        return os.readlink(f"/proc/self/fd/{fd}").startswith("/dmabuf:")
    return False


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
