"""A user's own file, cut into frames that are delivered untouched."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

MAX_BYTES = 512 << 20

_START_CODE = re.compile(rb"\x00{2,3}\x01")


class StoredFrame(NamedTuple):
    data: memoryview
    is_key: bool = True


class _Units(NamedTuple):
    """The types of the units in a stream of start codes."""

    shift: int
    mask: int
    header: int
    """The bytes before the first bit of a slice, which says whether it begins a picture."""
    slices: range
    keys: range
    leading: tuple[int, ...]
    """Those that belong to the picture after them."""


_H264 = _Units(0, 0x1F, 1, range(1, 6), range(5, 6), (6, 7, 8, 9))
_HEVC = _Units(1, 0x3F, 2, range(32), range(16, 24), (32, 33, 34, 35, 39))


class StoredFrames:
    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise ValueError("is not a file")
        with path.open("rb") as file:
            self._data = file.read(MAX_BYTES + 1)
        if not 0 < len(self._data) <= MAX_BYTES:
            raise ValueError(f"must have from 1 byte to {MAX_BYTES >> 20} MiB")
        self._coded: dict[str, Sequence[StoredFrame]] = {}

    def raw(self, number: int, size: int) -> StoredFrame:
        """Frames of `size` bytes, round and round. The last may be short."""
        start = number % -(-len(self._data) // size) * size
        return StoredFrame(memoryview(self._data)[start : start + size])

    def coded(self, number: int, fourcc: str) -> StoredFrame:
        """A file in which no frames can be told apart is one frame."""
        if fourcc not in self._coded:
            units = {"H264": _H264, "HEVC": _HEVC}.get(fourcc)
            starts = [*(_pictures(self._data, units) if units else _images(self._data))]
            starts = [(0, starts[0][1] if starts else True), *starts[1:], (len(self._data), False)]
            self._coded[fourcc] = [
                StoredFrame(memoryview(self._data)[start:end], is_key)
                for (start, is_key), (end, _) in itertools.pairwise(starts)
            ]
        return self._coded[fourcc][number % len(self._coded[fourcc])]


def _images(data: bytes) -> Iterator[tuple[int, bool]]:
    """Where each JPEG begins. Padding stays with the image before it."""
    from .codecs.jpeg import JpegSplitter

    parts = JpegSplitter().split(data)
    for start in itertools.accumulate(map(len, parts), initial=0):
        if data.startswith(b"\xff\xd8", start):
            yield start, True


def _pictures(data: bytes, units: _Units) -> Iterator[tuple[int, bool]]:
    """Where each picture begins, with what leads up to it, and whether it is a key frame."""
    start = None
    for found in _START_CODE.finditer(data):
        head = data[found.end() : found.end() + units.header + 1]
        if len(head) <= units.header:
            return
        type = head[0] >> units.shift & units.mask
        if type in units.leading and start is None:
            start = found.start()
        elif type in units.slices:
            if head[-1] & 0x80:
                yield found.start() if start is None else start, type in units.keys
            start = None
