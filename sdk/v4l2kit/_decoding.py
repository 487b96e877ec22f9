"""Decoding a stream: feeding one queue of a decoder while the other gives frames."""

import contextlib
import errno
import functools
import io
from collections.abc import Iterable, Iterator
from typing import BinaryIO, TypeAlias

from typing_extensions import Buffer

from ._decoded import DecodedStream, coded_flags
from ._errors import DeviceError, UnsupportedError, WouldBlockError
from ._frame import Frame
from ._output import OutputStream
from ._settings import Settings
from ._waiting import Steps
from .abi import BufType, FmtFlag
from .transport import POLLHUP, POLLIN, POLLOUT, POLLPRI

Chunk: TypeAlias = Buffer | Frame | tuple[Buffer, int]
Coded: TypeAlias = Buffer | BinaryIO | Iterable[Chunk]

# A decoder may give its last buffer back before it tells what it has found there.
_LATE_EVENT = 0.25


def _pieces(data: Coded, room: int, continuous: bool) -> Iterator[tuple[memoryview, int]]:
    """What goes into each buffer, and its timestamp. A wrong kind of `data` is refused at once."""
    chunks: Iterable[Chunk]
    if isinstance(data, str | io.TextIOBase) or not isinstance(data, Buffer | Iterable):
        raise TypeError(f"data is bytes, a binary file or chunks, not {type(data).__name__}")
    if isinstance(data, Buffer):
        chunks = [data]
    elif hasattr(data, "read"):
        if not continuous:
            raise ValueError("this format takes one whole frame in each chunk, and so no file")
        chunks = iter(functools.partial(data.read, room), b"")
    else:
        chunks = data
    return (piece for chunk in chunks for piece in _cut(chunk, room, continuous))


def _cut(chunk: Chunk, room: int, continuous: bool) -> Iterator[tuple[memoryview, int]]:
    if isinstance(chunk, Frame):
        chunk = bytes(chunk), chunk.timestamp_ns
    content, timestamp_ns = chunk if isinstance(chunk, tuple) else (chunk, 0)
    view = memoryview(content).cast("B")
    if len(view) > room and not continuous:
        raise ValueError(
            f"a frame of {len(view)} bytes does not fit a buffer of {room}; "
            "set a larger sizeimage on the output side"
        )
    return ((view[start : start + room], timestamp_ns) for start in range(0, len(view), room))


class DecodeStream(DecodedStream):
    """The frames of a compressed stream, each with its own `format`. `Device.decode` makes it.

    It reads the data as the frames are asked for. A loop ends after the last frame.
    """

    def __init__(
        self,
        device: Settings,
        source: OutputStream,
        data: Coded,
        to: str | None,
        buffers: int,
        timeout: float | None,
    ) -> None:
        self._source, self._to = source, to
        self._continuous = FmtFlag.CONTINUOUS_BYTESTREAM in coded_flags(device, source._type)
        self._read_from(data)
        type = device._type(BufType.VIDEO_CAPTURE)
        super().__init__(device, type, buffers, None, None, timeout, True)

    def _read_from(self, data: Coded) -> None:
        self._data = _pieces(data, self._source.format.sizeimage, self._continuous)
        self._exhausted = self._stopped = False
        self._bytes_sent = self._unanswered = 0
        self._can_stop = True

    def _begin(self) -> None:
        self._preferred = self._to
        # Without events, the frames have the size that the program has set.
        if not self._inbox.watched:
            self._start()

    def seek(self, data: Coded) -> None:
        """Drop all that is not decoded or not taken yet, and go on with other data.

        Frames come again from the first key frame in it. This also works after the end.
        """
        self._check_open()
        self._read_from(data)
        self._draining = False
        assert self._source._queue
        self._source._queue.discard()
        if self._running:
            self._inbox.take_source_change()
            self._restart_capture()

    def close(self) -> None:
        """Stop, release every frame, and free the buffers of both queues."""
        with contextlib.closing(self._source):
            super().close()

    def _take(self) -> Steps[Frame]:
        transport = self._handle.transport
        while True:
            self._check_open()
            if not self._running and self._inbox.take_source_change():
                self._start()
            if self._queue and self._queue.on_loan:
                self._queue.collect()
                yield from self._await_loans(self._queue)
            if self._exhausted and self._running:
                self._finish()
            # Frames come first, since the data may be slow to come.
            revents = transport.wait(self._awaited, 0)
            if not revents & (POLLIN | POLLOUT | POLLHUP) and self._feed():
                yield transport, 0, 0
            elif frame := (yield from self._attend(revents)):
                return frame

    @property
    def _awaited(self) -> int:
        sent = self._source._queue and self._source._queue.queued
        return (POLLIN if self._running else POLLPRI) | (POLLOUT if sent else 0)

    def _feed(self) -> bool:
        """Queue one buffer of data, or find that there is no more. False if neither can be."""
        queue = self._source._queue
        if self._exhausted or not (queue and queue.free):
            return False
        if (piece := next(self._data, None)) is None:
            self._exhausted = True
        else:
            self._source.put(piece[0], timestamp_ns=piece[1])
            self._bytes_sent += len(piece[0])
            self._unanswered += 1
        return True

    def _finish(self) -> None:
        if self._bytes_sent and not self._stopped:
            self._stopped = self._draining = True
            try:
                self._stop_decoder()
            except UnsupportedError:
                self._can_stop = self._draining = False
        # A decoder without commands makes one frame of each buffer.
        if not self._bytes_sent or not (self._can_stop or self._unanswered > 0):
            raise self._ended()

    def _attend(self, revents: int) -> Steps[Frame | None]:
        transport, sources = self._handle.transport, self._source._queue
        assert sources
        if not revents:
            stranded = self._exhausted and not (self._running or sources.queued)
            if stranded and not self._bytes_sent:
                raise self._ended()
            revents = yield transport, self._awaited, _LATE_EVENT if stranded else None
            self._check_open()
            if stranded and not revents:
                name = self._source.format.pixelformat
                reason = f"the decoder found no {name} that it can read in {self._bytes_sent} bytes"
                raise self._handle.failure(errno.EBADMSG, "DQEVENT", reason)
        try:
            if revents & POLLOUT:
                sources.reclaim()
            elif self._running and (frame := self._receive()):
                self._unanswered -= 1
                return frame
            elif not (self._running or self._inbox.drain()):
                yield from self._not_ready(revents, "DQEVENT")
        except WouldBlockError:
            yield from self._not_ready(revents, "DQBUF")
        return None

    def _ended(self) -> DeviceError:
        return self._handle.failure(errno.EPIPE, "DQBUF", "the data has ended")
