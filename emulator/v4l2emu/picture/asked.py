"""A function of the frame number in another process: the emulator asks it through a socket."""

import contextlib
import io
import os
import socket
import struct
import threading
import weakref
from collections.abc import Iterator
from fractions import Fraction

from v4l2kit.abi import Colorspace
from v4l2kit.pixels import FrameLayout

from .drawing import Still
from .given import Computed

_NUMBER, _SIZE = struct.Struct("Q"), struct.Struct("II")
_PATIENCE = 5


@contextlib.contextmanager
def address(path: str) -> Iterator[str]:
    """A short way to `path`, since the address of a socket has at most 107 bytes."""
    folder = os.open(os.path.dirname(path), os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/{os.path.basename(path)}"
    finally:
        os.close(folder)


class Asked:
    """After a function has gone or has hung, there is no picture."""

    cycle = None

    def __init__(self, path: str) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(_PATIENCE)
        self._reader = self._socket.makefile("rb")
        self._close = weakref.finalize(self, _close, self._reader, self._socket)
        with address(path) as short:
            self._socket.connect(short)

    def frame(self, number: int, period: Fraction, layout: FrameLayout) -> Still | None:
        try:
            self._socket.sendall(_NUMBER.pack(number))
            width, height = _SIZE.unpack(self._reader.read(_SIZE.size))
            data = self._reader.read(width * height * 3)
        except (OSError, struct.error):
            self._close()
            return None
        if not 0 < len(data) == width * height * 3:
            return None
        return [memoryview(data)], FrameLayout("RGB3", width, height, colorspace=Colorspace.SRGB)


def _close(*files: socket.socket | io.BufferedReader) -> None:
    for file in files:
        file.close()


def answer(connection: socket.socket, function: Computed) -> None:
    """In a thread, until the emulator shows something else or ends."""

    def work() -> None:
        with connection, connection.makefile("rb") as reader, contextlib.suppress(OSError):
            while len(asked := reader.read(_NUMBER.size)) == _NUMBER.size:
                if still := function.still(*_NUMBER.unpack(asked)):
                    connection.sendall(_SIZE.pack(still[1].width, still[1].height))
                    connection.sendall(still[0][0])
                else:
                    connection.sendall(_SIZE.pack(0, 0))

    threading.Thread(target=work, name="v4l2emu picture", daemon=True).start()
