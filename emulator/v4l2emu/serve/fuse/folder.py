"""The mounted folder: a regular file for each node that is plugged in."""

import errno
import itertools
import os
import stat
import time

from ...core.base.storage import PAGE
from ...core.device.node import Node
from ..loop import Loop
from . import protocol as fuse
from .channel import Channel, Handlers
from .pages import FILE_SIZE
from .protocol import InHeader, Opcode

_CHANGES = Opcode.SYMLINK, Opcode.MKNOD, Opcode.MKDIR, Opcode.UNLINK, Opcode.RENAME, Opcode.LINK
_FIRST_INO = fuse.ROOT_ID + 1


class Folder:
    """The kernel may keep no name or attribute, so that an unplugged node vanishes at once."""

    def __init__(self, loop: Loop, channel: Channel, allow_other: bool) -> None:
        self._channel = channel
        self._nodes = loop.machine.nodes
        self._generations = itertools.count(1)
        now = int(time.time())
        self._attr = fuse.Attr(atime=now, mtime=now, ctime=now, uid=os.getuid(), gid=os.getgid())
        self._permitted = 0o777 if allow_other else 0o700
        self.handlers: Handlers = {
            Opcode.LOOKUP: self._lookup,
            Opcode.GETATTR: self._getattr,
            Opcode.SETATTR: self._setattr,
            Opcode.STATFS: self._statfs,
            Opcode.OPENDIR: lambda header, _: channel.reply(header.unique, fuse.OpenOut().pack()),
            Opcode.READDIR: self._readdir,
            Opcode.RELEASEDIR: lambda header, _: channel.reply(header.unique),
            **dict.fromkeys(_CHANGES, lambda header, _: channel.fail(header.unique, errno.EPERM)),
        }

    def node(self, inode: int) -> Node:
        return self._nodes[self._index(inode)]

    def _index(self, inode: int) -> int:
        return (inode - _FIRST_INO) % len(self._nodes)

    def _attributes(self, inode: int) -> fuse.Attr:
        if inode == fuse.ROOT_ID:
            mode = stat.S_IFDIR | 0o755 & self._permitted
            return self._attr.replace(ino=inode, mode=mode, nlink=2)
        mode = stat.S_IFREG | 0o666 & self._permitted
        ino = _FIRST_INO + self._index(inode)
        return self._attr.replace(ino=ino, mode=mode, nlink=1, size=FILE_SIZE)

    def _present(self) -> dict[bytes, int]:
        numbered = enumerate(self._nodes, _FIRST_INO)
        return {node.name.encode(): ino for ino, node in numbered if node.present}

    def _lookup(self, header: InHeader, body: bytes) -> None:
        inode = self._present().get(body.partition(b"\0")[0])
        if inode is None:
            self._channel.fail(header.unique, errno.ENOENT)
            return
        if self.node(inode).spec.type.is_m2m:
            # Each open has its own buffers at the same offsets, and a page cache is an inode's.
            inode += len(self._nodes) * next(self._generations)
        entry = fuse.EntryOut(inode, attr=self._attributes(inode))
        self._channel.reply(header.unique, entry.pack())

    def _getattr(self, header: InHeader, body: bytes) -> None:
        answer = fuse.AttrOut(attr=self._attributes(header.nodeid))
        self._channel.reply(header.unique, answer.pack())

    def _setattr(self, header: InHeader, body: bytes) -> None:
        if fuse.SetattrIn.unpack(body).valid & (fuse.FATTR_MODE | fuse.FATTR_UID | fuse.FATTR_GID):
            self._channel.fail(header.unique, errno.EPERM)
        else:
            self._getattr(header, body)  # As on a device, O_TRUNC does nothing.

    def _statfs(self, header: InHeader, body: bytes) -> None:
        self._channel.reply(header.unique, fuse.Kstatfs(bsize=PAGE, namelen=255).pack())

    def _readdir(self, header: InHeader, body: bytes) -> None:
        wanted, listing = fuse.ReadIn.unpack(body), b""
        for name, ino in {b".": fuse.ROOT_ID, b"..": fuse.ROOT_ID, **self._present()}.items():
            # A position names an entry, so it stays good when a card is unplugged meanwhile.
            position = len(name) if ino == fuse.ROOT_ID else ino + 1
            kind = stat.S_IFMT(self._attributes(ino).mode) >> 12
            entry = fuse.Dirent(ino, position, len(name), kind).pack() + name
            entry += bytes(-len(entry) % 8)
            if position > wanted.offset:
                if len(listing) + len(entry) > wanted.size:
                    break
                listing += entry
        self._channel.reply(header.unique, listing)
