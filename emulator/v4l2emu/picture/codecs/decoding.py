"""From the buffers of a compressed stream to pictures, one step at a time."""

import collections
from collections.abc import Callable

from v4l2kit.pixels import PIXEL_FORMATS

from ...model.codecs import NEEDS_PYAV, VIDEO_CODECS, has_pyav
from ...model.values import Size
from .pictures import Failure, Header, Packet, Reader, Result, Splitter

_LARGEST_FRAME = 64 << 20
_PEEKED = 1 << 20
_SLICE_HEADER = 256


class _Unreadable(Reader):
    """It lets a program get as far as its first frame, so that it sees the error."""

    def __init__(self, reason: str, header: Header) -> None:
        self._reason = reason
        self._unsaid: list[Result] = [header]

    def read(self, packet: Packet) -> list[Result]:
        results, self._unsaid = self._unsaid, []
        return [*results, Failure(packet.origin, self._reason)]


def _tools(fourcc: str, size: Size, largest: Size) -> tuple[Reader, Callable[[], Splitter] | None]:
    if fourcc in PIXEL_FORMATS:
        from .jpeg import JpegReader, JpegSplitter

        return JpegReader(fourcc, largest), JpegSplitter
    if fourcc in VIDEO_CODECS and has_pyav():
        from .video_decoder import SLICES, UnitSplitter, VideoReader

        splitter = (lambda: UnitSplitter(fourcc)) if fourcc in SLICES else None
        return VideoReader(fourcc, largest), splitter
    cause = f" {NEEDS_PYAV}" if fourcc in VIDEO_CODECS else ""
    return _Unreadable(f"{fourcc} cannot be decoded{cause}", Header(size)), None


class Decoding:
    """One stream. A buffer may hold thousands of frames, so each is decoded when it is wanted."""

    def __init__(self, fourcc: str, size: Size, largest: Size, continuous: bool) -> None:
        """`size` stands in for that of a stream that cannot be read."""
        self._reader, splitter = _tools(fourcc, size, largest)
        self.is_readable = not isinstance(self._reader, _Unreadable)
        self._new_splitter = splitter if continuous else None
        self._packets: collections.deque[Packet] = collections.deque()
        self._has_header = self._draining = False
        self._start_splitting()

    def _start_splitting(self) -> None:
        self._splitter = self._new_splitter() if self._new_splitter else None
        self._rest = bytearray()
        """What the splitter holds."""
        self._origins: collections.deque[tuple[int, object]] = collections.deque()
        """For each buffer with a part in that: where it ends, counted from the first buffer."""
        self._offset = self._unpeeked = 0

    def feed(self, data: bytes, origin: object) -> None:
        """`origin` comes out again with the pictures that begin in `data`."""
        if self._splitter is None:
            self._packets.append(Packet(data, origin))
            return
        self._rest += data
        self._origins.append((self._offset + len(self._rest), origin))
        for part in self._splitter.split(data):
            self._take(len(part))
        self._unpeeked = 0 if self._has_header else len(data)
        if len(self._rest) > _LARGEST_FRAME:
            self._take_rest()

    def _take(self, length: int) -> None:
        data = bytes(self._rest[:length])
        del self._rest[:length]
        # Padding between two frames is part of neither.
        if data.strip(b"\0\xff"):
            while self._origins[0][0] <= self._offset + len(data) - len(data.lstrip(b"\0")):
                self._origins.popleft()
            self._packets.append(Packet(data, self._origins[0][1]))
        self._offset += len(data)

    def _take_rest(self) -> None:
        self._take(len(self._rest))
        self._start_splitting()

    def flush(self) -> None:
        """No more data belongs to what has been fed: let every picture out."""
        self._take_rest()
        self._draining = True

    def seek(self) -> None:
        """Forget the data and the pictures, but not the parameters of the stream."""
        self._start_splitting()
        self._packets.clear()
        self._draining = False
        self._reader.seek()

    @property
    def has_work(self) -> bool:
        return bool(self._packets or self._unpeeked or self._draining)

    def step(self) -> list[Result]:
        """Decode one packet."""
        if self._packets:
            results = self._reader.read(self._packets.popleft())
        elif self._draining:
            results, self._draining = self._reader.drain(), False
        else:
            results = self._peek()
        self._has_header |= not all(isinstance(result, Failure) for result in results)
        return results

    def _peek(self) -> list[Result]:
        """A program may send one frame and wait for its size, while that frame has no end yet."""
        fresh, self._unpeeked = self._rest[-self._unpeeked - _SLICE_HEADER :], 0
        if self._has_header or b"\0\0\1" not in fresh:
            return []
        header = self._reader.peek(bytes(self._rest[:_PEEKED]))
        return [header] if header else []
