"""A video that arrives through a pipe, as the signal. It needs PyAV."""

import contextlib
import io
import logging
import os
import queue
import select
import threading
import weakref
from fractions import Fraction
from pathlib import Path

from v4l2kit.pixels import FrameLayout

from ..model.errors import printable
from .drawing import Still
from .video import OPTIONS, Scaler, av, timed_frames

_LOOK_UP = 0.2
"""Seconds after which a thread that waits looks whether it is still wanted."""
_FIRST_FRAME = 1
# FFmpeg would otherwise read seconds of a live stream before its first frame.
_OPTIONS = OPTIONS | {"analyzeduration": "1", "fpsprobesize": "0"}


class Piped:
    """Plays at its own speed, which holds a faster writer back. Without news, the picture stays."""

    cycle = None

    def __init__(self, path: Path, fd: int) -> None:
        self._feed = _Feed(path, fd)
        weakref.finalize(self, self._feed.unwanted.set)
        self._scaler = Scaler()
        self._shown: av.VideoFrame | None = None
        self._next: tuple[Fraction, av.VideoFrame] | None = None
        self._number = 0
        self._elapsed = Fraction(0)
        """Since the frame that is shown was due."""

    def frame(self, number: int, period: Fraction, layout: FrameLayout) -> Still | None:
        self._elapsed += period * (number - self._number if number >= self._number else 1)
        self._number = number
        if not self._feed.ident:
            self._feed.start()  # Only now, since the process may fork before.
            self._next = self._feed.take(_FIRST_FRAME)
        if self._shown is None or self._next is None:
            # Time in which nothing arrived is not made up for.
            self._next = self._next or self._feed.take()
            self._elapsed = min(self._elapsed, self._next[0]) if self._next else self._elapsed
        # Containers round their timestamps, often to milliseconds.
        while self._next and self._next[0] <= self._elapsed + Fraction(1, 1000):
            self._elapsed -= self._next[0]
            self._shown, self._next = self._next[1], self._feed.take()
        return self._scaler.still(self._shown, layout) if self._shown else None


class _Feed(threading.Thread):
    def __init__(self, path: Path, fd: int) -> None:
        super().__init__(name="v4l2emu pipe", daemon=True)
        self._path, self._file = path, io.FileIO(fd)
        self._has_data = False
        self.unwanted = threading.Event()
        self._frames: queue.Queue[tuple[Fraction, av.VideoFrame]] = queue.Queue(8)
        """Each with the seconds since the one before."""

    def take(self, patience: float = 0) -> tuple[Fraction, av.VideoFrame] | None:
        with contextlib.suppress(queue.Empty):
            return self._frames.get(timeout=patience)
        return None

    def run(self) -> None:
        with contextlib.suppress(OSError):
            # A named pipe may get another writer.
            while self._play() and not self.unwanted.is_set() and self._path.is_fifo():
                following = io.FileIO(os.open(self._path, os.O_RDONLY | os.O_NONBLOCK))
                self._file.close()
                self._file = following
        self._file.close()

    def read(self, size: int) -> bytes:
        poller = select.poll()
        poller.register(self._file, select.POLLIN)
        while not self.unwanted.is_set():
            if poller.poll(_LOOK_UP * 1000) and (data := self._file.read(size)) is not None:
                self._has_data |= bool(data)
                return data
        return b""

    def _play(self) -> bool:
        """All that one writer sends. Returns whether there was anything."""
        self._has_data, before = False, None
        with (
            contextlib.suppress(av.FFmpegError, IndexError),
            av.open(self, "r", container_options=_OPTIONS) as container,
        ):
            stream = container.streams.video[0]
            step = 1 / (stream.guessed_rate or Fraction(25))
            for time, frame in timed_frames(container, stream, step):
                gap = time - (time if before is None else before)
                self._put(gap if gap > 0 or before is None else step, frame)
                before = time
        if before is None and self._has_data and not self.unwanted.is_set():
            cause = "what arrived is no video; try ffmpeg's -f nut or -f yuv4mpegpipe"
            logging.getLogger("v4l2emu").warning("%s", printable(f"{self._path}: {cause}"))
        while self.read(1 << 16):
            pass
        return self._has_data

    def _put(self, gap: Fraction, frame: av.VideoFrame) -> None:
        while not self.unwanted.is_set():
            with contextlib.suppress(queue.Full):
                return self._frames.put((gap, frame), timeout=_LOOK_UP)
        return None
