"""Where control sockets are, and who may use them.

They are abstract Unix sockets, so that even a killed emulator leaves no file behind.
"""

import os
import re
import socket
import struct
from pathlib import Path

VARIABLE = "V4L2EMU_CONTROL"
MAX_MESSAGE = 8 << 20

_CREDENTIALS = struct.Struct("iII")


def new_address() -> str:
    return f"v4l2emu-control-{os.geteuid()}-{os.getpid()}-{os.urandom(4).hex()}"


def running() -> dict[str, int]:
    """The addresses of the emulators that this user may control, with their process ids."""
    try:
        listing = Path("/proc/net/unix").read_text(errors="replace")
    except OSError:
        return {}
    found = re.findall(r" @(v4l2emu-control-(\d+)-(\d+)-[0-9a-f]{8})$", listing, re.MULTILINE)
    return {name: int(pid) for name, user, pid in found if os.geteuid() in (0, int(user))}


def peer_user(fd: int) -> int:
    with socket.socket(fileno=os.dup(fd)) as connection:
        packed = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    return int(_CREDENTIALS.unpack(packed)[1])
