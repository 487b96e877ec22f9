"""The devices that programs have open."""

import errno
import logging
import mmap
import os
import select

from ...core.base.refusal import Refusal
from ...core.device.mapping import Mapping
from ...core.ioctls.file import File

_ALWAYS_REPORTED = select.POLLERR | select.POLLHUP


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

    def require(self, access: int) -> None:
        if self.access not in (access, os.O_RDWR):
            raise Refusal(errno.EBADF, "the device was not opened for that")

    def poll(self, events: int, *, passive: bool = False) -> int:
        events |= _ALWAYS_REPORTED
        try:
            return self.handle.poll(events, passive=passive) & events
        except Exception:
            logging.getLogger("v4l2emu").exception("a bug in the emulator failed poll")
            return select.POLLERR

    def mmap(self, offset: int, length: int, protection: int, flags: int) -> Mapping:
        if length == 0 or offset % mmap.PAGESIZE:
            raise Refusal(errno.EINVAL, "a mapping needs a length, and an offset in whole pages")
        writes = protection & mmap.PROT_WRITE and flags & mmap.MAP_SHARED
        if self.access != os.O_RDWR and (writes or self.access != os.O_RDONLY):
            raise Refusal(errno.EACCES, "the device was not opened for that")
        return self.handle.mmap(offset, length, protection, flags)
