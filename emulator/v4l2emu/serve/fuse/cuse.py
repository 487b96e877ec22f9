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
from ..host.access import group_of, public_mode_of
from ..host.devices import links_of
from ..loop import Loop
from . import protocol as fuse
from .channel import Channel
from .errors import INSTEAD, ServeError
from .files import Files
from .links import Links
from .open_file import OpenFile
from .protocol import InHeader
from .retry import MAX_CARRIED, RetriedIoctl, argument_ranges, ask_again

DEV = Path("/dev")
_CONTROL = "/dev/cuse"
# We share the major number of the kernel's video nodes, and leave them all their minors.
_FIRST_MINOR = 256
_NUMBERED = re.compile(r"(?:video|v4l-subdev|swradio|media)([0-9]+)")
_NAMED_IN = DEV, Path("/sys/class/video4linux"), Path("/sys/class/cuse")


def first_free_number(least: int) -> int:
    """The first number from which on no node exists."""
    found = (_NUMBERED.fullmatch(path.name) for folder in _NAMED_IN for path in folder.glob("*"))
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
        self.node, self.name, self._plugs = node, node.name, node.card.plugs
        self.listed = False
        self._path = DEV / node.name
        self._unfinished: dict[OpenFile, dict[tuple[int, int], RetriedIoctl]]
        self._unfinished = collections.defaultdict(dict)
        try:
            self._register(allow_other)
        except BaseException:
            self.close()
            raise

    def _register(self, allow_other: bool) -> None:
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
        permissions = self.node.card.model.permissions
        with contextlib.suppress(PermissionError):
            os.chown(self._path, -1, group_of(permissions))
        self._path.chmod(public_mode_of(permissions, allow_other))

    @property
    def has_left(self) -> bool:
        return not self.node.present or self.node.card.plugs != self._plugs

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
        self._devices: list[Device] = []
        self._tried: dict[Node, int] = {}
        self._links = Links(DEV)
        loop.machine.numbering.is_foreign = self._is_foreign

    def _is_foreign(self, name: str) -> bool:
        ours = any(device.name == name for device in self._devices)
        return not ours and any(os.path.lexists(folder / name) for folder in _NAMED_IN)

    def create(self) -> None:
        for node in self._loop.machine.nodes:
            self._plug(node)
        self._show_links()

    async def serve(self) -> None:
        async with trio.open_nursery() as self._nursery:
            for device in self._devices:
                self._nursery.start_soon(device.serve)
            self._loop.add(self._follow_plugs, [PLUGS])
            try:
                await trio.sleep_forever()
            finally:
                self._loop.discard(self._follow_plugs)

    def close(self) -> None:
        self._links.close()
        while self._devices:
            self._devices.pop().close()

    def _follow_plugs(self) -> bool:
        present = [node for node in self._loop.machine.nodes if node.present]
        for device in [device for device in self._devices if device.has_left]:
            device.unlist()
            # It stays for the sake of open handles, unless its name is needed again.
            if not device.files or any(node.name == device.name for node in present):
                self._devices.remove(device)
                device.close()
        for node in present:
            if self._tried.get(node) != node.card.plugs:
                try:
                    self._nursery.start_soon(self._plug(node).serve)
                except (ServeError, OSError) as error:
                    logging.getLogger("v4l2emu").error("cannot plug %s in: %s", node.name, error)
        self._show_links()
        return False

    def _plug(self, node: Node) -> Device:
        self._tried[node] = node.card.plugs
        self._devices.append(Device(self._loop, node, self._allow_other))
        return self._devices[-1]

    def _show_links(self) -> None:
        listed = {device.name for device in self._devices if device.listed}
        links = links_of(self._loop.machine)
        self._links.show({link: node for link, node in links.items() if node in listed})
