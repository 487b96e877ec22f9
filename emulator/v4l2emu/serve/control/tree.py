"""The control tree: a folder for each node, with files to `cat` and to `echo` into."""

import errno
import itertools
import logging
import os
import stat
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import pyfuse3

from ...core.base.state import NodeState, OperatorError
from ...core.machine.machine import Machine
from ...model.errors import ModelError
from ...model.scenario import scenario_document
from ..loop import Loop
from .wording import describe

_PER_NODE = 16


def _plug(machine: Machine, node: str, text: str) -> None:
    if text not in ("0", "1"):
        raise OperatorError("write 0 to unplug, or 1 to plug in")
    (machine.replug if text == "1" else machine.unplug)(node)


def _inject(machine: Machine, node: str, text: str) -> None:
    if text in ("", "none"):
        machine.clear_faults()
    else:
        machine.inject(node, *scenario_document(text), None)


class _File(NamedTuple):
    name: bytes
    show: Callable[[NodeState], str]
    store: Callable[[Machine, str, str], None] | None = None


_FILES = (
    _File(b"state", describe),
    _File(
        b"signal",
        lambda state: state.signal or "",
        lambda machine, node, text: machine.set_signal(node, text, None),
    ),
    _File(b"plugged", lambda state: str(int(state.plugged)), _plug),
    _File(b"faults", lambda state: "\n".join(state.faults), _inject),
)


class Tree(pyfuse3.Operations):
    """Inode 1 is the root. A node's folder is at a multiple of 16, and its files follow it."""

    def __init__(self, loop: Loop) -> None:
        super().__init__()
        self._loop = loop
        self._nodes = loop.machine.nodes
        self._born = time.time_ns()
        self._handles = itertools.count(1)
        self._open: dict[int, tuple[int, bytes]] = {}

    def _children(self, inode: int) -> dict[bytes, int]:
        if inode == pyfuse3.ROOT_INODE:
            named = self._loop.machine.by_name()
            numbered = enumerate(self._nodes, 1)
            return {n.name.encode(): i * _PER_NODE for i, n in numbered if named[n.name] is n}
        return {file.name: inode + n for n, file in enumerate(_FILES, 1)}

    def _file(self, inode: int) -> tuple[str, _File]:
        return self._nodes[inode // _PER_NODE - 1].name, _FILES[inode % _PER_NODE - 1]

    async def getattr(self, inode: Any, ctx: Any = None) -> pyfuse3.EntryAttributes:
        entry: Any = pyfuse3.EntryAttributes()
        entry.st_ino, entry.st_uid, entry.st_gid = inode, os.geteuid(), os.getegid()
        entry.entry_timeout = 0  # A replug may give a name to another node.
        entry.st_atime_ns = entry.st_mtime_ns = entry.st_ctime_ns = self._born
        if inode == pyfuse3.ROOT_INODE or inode % _PER_NODE == 0:
            entry.st_mode = stat.S_IFDIR | 0o500
        else:
            # As in sysfs, a file claims one page whatever it holds.
            entry.st_mode = stat.S_IFREG | (0o600 if self._file(inode)[1].store else 0o400)
            entry.st_size = 4096
        attributes: pyfuse3.EntryAttributes = entry
        return attributes

    async def setattr(self, inode: Any, attr: Any, fields: Any, fh: Any, ctx: Any) -> Any:
        return await self.getattr(inode)

    async def lookup(self, parent_inode: Any, name: Any, ctx: Any = None) -> Any:
        if name not in (children := self._children(parent_inode)):
            raise pyfuse3.FUSEError(errno.ENOENT)
        return await self.getattr(children[name])

    async def opendir(self, inode: Any, ctx: Any) -> Any:
        return inode

    async def readdir(self, fh: Any, start_id: int, token: Any) -> None:
        for position, (name, inode) in list(enumerate(self._children(fh).items(), 1))[start_id:]:
            if not pyfuse3.readdir_reply(token, name, await self.getattr(inode), position):
                return

    async def open(self, inode: Any, flags: Any, ctx: Any) -> pyfuse3.FileInfo:
        node, file = self._file(inode)
        if flags & os.O_ACCMODE != os.O_RDONLY and not file.store:
            raise pyfuse3.FUSEError(errno.EACCES)
        with self._loop as machine:
            text = file.show(machine.state(node))
        handle: Any = next(self._handles)
        self._open[handle] = inode, f"{text}\n".encode() if text else b""
        return pyfuse3.FileInfo(fh=handle, direct_io=True, keep_cache=False)

    async def read(self, fh: Any, off: int, size: int) -> bytes:
        return self._open[fh][1][off : off + size]

    async def write(self, fh: Any, off: int, buf: bytes) -> int:
        node, file = self._file(self._open[fh][0])
        assert file.store
        try:
            with self._loop as machine:
                file.store(machine, node, buf.decode(errors="replace").strip())
        except (OperatorError, ModelError) as error:
            # write() can only say EINVAL, so the reason goes where the emulator's messages go.
            logging.getLogger("v4l2emu").warning("%s/%s: %s", node, file.name.decode(), error)
            raise pyfuse3.FUSEError(errno.EINVAL) from None
        return len(buf)

    async def release(self, fh: Any) -> None:
        del self._open[fh]
