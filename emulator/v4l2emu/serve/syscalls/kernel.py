"""The system calls of our own that Python's library lacks."""

import ctypes
import os

from .numbers import NATIVE

AT_FDCWD, AT_SYMLINK_NOFOLLOW, AT_EACCESS, AT_EMPTY_PATH = -100, 0x100, 0x200, 0x1000

_syscall = ctypes.CDLL(None, use_errno=True).syscall
_syscall.restype = ctypes.c_long


def call(name: str, *arguments: int | bytes | bytearray) -> int:
    """Bytes go by their address, and the kernel may fill a bytearray. OSError if it fails."""
    result: int = _syscall(*map(_argument, (NATIVE.numbers[name], *arguments)))
    if result < 0:
        code = ctypes.get_errno()
        raise OSError(code, os.strerror(code))
    return result


def _argument(value: int | bytes | bytearray) -> object:
    if isinstance(value, bytearray):
        return (ctypes.c_char * len(value)).from_buffer(value)
    return ctypes.c_long(value) if isinstance(value, int) else value
