"""Draws the frames of one format and one look."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from v4l2kit.pixels import Family, FrameLayout

from . import defects, sources
from .composing import composed
from .grading import Grading
from .look import Defect, Look
from .sheet import Grid, RawWriter

if TYPE_CHECKING:
    from .jpeg import JpegWriter


class Painter:
    """Paints the test card, or else `picture` (height x width x 3, full-range R'G'B').

    A frame depends on its number alone. ValueError for a layout that cannot be drawn.
    """

    def __init__(
        self, layout: FrameLayout, look: Look, picture: NDArray[np.uint8] | None = None
    ) -> None:
        self._writer = writer_for(layout, look)
        grid = self._writer.grid
        grading = Grading(look, layout)

        def scene(grid: Grid) -> sources.Source:
            if picture is None:
                return sources.bars(grid, look, grading)
            return sources.still(picture, grid, look, grading)

        if look.defect is Defect.NO_SIGNAL:
            self._source = defects.snow(grid, grading)
        elif look.compose:
            self._source = composed(scene, look.compose, grid, Grading(Look(), layout))
        else:
            self._source = scene(grid)
        if look.defect is Defect.WRONG_LINES:
            self._source = defects.unlocked(self._source, grid, grading)

    def paint(self, planes: Sequence[memoryview], number: int) -> tuple[int, ...]:
        """Write frame `number` (0 or more), and return the bytes used in each memory plane."""
        return self._writer.write(self._source(number), planes)


def writer_for(layout: FrameLayout, look: Look) -> "RawWriter | JpegWriter":
    if layout.pixel_format.family is not Family.JPEG:
        return RawWriter(layout)
    from .jpeg import JpegWriter  # Pillow is slow to import

    return JpegWriter(layout, look.jpeg_quality)
