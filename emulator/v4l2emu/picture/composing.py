"""A picture in one rectangle of a frame that is otherwise black."""

import dataclasses
from collections.abc import Callable

import numpy as np

from v4l2kit.abi import Rect

from .grading import Grading
from .sheet import Grid, Sheet
from .sources import Source, packed_colours


def composed(scene: Callable[[Grid], Source], rect: Rect, grid: Grid, grading: Grading) -> Source:
    """What `scene` gives for the whole cells that are nearest to `rect`."""
    left, columns = _cells(rect.left, rect.width, grid.cell_width, grid.columns)
    top, rows = _cells(rect.top, rect.height, grid.cell_height, grid.rows)
    width, height = columns * grid.cell_width, rows * grid.cell_height
    source = scene(Grid(dataclasses.replace(grid.layout, width=width, height=height, strides=())))
    black = packed_colours(np.zeros((1, 3), np.float32), grid, grading)

    def sheet(number: int) -> Sheet:
        inner, planes = source(number), []
        for lines, swatch in zip(inner.planes, black, strict=True):
            cell_lines, _, cell_size = swatch.shape
            # The first row stays black, for all that lies above and below.
            plane = np.tile(swatch[:, 0], (len(lines) // cell_lines + 1, grid.columns))
            plane[cell_lines:, left * cell_size : (left + columns) * cell_size] = lines
            planes.append(plane)
        return Sheet(planes, np.pad(inner.order + 1, (top, grid.rows - top - rows)))

    return sheet


def _cells(start: int, length: int, cell: int, room: int) -> tuple[int, int]:
    count = min(max(length // cell, 1), room)
    return min(start // cell, room - count), count
