"""What the shim and the server say to each other. shim/wire.h describes each message."""

import contextlib
import os
import socket
import struct
from typing import Final, NamedTuple

from ..run.watches import NUMBER_BITS

OPEN, ATTACH, IOCTL, READ, WRITE, MMAP, POLL, WATCH, COLLECT, NODE_FILE = range(1, 11)
CANCEL, ANSWER, RESULT, STORE, FETCH, LEND_FD, KEEP_FD = range(11, 18)
RELAY, MONITOR, ACCESS, FAULT = range(18, 22)

HEADER: Final = struct.Struct("=IIQQQqQ")
INTEREST: Final = struct.Struct("=QIHH")
IDENTITY: Final = struct.Struct("=8sQIIII48s")
IDENTITY_MAGIC: Final = b"\0v4l2emu"
TAG_BITS: Final = NUMBER_BITS
"""The width of a server's number, and of a watch's."""
MAX_PAYLOAD: Final = 32768
"""More than this travels in a file."""

_FD = struct.Struct("i")
_MAX_PACKET = HEADER.size + MAX_PAYLOAD
_CONTROL_SIZE = socket.CMSG_LEN(_FD.size)
_RECEIVE_FLAGS = int(socket.MSG_CMSG_CLOEXEC | socket.MSG_DONTWAIT)
_SEND_FLAGS = int(socket.MSG_NOSIGNAL | socket.MSG_DONTWAIT)


class Message(NamedTuple):
    kind: int
    nonblocking: int
    handle: int
    address: int
    size: int
    value: int
    extra: int
    payload: bytes
    fd: int | None
    """A descriptor that came along. The receiver must close it."""


def receive(link: socket.socket) -> Message | None:
    """The next message; None at the end, or for a packet that is too short to be one."""
    try:
        packet, control, _, _ = link.recvmsg(_MAX_PACKET, _CONTROL_SIZE, _RECEIVE_FLAGS)
    except OSError:
        return None
    fd = _FD.unpack(control[0][2])[0] if control and control[0][2] else None
    if len(packet) >= HEADER.size:
        return Message._make((*HEADER.unpack_from(packet), packet[HEADER.size :], fd))
    if fd is not None:
        os.close(fd)
    return None


def send(
    link: socket.socket,
    kind: int,
    value: int = 0,
    address: int = 0,
    size: int = 0,
    payload: bytes = b"",
    fd: int | None = None,
    offset: int = 0,
) -> None:
    """Never waits: the two sides take turns, so there is room even if the program is stopped."""
    packet = HEADER.pack(kind, 0, 0, address, size, value, offset) + payload
    try:
        if fd is None:
            link.send(packet, _SEND_FLAGS)
        else:
            rights = (socket.SOL_SOCKET, socket.SCM_RIGHTS, _FD.pack(fd))
            link.sendmsg([packet], [rights], _SEND_FLAGS)
    except OSError:
        # Neither side may wait for a message that was lost. Both will see the hang-up.
        with contextlib.suppress(OSError):
            link.shutdown(socket.SHUT_RDWR)
