"""The mounted folder: a regular file for each node that is plugged in, and links to them."""

import errno
import functools
import itertools
import os
import stat
import time

from ...core.base.storage import PAGE
from ...core.device.node import Node
from ..host.access import group_of, public_mode_of
from ..host.devices import links_of
from ..loop import Loop
from . import protocol as fuse
from .channel import Channel, Handlers
from .pages import FILE_SIZE
from .protocol import InHeader, Opcode

_CHANGES = Opcode.SYMLINK, Opcode.MKNOD, Opcode.MKDIR, Opcode.UNLINK, Opcode.RENAME, Opcode.LINK
_FOLDERS = "", "v4l", "v4l/by-id", "v4l/by-path"
_GENERATION = 1 << 20


class Folder:
    """The kernel may keep no name or attribute, so that an unplugged node vanishes at once."""

    def __init__(self, loop: Loop, channel: Channel, allow_other: bool) -> None:
        self._channel = channel
        self._machine, self._allow_other = loop.machine, allow_other
        self._files: list[Node | str] = [*_FOLDERS]
        """By inode, from the root's on: the nodes, and the paths of folders and links."""
        self._generations = itertools.count(1)
        now = int(time.time())
        self._attr = fuse.Attr(atime=now, mtime=now, ctime=now, uid=os.getuid(), gid=os.getgid())
        self._groups = functools.cache(lambda card: group_of(card.model.permissions))
        self.handlers: Handlers = {
            Opcode.LOOKUP: self._lookup,
            Opcode.GETATTR: self._getattr,
            Opcode.SETATTR: self._setattr,
            Opcode.READLINK: self._readlink,
            Opcode.STATFS: self._statfs,
            Opcode.OPENDIR: lambda header, _: channel.reply(header.unique, fuse.OpenOut().pack()),
            Opcode.READDIR: self._readdir,
            Opcode.RELEASEDIR: lambda header, _: channel.reply(header.unique),
            **dict.fromkeys(_CHANGES, lambda header, _: channel.fail(header.unique, errno.EPERM)),
        }

    def node(self, inode: int) -> Node:
        node = self._file(inode)
        assert isinstance(node, Node)
        return node

    def is_folder(self, inode: int) -> bool:
        return self._file(inode) in _FOLDERS

    def _file(self, inode: int) -> Node | str:
        return self._files[inode % _GENERATION - fuse.ROOT_ID]

    def _inode(self, file: Node | str) -> int:
        if file not in self._files:
            self._files.append(file)
        return fuse.ROOT_ID + self._files.index(file)

    def _attributes(self, inode: int) -> fuse.Attr:
        file, common = self._file(inode), self._attr.replace(ino=inode % _GENERATION, nlink=1)
        if isinstance(file, Node):
            mode = stat.S_IFREG | public_mode_of(file.card.model.permissions, self._allow_other)
            return common.replace(mode=mode, gid=self._groups(file.card), size=FILE_SIZE)
        if file in _FOLDERS:
            return common.replace(mode=stat.S_IFDIR | (0o755 if self._allow_other else 0o700))
        return common.replace(mode=stat.S_IFLNK | 0o777)

    def _entries(self, inode: int) -> dict[bytes, int]:
        folder = self._file(inode)
        paths = _FOLDERS[1:] + (tuple(links_of(self._machine)) if folder else ())
        files: dict[str, Node | str] = {
            os.path.basename(path): path for path in paths if os.path.dirname(path) == folder
        }
        if not folder:
            files |= {node.name: node for node in self._machine.nodes if node.present}
        return {name.encode(): self._inode(file) for name, file in files.items()}

    def _lookup(self, header: InHeader, body: bytes) -> None:
        inode = self._entries(header.nodeid).get(body.partition(b"\0")[0])
        if inode is None:
            self._channel.fail(header.unique, errno.ENOENT)
            return
        if isinstance(file := self._file(inode), Node) and file.spec.type.has_two_sides:
            # Each open has its own buffers at the same offsets, and a page cache is an inode's.
            inode += _GENERATION * next(self._generations)
        entry = fuse.EntryOut(inode, attr=self._attributes(inode))
        self._channel.reply(header.unique, entry.pack())

    def _readlink(self, header: InHeader, body: bytes) -> None:
        if node := links_of(self._machine).get(str(self._file(header.nodeid))):
            self._channel.reply(header.unique, f"../../{node}".encode())
        else:
            self._channel.fail(header.unique, errno.ENOENT)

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
        parent = self._inode(os.path.dirname(str(self._file(header.nodeid))))
        entries = sorted(self._entries(header.nodeid).items(), key=lambda entry: entry[1])
        for name, ino in [(b".", header.nodeid), (b"..", parent), *entries]:
            # A position names an entry, so it stays good when a card is unplugged meanwhile.
            position = len(name) if name in (b".", b"..") else ino + 1
            kind = stat.S_IFMT(self._attributes(ino).mode) >> 12
            entry = fuse.Dirent(ino, position, len(name), kind).pack() + name
            entry += bytes(-len(entry) % 8)
            if position > wanted.offset:
                if len(listing) + len(entry) > wanted.size:
                    break
                listing += entry
        self._channel.reply(header.unique, listing)
