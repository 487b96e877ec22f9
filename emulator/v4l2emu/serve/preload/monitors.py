"""The sockets on which programs listen for devices. shim/monitor.c is their other end."""

import contextlib
import select
import socket
import struct
from collections.abc import Mapping

from ..host.events import KERNEL_GROUP, UDEV_GROUP, UDEV_PREFIX
from ..run.switchboard import Switchboard

_CREDENTIALS = struct.Struct("iII")
_LONGEST_EVENT = 1 << 16
_ROOM = 8 << 20


class Monitor:
    """Sends a program our events, and passes on those of its real socket, if it is given that."""

    def __init__(self, monitors: "Monitors", fd: int, groups: int, real: int | None) -> None:
        self._monitors, self.groups = monitors, groups
        self._link = socket.socket(fileno=fd)
        self._link.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _ROOM)
        monitors.switchboard.add(fd, self._on_link)
        self._real = None if real is None else socket.socket(fileno=real)
        if self._real:
            self._real.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, True)
            monitors.switchboard.add(self._real.fileno(), self._on_real_event)

    def send(self, message: bytes) -> None:
        """As on netlink, a program that does not read loses events."""
        with contextlib.suppress(OSError):
            self._link.send(message, socket.MSG_DONTWAIT | socket.MSG_NOSIGNAL)

    def close(self) -> None:
        self._monitors.all.remove(self)
        for each in filter(None, (self._link, self._real)):
            self._monitors.switchboard.remove(each.fileno())
            each.close()

    def _on_link(self, events: int) -> None:
        if events & select.EPOLLHUP:
            self.close()
        else:
            with contextlib.suppress(OSError):
                self._link.recv(1, socket.MSG_DONTWAIT)

    def _on_real_event(self, _events: int) -> None:
        assert self._real
        with contextlib.suppress(OSError):
            room = socket.CMSG_SPACE(_CREDENTIALS.size)
            message, control, flags, sender = self._real.recvmsg(
                _LONGEST_EVENT, room, socket.MSG_DONTWAIT
            )
            user = _CREDENTIALS.unpack(control[0][2])[1] if control else None
            if is_genuine(message, sender, user) and not flags & socket.MSG_TRUNC:
                self.send(message)


def is_genuine(message: bytes, sender: tuple[int, int], user: int | None) -> bool:
    """The shim says that root sent all we pass on, so the checks of libudev are ours to make."""
    port, group = sender
    if message.startswith(UDEV_PREFIX):
        return user == 0 and group == UDEV_GROUP
    return user == 0 and group == KERNEL_GROUP and port == 0 and bool(message)


class Monitors:
    def __init__(self, switchboard: Switchboard) -> None:
        self.switchboard = switchboard
        self.all: list[Monitor] = []

    def add(self, fd: int, groups: int, real: int | None) -> None:
        self.all.append(Monitor(self, fd, groups, real))

    def announce(self, messages: Mapping[int, bytes]) -> None:
        for monitor in self.all:
            for group, message in messages.items():
                if monitor.groups & group:
                    monitor.send(message)

    def close(self) -> None:
        for monitor in tuple(self.all):
            monitor.close()
