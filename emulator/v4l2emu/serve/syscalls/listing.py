"""Listing a real folder that has grafts: first those, and then the kernel gives its own entries."""

import contextlib
import errno
import os
import stat
import struct

from ..run.grafts import REAL_ROOT
from . import procfs
from .request import Request
from .view import View, encoded

_ENTRY = struct.Struct("=QqHB")
_MOST_LISTINGS = 1024


def node_inode(number: int) -> int:
    return 0x40000000 + number


class Listings:
    def __init__(self, view: View) -> None:
        self._view = view
        self._begun: dict[tuple[int, int, str], list[bytes]] = {}
        """The entries that are still to come, by process, descriptor and folder."""

    def opened(self, request: Request, folder: str) -> None:
        """A listing that stopped at our entries left no trace but ours."""
        for key in [key for key in self._begun if key[2] == folder and key[0] == request.process]:
            if request.link(key[1]) != folder:
                del self._begun[key]

    def read(self, request: Request) -> int | None:
        fd, address, room = request.integer(0), request.arguments[1], request.integer(2)
        folder = request.link(fd)
        if not self._view.grafts_in(folder) or procfs.position_and_flags(request.thread, fd)[0]:
            return None
        key = request.process, fd, folder
        if (entries := self._begun.pop(key, None)) is None:
            entries = self._entries(folder)
        if not entries:
            return None
        batch = b""
        while entries and len(batch) + len(entries[-1]) <= room:
            batch += entries.pop()
        if not batch:
            return -errno.EINVAL
        request.write(address, batch)
        if len(self._begun) >= _MOST_LISTINGS:
            del self._begun[next(iter(self._begun))]
        self._begun[key] = entries
        return len(batch)

    def _entries(self, folder: str) -> list[bytes]:
        entries = []
        for place in reversed(self._view.grafts_in(folder)):
            if os.path.lexists(encoded(REAL_ROOT + place.path)):
                continue  # The kernel lists the name.
            with contextlib.suppress(OSError):
                found = os.lstat(place.real)
                inode, kind = found.st_ino, stat.S_IFMT(found.st_mode)
                if node := place.node:
                    inode, kind = node_inode(os.makedev(node.major, node.minor)), stat.S_IFCHR
                name = os.path.basename(place.real)
                size = (_ENTRY.size + len(name) + 8) & ~7
                entries.append((_ENTRY.pack(inode, 0, size, kind >> 12) + name).ljust(size, b"\0"))
        return entries
