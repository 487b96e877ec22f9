"""Open files of our memfds that programs hold, as a descriptor or a mapping.

Each loan is an open file of its own, which ends at the last close or munmap, at exec or exit, and
only once the copies that fork made are gone too. inotify says when to look.
"""

import contextlib
import ctypes
import os
import struct
import time
from collections.abc import Callable
from typing import NoReturn

import trio

from ..loop import Loop
from . import locks
from .switchboard import Switchboard

_IN_CLOSE = 0x18
_EVENT = struct.Struct("iIII")
# The kernel reports a close just before it drops the file's locks, so keep looking for a while.
_DOUBT_SECONDS = 0.5
_LOOK_SECONDS = 0.1


class Loans:
    def __init__(self, loop: Loop, switchboard: Switchboard) -> None:
        self.doubted: dict[int, float] = {}
        """The memfds that may have lost a loan, and until when to look."""
        self._loop = loop
        self._marks: dict[int, dict[int, Callable[[], None]]] = {}
        self._watches: dict[int, int] = {}
        self._doubt_arose = trio.Event()
        self._libc = ctypes.CDLL(None)
        self._inotify: int = self._libc.inotify_init1(os.O_CLOEXEC | os.O_NONBLOCK)
        if self._inotify >= 0:
            switchboard.add(self._inotify, self._on_close, first=True)

    def close(self) -> None:
        if self._inotify >= 0:
            os.close(self._inotify)

    def lend(self, memfd: int, access: int, release: Callable[[], None]) -> int:
        """A descriptor to hand over and then close. `release` is called when that file ends."""
        with contextlib.ExitStack() as undo:
            undo.callback(release)
            fd = locks.reopen(memfd, access)
            undo.callback(os.close, fd)
            mark = locks.mark(fd)
            undo.pop_all()
        if memfd not in self._marks:
            self._watch(memfd)
        self._marks.setdefault(memfd, {})[mark] = release
        return fd

    def release_ended(self) -> None:
        """Call inside `with loop:`."""
        now = time.monotonic()
        for memfd, until in tuple(self.doubted.items()):
            marks = self._marks[memfd]
            ended = [
                marks.pop(mark) for mark in tuple(marks) if not locks.marks_another(memfd, mark)
            ]
            if not marks:
                self._forget(memfd)
            elif now > until:
                del self.doubted[memfd]
            for release in ended:
                release()

    async def run(self) -> NoReturn:
        while True:
            await self._doubt_arose.wait()
            while self.doubted:
                await trio.sleep(_LOOK_SECONDS)
                with self._loop:
                    self.release_ended()
            self._doubt_arose = trio.Event()

    def _watch(self, memfd: int) -> None:
        path = f"/proc/self/fd/{memfd}".encode()
        watch = self._libc.inotify_add_watch(self._inotify, path, _IN_CLOSE)
        if watch >= 0:
            self._watches[watch] = memfd
        else:  # The user has run out of inotify instances or watches.
            self._doubt(memfd, float("inf"))

    def _forget(self, memfd: int) -> None:
        del self._marks[memfd], self.doubted[memfd]
        for watch in [watch for watch, watched in self._watches.items() if watched == memfd]:
            del self._watches[watch]
            self._libc.inotify_rm_watch(self._inotify, watch)

    def _doubt(self, memfd: int, seconds: float) -> None:
        self.doubted[memfd] = max(time.monotonic() + seconds, self.doubted.get(memfd, 0))
        self._doubt_arose.set()

    def _on_close(self, _events: int) -> None:
        for watch, *_ in _EVENT.iter_unpack(os.read(self._inotify, 1 << 18)):
            overflowed = watch < 0
            for each in self._watches if overflowed else self._watches.keys() & {watch}:
                self._doubt(self._watches[each], _DOUBT_SECONDS)
        with self._loop:
            self.release_ended()
