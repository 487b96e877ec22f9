"""Starting the keeper, and our ties to it. keeper.py says what it is for."""

import contextlib
import os
import socket
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from ..run import locks
from .keeper import MESSAGE

_START = f"import sys; sys.path.append(sys.argv[1]); import {__package__}.keeper as k; k.main()"


class Lifeline:
    def __init__(self) -> None:
        self._link, self._their_link = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._link.settimeout(5)
        self._pipe = list(os.pipe())
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, listener: int, ledger: int) -> None:
        """It has a session of its own, and keeps no file of ours open but these."""
        given = self._their_link.fileno(), listener, ledger
        line = [sys.executable, "-ISc", _START, str(Path(__file__).parents[3]), *map(str, given)]
        self._process = subprocess.Popen(
            line,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=given,
            cwd="/",
            start_new_session=True,
        )
        self._their_link.close()

    @contextlib.contextmanager
    def tie(self, number: int) -> Iterator[int]:
        """A descriptor of a file that hangs up when we end. It stays open until `untie`."""
        end = locks.reopen(self._pipe[0], os.O_RDONLY)
        try:
            with contextlib.suppress(OSError):
                socket.send_fds(self._link, [MESSAGE.pack(number)], [end], socket.MSG_NOSIGNAL)
            yield end
        finally:
            os.close(end)

    def untie(self, number: int) -> None:
        with contextlib.suppress(OSError):
            self._link.send(MESSAGE.pack(number), socket.MSG_NOSIGNAL)

    def cut(self, needed: bool) -> None:
        """Leave the programs to the keeper, or end it if there is none."""
        if self._process and not needed:
            self._process.kill()
            self._process.wait()
        elif self._process:
            self._process.returncode = 0  # It is meant to outlive us.
        self._link.close()
        self._their_link.close()
        while self._pipe:
            os.close(self._pipe.pop())
