"""Learning that a program has let go of an open file, without keeping that file open.

A lock taken through an open file lasts as long as the file does: through dup and fork, and until
its last descriptor is closed and its last mapping is gone, however the program ends.
"""

import fcntl
import os
import struct

_FLOCK = struct.Struct("hhqqi4x")


def reopen(fd: int, access: int) -> int:
    """A new open file for the same inode."""
    return os.open(f"/proc/self/fd/{fd}", access | os.O_CLOEXEC)


def mark(fd: int) -> int:
    """Mark the open file behind `fd`. Returns the mark."""
    byte = int.from_bytes(os.urandom(7))
    writes_only = fcntl.fcntl(fd, fcntl.F_GETFL) & os.O_ACCMODE == os.O_WRONLY
    kind = fcntl.F_WRLCK if writes_only else fcntl.F_RDLCK
    fcntl.fcntl(fd, fcntl.F_OFD_SETLK, _FLOCK.pack(kind, os.SEEK_SET, byte, 1, 0))
    return byte


def marks_another(fd: int, byte: int) -> bool:
    """Whether the marked file is still open, and is not `fd`, which has the same inode."""
    found = fcntl.fcntl(fd, fcntl.F_OFD_GETLK, _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, byte, 1, 0))
    return bool(_FLOCK.unpack(found)[0] != fcntl.F_UNLCK)
