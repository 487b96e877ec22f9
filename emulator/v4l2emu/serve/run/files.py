"""The devices that programs have open."""

import errno
import logging
import mmap
import os
import select
from collections.abc import Callable
from typing import NamedTuple

from v4l2kit.commands import shortage

from ...core.base.caller import Caller
from ...core.base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ...core.device.mapping import Mapping
from ...core.ioctls.call import Call
from ...core.ioctls.dispatch import ioctl_name
from ...core.ioctls.file import File

_ALWAYS_REPORTED = select.POLLERR | select.POLLHUP
_MAX_WRITE = 1 << 28  # Beyond any frame. A write may be short.
_log = logging.getLogger("v4l2emu")

Attempt = Callable[[], int | WouldBlock]
"""Gives the result of a system call, once it has stored its answer in the program's memory."""


class Work(NamedTuple):
    """A system call that may have to wait."""

    attempt: Attempt
    interrupt: Callable[[], None] = lambda: None


def errno_for(error: Exception) -> int:
    """Log what we did not expect of a call, which then fails with the result."""
    if shortage(error):
        _log.warning("a call failed", exc_info=error)
        return errno.ENOMEM
    _log.error("a bug in the emulator failed a call", exc_info=error)
    return errno.EIO


class OpenFile:
    """One open(), and the checks that the kernel makes before it calls a driver.

    The handle is closed when the last descriptor is gone and no call is under way.
    """

    def __init__(self, handle: File, access: int, node_file: int | None) -> None:
        self.handle = handle
        self.access = access
        self.node_file = node_file
        """The node's file in the tree, as the program opened it. It holds the program's locks."""
        self._holders = 1

    def hold(self) -> "OpenFile":
        self._holders += 1
        return self

    def let_go(self) -> None:
        self._holders -= 1
        if not self._holders:
            self.handle.close()
            if self.node_file is not None:
                os.close(self.node_file)

    def refuse(self, call: str | int, refusal: Refusal, **request: object) -> Refusal:
        """Trace what the kernel refuses before or after a driver. A number is that of an ioctl."""
        self.handle.record(call if isinstance(call, str) else ioctl_name(call), refusal, **request)
        return refusal

    def _require(self, call: str, access: int, count: int) -> None:
        if self.access not in (access, os.O_RDWR):
            refusal = Refusal(errno.EBADF, f"the node was not opened for {call}(); use O_RDWR")
            raise self.refuse(call, refusal, count=count)

    def _store(
        self, call: str | int, caller: Caller, address: int, data: bytes | memoryview
    ) -> None:
        try:
            caller.write(address, data)
        except Refusal as refusal:
            raise self.refuse(call, refusal) from None

    def ioctl(self, caller: Caller, number: int, address: int, data: bytes, blocking: bool) -> Work:
        call = self.handle.ioctl(number, data, caller, blocking=blocking)

        def attempt() -> int | WouldBlock:
            try:
                answer = call.attempt()
            except Refusal as refusal:
                if refusal.answer is not None:
                    self._store(number, caller, address, refusal.answer.pack())
                raise
            if answer is WOULD_BLOCK:
                return answer
            self._store(number, caller, address, answer)
            return 0

        return Work(attempt, call.interrupt)

    def read(self, caller: Caller, address: int, size: int, blocking: bool) -> Work:
        self._require("read", os.O_RDONLY, size)
        call = self.handle.read(size, blocking=blocking)

        def attempt() -> int | WouldBlock:
            data = call.attempt()
            if data is WOULD_BLOCK:
                return data
            self._store("read", caller, address, data)
            return len(data)

        return Work(attempt, call.interrupt)

    def write(self, caller: Caller, address: int, size: int, blocking: bool) -> Work:
        self._require("write", os.O_WRONLY, size)
        call: Call[int] | None = None

        def attempt() -> int | WouldBlock:
            nonlocal call
            if call is None:
                try:
                    data = caller.read(address, min(size, _MAX_WRITE))
                except Refusal as refusal:
                    raise self.refuse("write", refusal, count=size) from None
                call = self.handle.write(data, blocking=blocking)
            return call.attempt()

        return Work(attempt, lambda: call.interrupt() if call else None)

    def poll(self, events: int, *, passive: bool = False) -> int:
        events |= _ALWAYS_REPORTED
        try:
            return self.handle.poll(events, passive=passive) & events
        except Exception:
            _log.exception("a bug in the emulator failed poll")
            return select.POLLERR

    def mmap(self, offset: int, length: int, protection: int, flags: int) -> Mapping:
        writes = protection & mmap.PROT_WRITE and flags & mmap.MAP_SHARED
        if length == 0 or offset % mmap.PAGESIZE:
            refusal = Refusal(
                errno.EINVAL, "a mapping needs a length, and an offset in whole pages"
            )
        elif self.access != os.O_RDWR and (writes or self.access != os.O_RDONLY):
            refusal = Refusal(errno.EACCES, "the node was not opened for this mapping; use O_RDWR")
        else:
            return self.handle.mmap(offset, length, protection, flags)
        raise self.refuse("mmap", refusal, offset=offset, length=length)
