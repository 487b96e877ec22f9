"""Sheets as baseline JPEG."""

import io
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels.arrays import as_bytes

from .sheet import RawWriter, Sheet

_START_OF_FRAME, _START_OF_SCAN = 0xC0, 0xDA
_END_OF_IMAGE = b"\xff\xd9"
_RESTARTS = [bytes((0xFF, 0xD0 + count)) for count in range(8)]
_ANY_RESTART = re.compile(b"\xff[\xd0-\xd7]")


class JpegWriter:
    """Encodes sheets of full-range RGB: MJPG in 4:2:2 as webcams do, and JPEG in 4:2:0.

    A restart marker ends each stripe of blocks, which makes the stripes independent. So a
    stripe that occurs many times in a frame is encoded once.
    """

    def __init__(self, layout: FrameLayout, quality: int) -> None:
        self._layout = layout
        self._pixels = RawWriter(FrameLayout("XB24", layout.width, layout.height))
        self.grid = self._pixels.grid
        self._subsampling, self._stripe = ("4:2:2", 8) if layout.fourcc == "MJPG" else ("4:2:0", 16)
        self._quality = min(max(quality, 1), 100)
        self._size = layout.pixel_format.plane_sizes(layout.width, layout.height)[0].sizeimage
        self._sheet: Sheet | None = None
        self._data = b""

    def write(self, sheet: Sheet, planes: Sequence[memoryview]) -> tuple[int, ...]:
        target = as_bytes(planes, self._layout)[0][: self._size]
        if sheet is not self._sheet:
            self._sheet, self._data = sheet, self._encode(sheet)
        # The lower quality is kept, as the next frame is unlikely to be simpler.
        while len(self._data) > len(target) and self._quality > 1:
            self._quality = max(1, self._quality * 2 // 3)
            self._data = self._encode(sheet)
        used = min(len(self._data), len(target))
        target[:used] = np.frombuffer(self._data, np.uint8, used)
        return (used,)

    def _encode(self, sheet: Sheet) -> bytes:
        if sheet.starts is not None:
            pixels = np.empty((self.grid.rows, self.grid.columns * 4), np.uint8)
            self._pixels.write(sheet, [pixels.data])
            return self._compress(pixels)
        rows = sheet.order.tolist()
        if rows == [*range(len(sheet.planes[0]))]:
            return self._compress(np.ascontiguousarray(sheet.planes[0]))
        rows += rows[-1:] * (-len(rows) % self._stripe)
        known: dict[tuple[int, ...], int] = {}
        stripes = [
            known.setdefault(tuple(rows[top : top + self._stripe]), len(known))
            for top in range(0, len(rows), self._stripe)
        ]
        data = self._compress(sheet.planes[0].take(np.ravel(list(known)), axis=0))
        header = _header(data, self.grid.rows)
        coded = _ANY_RESTART.split(data[len(header) : -len(_END_OF_IMAGE)])
        parts = [header]
        for count, stripe in enumerate(stripes):
            parts += coded[stripe], _RESTARTS[count % len(_RESTARTS)]
        parts[-1] = _END_OF_IMAGE
        return b"".join(parts)

    def _compress(self, pixels: NDArray[np.uint8]) -> bytes:
        size = self.grid.columns, len(pixels)
        file = io.BytesIO()
        Image.frombuffer("RGBX", size, pixels, "raw", "RGBX", 0, 1).save(
            file,
            "JPEG",
            quality=self._quality,
            subsampling=self._subsampling,
            restart_marker_rows=1,
        )
        return file.getvalue()


def _header(data: bytes, height: int) -> bytes:
    """All that comes before the coded blocks, changed to give another height."""
    end = 2
    marker = 0
    while marker != _START_OF_SCAN:
        marker = data[end + 1]
        if marker == _START_OF_FRAME:
            height_at = end + 5
        end += 2 + int.from_bytes(data[end + 2 : end + 4])
    return data[:height_at] + height.to_bytes(2) + data[height_at + 2 : end]
