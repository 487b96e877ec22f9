"""A stream of JPEG images."""

import re

from v4l2kit.pixels import FrameLayout

from ...model.values import Size
from ..window import as_rgb
from .pictures import Failure, Header, Packet, Picture, Reader, Result, Splitter

_START, _END = 0xD8, 0xD9
_START_OF_IMAGE = re.compile(rb"\xff\xd8")
# Not a byte of data that is escaped, a marker without a length such as a restart, or padding.
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")


class JpegSplitter(Splitter):
    """It steps over segments, since one of them may hold a thumbnail with markers of its own."""

    def __init__(self) -> None:
        self._data = bytearray()
        self._at = 0
        self._inside = False

    def split(self, data: bytes) -> list[bytes]:
        self._data += data
        parts = []
        while (end := self._next_end()) is not None:
            parts.append(bytes(self._data[:end]))
            del self._data[:end]
            self._at, self._inside = 0, False
        return parts

    def _next_end(self) -> int | None:
        data = self._data
        while found := (_MARKER if self._inside else _START_OF_IMAGE).search(data, self._at):
            start, end = found.span()
            if data[start + 1] == _END:
                return end
            if data[start + 1] == _START:
                if start:
                    return start  # What came before is no image, or one that was cut short.
                self._at, self._inside = end, True
            elif end + 2 > len(data):
                self._at = start
                return None
            else:
                self._at = end + int.from_bytes(data[end : end + 2])
        self._at = max(self._at, len(data) - 1)
        return None


class JpegReader(Reader):
    def __init__(self, fourcc: str, largest: Size) -> None:
        self._layout = FrameLayout(fourcc, *largest)

    def read(self, packet: Packet) -> list[Result]:
        try:
            planes, layout = as_rgb(([memoryview(packet.data)], self._layout))
        except ValueError as error:
            return [Failure(packet.origin, str(error))]
        return [Picture(Header(Size(layout.width, layout.height)), packet.origin, (planes, layout))]
