"""The memory of another process, which waits in a system call while we reach into it."""

import abc
import contextlib
import ctypes
import errno
from contextlib import AbstractContextManager
from typing import Any

from ..core.base.caller import Caller
from ..core.base.refusal import Refusal

_libc = ctypes.CDLL(None, use_errno=True)
_Iovec = ctypes.c_size_t * 2
_VECTORS = ctypes.c_void_p, ctypes.c_ulong
for _function in (_libc.process_vm_readv, _libc.process_vm_writev):
    _function.restype = ctypes.c_ssize_t
    _function.argtypes = (ctypes.c_int, *_VECTORS, *_VECTORS, ctypes.c_ulong)
_ADDRESSES = 1 << 8 * ctypes.sizeof(ctypes.c_void_p)


class ProcessMemory(Caller):
    """Lives for one call, and touches only the addresses that come from it."""

    around_access: AbstractContextManager[None] = contextlib.nullcontext()

    def __init__(self, thread: int) -> None:
        self.thread = thread

    @abc.abstractmethod
    def _unreachable(self) -> Refusal:
        """We may not reach into this process."""

    def read(self, address: int, size: int) -> bytes | memoryview:
        data = memoryview(bytearray(size))
        self._copy(_libc.process_vm_readv, data, address)
        return data

    def write(self, address: int, data: bytes | memoryview) -> None:
        view = memoryview(data)
        # ctypes gives the address only of what is writable.
        source = memoryview(bytearray(view)) if view.readonly else view
        self._copy(_libc.process_vm_writev, source, address)

    def _copy(self, function: Any, ours: memoryview, address: int) -> None:
        size = ours.nbytes
        if not size:
            return
        if not self.thread:
            raise self._unreachable()
        if address + size <= _ADDRESSES:
            local = _Iovec(ctypes.addressof(ctypes.c_char.from_buffer(ours)), size)
            with self.around_access:
                copied = function(self.thread, local, 1, _Iovec(address, size), 1, 0)
            if copied == size:
                return
            if copied < 0 and ctypes.get_errno() in (errno.EPERM, errno.EACCES, errno.ENOSYS):
                raise self._unreachable()
        raise Refusal(errno.EFAULT, f"the program has no such memory at {address:#x}")
