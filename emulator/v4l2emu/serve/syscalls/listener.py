"""Our end of the filter: the calls that programs have stopped at, and their answers."""

import contextlib
import ctypes
import fcntl
import mmap
import os
import select
import struct
from collections.abc import Iterator
from typing import NamedTuple

_RECEIVE, _SEND, _ID_VALID = 0xC0502100, 0xC0182101, 0x40082102
_ADD_FD, _SET_FLAGS = 0x40182103, 0x40082104
_CONTINUE, _AT_NUMBER, _AS_RESULT, _SYNC_WAKE_UP = 1, 1, 2, 1
_NOTICE = struct.Struct("=QI4xi12x6Q")
_ANSWER = struct.Struct("=QqiI")
_DESCRIPTOR = struct.Struct("=QIIII")
_ID = struct.Struct("=Q")
_BLANK = bytes(_NOTICE.size)
_PLACES = 1 << 16

_libc = ctypes.CDLL(None)


class Notice(NamedTuple):
    """A thread waits in a system call."""

    id: int
    thread: int
    number: int
    arguments: list[int]


def new_ledger() -> int:
    """A file for the calls that are taken and not answered, so that another process can go on."""
    fd = os.memfd_create("v4l2-ledger")
    os.ftruncate(fd, _PLACES * _NOTICE.size)
    return fd


class Listener:
    """An answer to a call that has ended meanwhile is dropped."""

    def __init__(self, fd: int, ledger: int) -> None:
        self.fd = fd
        self._ledger = mmap.mmap(ledger, 0)
        # The kernel writes to the first place itself, so a call is in the ledger from the start.
        self._inbox = ctypes.byref(ctypes.c_char.from_buffer(self._ledger))
        self._free: list[int] = []
        self._used = 0
        self._interest = (ctypes.c_int * 2)(fd, select.POLLIN)
        with contextlib.suppress(OSError):  # From Linux 6.6, the two sides can share one CPU.
            fcntl.ioctl(fd, _SET_FLAGS, _SYNC_WAKE_UP)

    def poll(self, nanoseconds: int = 0) -> int:
        """POLLIN if there is a call to receive; POLLHUP once no process has the filter."""
        timeout = struct.pack("=qq", *divmod(nanoseconds, 10**9))
        return self._interest[1] >> 16 if _libc.ppoll(self._interest, 1, timeout, None) > 0 else 0

    def receive(self) -> Notice | None:
        """The one before must have been answered, or entered with `keep`."""
        self._ledger[: _NOTICE.size] = _BLANK
        if _libc.ioctl(self.fd, ctypes.c_ulong(_RECEIVE), self._inbox) < 0:
            return None
        return self._notice(0)

    def keep(self) -> int:
        """Enter the last call in the ledger, until `strike` is given the result."""
        if not self._free:
            self._used += 1
            self._free.append(self._used * _NOTICE.size)
        self._ledger.move(self._free[-1], 0, _NOTICE.size)
        return self._free.pop()

    def strike(self, place: int) -> None:
        self._free.append(place)

    def left_over(self) -> Iterator[Notice]:
        """The calls that another process took, and that still wait."""
        for index in range(_PLACES):
            notice = self._notice(index * _NOTICE.size)
            if index and not notice.id:
                return
            if self.waits(notice.id):
                yield notice

    def _notice(self, place: int) -> Notice:
        id, thread, number, *arguments = _NOTICE.unpack_from(self._ledger, place)
        return Notice(id, thread, number, arguments)

    def waits(self, id: int) -> bool:
        """While it does, the thread's number cannot have passed to another."""
        return bool(_libc.ioctl(self.fd, ctypes.c_ulong(_ID_VALID), _ID.pack(id)) == 0)

    def answer(self, id: int, result: int | None) -> None:
        """A number, minus an errno, or None for the kernel to carry out the call itself."""
        if result is None:
            answer = _ANSWER.pack(id, 0, 0, _CONTINUE)
        else:
            answer = _ANSWER.pack(id, max(result, 0), min(result, 0), 0)
        _libc.ioctl(self.fd, ctypes.c_ulong(_SEND), answer)

    def give(
        self, id: int, fd: int, flags: int, *, at: int | None = None, as_result: bool = False
    ) -> int:
        """Copy a descriptor into the program, and return its number there. OSError if it cannot."""
        how = (0 if at is None else _AT_NUMBER) | (_AS_RESULT if as_result else 0)
        request = bytearray(_DESCRIPTOR.pack(id, how, fd, at or 0, flags & os.O_CLOEXEC))
        number: int = fcntl.ioctl(self.fd, _ADD_FD, request)
        return number
