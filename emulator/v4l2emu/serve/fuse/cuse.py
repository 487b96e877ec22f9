"""The character devices of `serve --cuse`: one connection for each node."""

import collections
import contextlib
import errno
import itertools
import logging
import os
import re
import stat
from pathlib import Path

import trio

from ...core.device.node import Node
from ...core.device.system import PLUGS
from ..loop import Loop
from . import protocol as fuse
from .channel import Channel
from .errors import INSTEAD, ServeError
from .files import Files
from .open_file import OpenFile
from .protocol import InHeader
from .retry import MAX_CARRIED, RetriedIoctl, argument_ranges, ask_again

DEV = Path("/dev")
_CONTROL = "/dev/cuse"
# We share the major number of the kernel's video nodes, and leave them all their minors.
_FIRST_MINOR = 256
_NUMBERED = re.compile(r"(?:video|v4l-subdev|swradio)([0-9]+)")


def first_free_number(least: int) -> int:
    """The first number from which on no node exists."""
    folders = DEV, Path("/sys/class/video4linux"), Path("/sys/class/cuse")
    found = (_NUMBERED.fullmatch(path.name) for folder in folders for path in folder.glob("*"))
    return max([least, *(int(match[1]) + 1 for match in found if match)])


def _open_control() -> int:
    try:
        return os.open(_CONTROL, os.O_RDWR)
    except OSError as error:
        cure = "Run this as root" if error.errno == errno.EACCES else "Try `modprobe cuse`"
        raise ServeError(
            f"cannot open {_CONTROL}: {error.strerror}. {cure}. "
            f"A container needs --device /dev/cuse. {INSTEAD}"
        ) from None


class Device(Files):
    def __init__(self, loop: Loop, node: Node, allow_other: bool) -> None:
        super().__init__(loop, Channel(_open_control()))
        self.node = node
        self.listed = False
        self._path = DEV / node.name
        self._unfinished: dict[OpenFile, dict[tuple[int, int], RetriedIoctl]]
        self._unfinished = collections.defaultdict(dict)
        try:
            self._register(0o666 if allow_other else 0o600)
        except BaseException:
            self.close()
            raise

    def _register(self, mode: int) -> None:
        major, channel = self.node.major, self.channel
        minors = itertools.count(_FIRST_MINOR)
        minor = next(n for n in minors if not os.path.exists(f"/sys/dev/char/{major}:{n}"))
        if not os.path.lexists(self._path) and (init := channel.receive()):
            answer = fuse.CuseInitOut(
                fuse.KERNEL_VERSION,
                fuse.MINOR_VERSION,
                flags=fuse.CUSE_UNRESTRICTED_IOCTL,
                max_read=MAX_CARRIED,
                max_write=MAX_CARRIED,
                dev_major=major,
                dev_minor=minor,
            )
            channel.reply(init[0].unique, answer.pack(), f"DEVNAME={self.node.name}\0".encode())
            # The device exists by now, or else the kernel has hung up.
            channel.backlog.extend(filter(None, [channel.receive()]))
            channel.wake()
            self.listed = channel.connected
        if not self.listed:
            raise ServeError(f"{self._path} is taken; try again, or choose with --first-node")
        if not self._path.exists():  # The kernel does not fill a container's /dev.
            os.mknod(self._path, stat.S_IFCHR | 0o600, os.makedev(major, minor))
        self._path.chmod(mode)

    def unlist(self) -> None:
        """Remove the name. Programs that have it open still get our answers."""
        if self.listed:
            self.listed = False
            with contextlib.suppress(OSError):
                self._path.unlink()

    def close(self) -> None:
        self.unlist()
        super().close()

    def open(self, header: InHeader, body: bytes) -> None:
        self.open_node(header, self.node, fuse.OpenIn.unpack(body).flags, 0)

    def forget(self, file: OpenFile) -> None:
        self._unfinished.pop(file, None)
        super().forget(file)
        if not self.listed:  # It stayed for the sake of its handles.
            self.loop.machine.changed.add(PLUGS)

    def ioctl(self, header: InHeader, body: bytes) -> None:
        request = fuse.IoctlIn.unpack(body)
        file, data = self.files[request.fh], body[request.sizeof :]
        unfinished = self._unfinished[file]
        earlier = unfinished.pop(RetriedIoctl.key(header, request), None)
        if earlier and earlier.resume(header, request, data):
            self.start(earlier)
            return
        ranges = argument_ranges(request)
        if [request.in_size, request.out_size] == [sum(r.len for r in each) for each in ranges]:
            self.start(RetriedIoctl(self.channel, header, file, request, data, unfinished))
        else:
            ask_again(self.channel, header.unique, *ranges)


class Devices:
    """Keeps a device in /dev for each node that is plugged in."""

    _nursery: trio.Nursery

    def __init__(self, loop: Loop, allow_other: bool) -> None:
        self._loop, self._allow_other = loop, allow_other
        self._devices: dict[Node, Device] = {}
        self._failed: set[Node] = set()

    def create(self) -> None:
        for node in self._loop.machine.nodes:
            self._devices[node] = Device(self._loop, node, self._allow_other)

    async def serve(self) -> None:
        async with trio.open_nursery() as self._nursery:
            for device in self._devices.values():
                self._nursery.start_soon(device.serve)
            self._loop.add(self._follow_plugs, [PLUGS])
            try:
                await trio.sleep_forever()
            finally:
                self._loop.discard(self._follow_plugs)

    def close(self) -> None:
        while self._devices:
            self._devices.popitem()[1].close()

    def _follow_plugs(self) -> bool:
        for node in self._loop.machine.nodes:
            device = self._devices.get(node)
            if device and not node.present:
                device.unlist()
            # It stays for the sake of open handles, unless its name is needed again.
            if device and not device.listed and (node.present or not device.files):
                self._devices.pop(node).close()
            if not node.present:
                self._failed.discard(node)
            elif node not in self._devices and node not in self._failed:
                self._replug(node)
        return False

    def _replug(self, node: Node) -> None:
        try:
            self._devices[node] = device = Device(self._loop, node, self._allow_other)
        except (ServeError, OSError) as error:
            self._failed.add(node)
            logging.getLogger("v4l2emu").error("cannot plug %s in again: %s", node.name, error)
        else:
            self._nursery.start_soon(device.serve)
