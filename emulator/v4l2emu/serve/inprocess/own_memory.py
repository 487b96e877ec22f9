"""The caller of an in-process card is this process."""

import contextlib
import ctypes
import errno
import io
import os

from v4l2kit.transport import Block

from ...core.base.caller import Caller
from ...core.base.refusal import Refusal
from ...core.base.storage import Storage

_PIPE_CHUNK = 4096  # what every system's pipe holds


def _copy(source: memoryview, target: memoryview, address: int) -> None:
    """Copy through a pipe: the system checks both addresses, where a plain copy would crash."""
    out, into = os.pipe()
    with io.FileIO(out) as reader, io.FileIO(into, "w") as writer:
        for start in range(0, len(source), _PIPE_CHUNK):
            part = slice(start, start + _PIPE_CHUNK)
            with contextlib.suppress(OSError):
                if len(source[part]) == writer.write(source[part]) == reader.readinto(target[part]):
                    continue
            raise Refusal(errno.EFAULT, f"the program has no such memory at {address + start:#x}")


def _known(address: int, size: int) -> memoryview | None:
    """The SDK's own memory needs no check."""
    block = Block.by_address.get(address)
    return block.view[:size] if block and size <= len(block.view) else None


def _unchecked(address: int, size: int) -> memoryview:
    if not 0 < address < 2 ** (8 * ctypes.sizeof(ctypes.c_void_p)) - size:
        raise Refusal(errno.EFAULT, f"the program has no memory at {address:#x}")
    return memoryview((ctypes.c_char * size).from_address(address)).cast("B")


class OwnMemory(Caller):
    def read(self, address: int, size: int) -> bytes | memoryview:
        if not size:
            return b""
        if (known := _known(address, size)) is not None:
            return known
        source, data = _unchecked(address, size), memoryview(bytearray(size))
        _copy(source, data, address)
        return data

    def write(self, address: int, data: bytes | memoryview) -> None:
        if (known := _known(address, len(data))) is not None:
            known[:] = data
        elif data:
            _copy(memoryview(data), _unchecked(address, len(data)), address)

    def probe(self, address: int, size: int) -> None:
        if _known(address, size) is None:
            super().probe(address, size)

    def import_buffer(self, fd: int) -> Storage:
        try:
            return Storage.adopt(os.dup(fd))
        except (OSError, OverflowError):
            raise Refusal(errno.EINVAL, f"the program has no descriptor {fd}") from None

    def export_buffer(self, storage: Storage, flags: int) -> int:
        if storage.fd is None:
            raise Refusal(errno.ENOTTY, "this system has no memfd to stand in for a DMA buffer")
        fd = os.dup(storage.fd)
        os.set_inheritable(fd, not flags & os.O_CLOEXEC)
        return fd
