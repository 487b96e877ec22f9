"""The file system of `serve --mount`."""

import errno
import logging
import os

from ...core.base.storage import PAGE
from ..loop import Loop
from . import calls
from . import protocol as fuse
from .channel import MAX_TRANSFER, Channel
from .files import Files
from .folder import Folder
from .open_file import OpenFile
from .pages import MappingCaller, Pages
from .protocol import InHeader, Opcode

# Not ASYNC_READ: read-ahead would hold locks on the pages of buffers that we are about to store.
# Not ATOMIC_O_TRUNC: the kernel would empty the file under the mappings of other programs.
WANTED = fuse.BIG_WRITES | fuse.MAX_PAGES | fuse.INIT_EXT | fuse.DIRECT_IO_ALLOW_MMAP
_MODE = fuse.FOPEN_KEEP_CACHE | fuse.FOPEN_STREAM | fuse.FOPEN_NOFLUSH
_DIRECT = fuse.FOPEN_DIRECT_IO | fuse.FOPEN_PARALLEL_DIRECT_WRITES
# RELEASE queues behind write-back once this many are under way, and the next open would pass it.
_BACKGROUND = 1024


class Filesystem(Files):
    def __init__(self, loop: Loop, channel: Channel, allow_other: bool) -> None:
        super().__init__(loop, channel)
        self._folder = Folder(loop, channel, allow_other)
        self._pages = Pages(channel, self.files)
        self._maps_direct_files = False
        self._private_inodes: dict[OpenFile, int] = {}
        self.handlers |= {**self._folder.handlers, Opcode.INIT: self._init}

    def close(self) -> None:
        self._pages.stand_in.close()
        super().close()

    def _init(self, header: InHeader, body: bytes) -> None:
        offer = fuse.InitIn.unpack(body.ljust(fuse.InitIn.sizeof, b"\0"))
        flags = (offer.flags | offer.flags2 << 32) & WANTED
        self._maps_direct_files = bool(flags & fuse.DIRECT_IO_ALLOW_MMAP)
        if not self._maps_direct_files:
            logging.getLogger("v4l2emu").warning(
                "before Linux 6.6 a FUSE file cannot have both mmap() and read(): "
                "a node opened O_RDWR has the first, and one opened O_RDONLY the second"
            )
        answer = fuse.InitOut(
            fuse.KERNEL_VERSION,
            fuse.MINOR_VERSION,
            offer.max_readahead,
            flags & 0xFFFFFFFF,
            max_background=_BACKGROUND,
            congestion_threshold=_BACKGROUND,
            max_write=MAX_TRANSFER,
            max_pages=MAX_TRANSFER // PAGE,
            flags2=flags >> 32,
        )
        self.channel.reply(header.unique, answer.pack())

    def open(self, header: InHeader, body: bytes) -> None:
        flags, node = fuse.OpenIn.unpack(body).flags, self._folder.node(header.nodeid)
        cached = not self._maps_direct_files and flags & os.O_ACCMODE == os.O_RDWR
        if file := self.open_node(header, node, flags, _MODE if cached else _MODE | _DIRECT):
            # A bind mount or /proc/PID/fd leads to an inode whose pages may be another context's.
            taken = header.nodeid in self._private_inodes.values()
            file.cached, file.can_map = cached, (cached or self._maps_direct_files) and not taken
            if node.spec.type.has_two_sides and file.can_map:
                self._private_inodes[file] = header.nodeid

    def forget(self, file: OpenFile) -> None:
        self._private_inodes.pop(file, None)
        super().forget(file)

    def ioctl(self, header: InHeader, body: bytes) -> None:
        if self._folder.is_folder(header.nodeid):
            self.channel.fail(header.unique, errno.ENOTTY)
            return
        request = fuse.IoctlIn.unpack(body)
        file = self.files[request.fh]
        caller = MappingCaller(header, self._pages, file.can_map)
        call = file.handle.ioctl(request.cmd, body[request.sizeof :], caller, blocking=True)
        self.start(calls.Ioctl(self.channel, header, file, call))

    def read(self, header: InHeader, body: bytes) -> None:
        if not self._pages.answer(header, body):
            super().read(header, body)

    def write(self, header: InHeader, body: bytes) -> None:
        if not self._pages.answer(header, body):
            super().write(header, body)
