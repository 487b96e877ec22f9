"""A process that answers the filter once the emulator has ended or died.

A filter cannot be removed, and without a listener its calls fail: a program that outlives `run`
could not even open a file. The keeper lets those calls through, and makes each node a socket that
has hung up. It ends with the last such program. It imports little, as it starts with every run.
"""

import contextlib
import errno
import os
import select
import socket
import struct
import sys

from . import procfs
from .listener import Listener, Notice
from .numbers import NAMES

MESSAGE = struct.Struct("=Q")
"""A number. With a descriptor: keep that open. Without: close the one that had this number."""

_DESCRIPTOR_AT = {"ioctl": 0, "mmap": 4} | dict.fromkeys(
    ("read", "readv", "pread64", "write", "writev", "pwrite64"), 0
)
_MOST_THREADS = 4096


def _hold_descriptors(link: socket.socket) -> None:
    """Until the emulator ends. What is held then stays open."""
    held: dict[bytes, int] = {}
    while (received := socket.recv_fds(link, MESSAGE.size, 1))[0]:
        number, fds, _, _ = received
        if fds:
            held[number] = fds[0]
        elif number in held:
            os.close(held.pop(number))


class _Keeper:
    def __init__(self, listener: Listener) -> None:
        self._listener = listener
        self._seen: set[int] = set()
        self._dead, other = socket.socketpair()
        with other, contextlib.suppress(OSError):
            other.send(b"\0", socket.MSG_OOB)  # For a select that waits only for events.
        self._dead_link = procfs.link(os.getpid(), self._dead.fileno())

    def run(self) -> None:
        for notice in list(self._listener.left_over()):
            self._answer(notice)
        while not (events := self._listener.poll(3600 * 10**9)) & select.POLLHUP:
            if events and (received := self._listener.receive()):
                self._answer(received)

    def _answer(self, notice: Notice) -> None:
        if notice.thread not in self._seen:
            if len(self._seen) > _MOST_THREADS:
                self._seen.clear()
            with contextlib.suppress(OSError):
                self._replace_nodes(notice)
                self._seen.add(notice.thread)
        index = _DESCRIPTOR_AT.get(NAMES[notice.number])
        link = "" if index is None else procfs.link(notice.thread, notice.arguments[index])
        gone = link == self._dead_link or link.startswith(procfs.STAND_IN_LINK)
        self._listener.answer(notice.id, -errno.ENODEV if gone else None)

    def _replace_nodes(self, notice: Notice) -> None:
        for fd in map(int, os.listdir(f"/proc/{notice.thread}/fd")):
            if procfs.link(notice.thread, fd).startswith(procfs.STAND_IN_LINK):
                _, flags = procfs.position_and_flags(notice.thread, fd)
                self._listener.give(notice.id, self._dead.fileno(), flags, at=fd)


def main() -> None:
    link, listener, ledger = map(int, sys.argv[-3:])
    with contextlib.suppress(OSError):
        _hold_descriptors(socket.socket(fileno=link))
    _Keeper(Listener(listener, ledger)).run()
