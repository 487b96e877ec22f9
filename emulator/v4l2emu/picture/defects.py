"""What a receiver makes of a signal that is absent, or that it cannot lock to."""

import numpy as np

from .grading import Grading
from .sheet import Grid, Sheet
from .sources import Source, packed_colours, packed_picture

_SNOW_ROWS = 32
_MIN_SNOW_COLUMNS = 256
# The share of the picture's size that each blanking interval takes.
_BLANKING = 1 / 10
_FRAMES_PER_ROLL = 37
_TEARS = 7


def snow(grid: Grid, grading: Grading) -> Source:
    """Grey noise: each row of a frame is cut from a store of noise at a random place."""
    spare = max(grid.columns, _MIN_SNOW_COLUMNS)
    shape = _SNOW_ROWS * grid.cell_height, (grid.columns + spare) * grid.cell_width, 1
    noise = np.random.default_rng(0).triangular(0, 70, 255, shape).astype(np.uint8)
    planes = packed_picture(np.broadcast_to(noise, (*shape[:2], 3)), grid, grading)

    def sheet(number: int) -> Sheet:
        random = np.random.default_rng(number)
        order = random.integers(_SNOW_ROWS, size=grid.rows)
        return Sheet(planes, order, random.integers(spare, size=grid.rows))

    return sheet


def unlocked(source: Source, grid: Grid, grading: Grading) -> Source:
    """A source out of sync: it rolls, its lines lean and tear, and the blanking shows."""
    black = packed_colours(np.zeros((1, 3), np.float32), grid, grading)
    line_period = grid.columns + round(grid.columns * _BLANKING)
    frame_period = grid.rows + round(grid.rows * _BLANKING)
    rows = np.arange(grid.rows)
    height = rows / grid.rows

    def sheet(number: int) -> Sheet:
        clean = source(number)
        planes = []
        for lines, cell in zip(clean.planes, black, strict=True):
            # Each line, its blanking and the line again; then a row of blanking alone.
            count = len(lines) // len(cell)
            wide = np.tile(cell[:, 0], (count + 1, line_period + grid.columns))
            wide[: len(lines), : lines.shape[1]] = wide[: len(lines), -lines.shape[1] :] = lines
            planes.append(wide)
        order = np.pad(clean.order, (0, frame_period - grid.rows), constant_values=count)
        phase = (number % _FRAMES_PER_ROLL + 0.5) / _FRAMES_PER_ROLL
        rolled = order[(rows + int((phase + 0.3) * frame_period)) % frame_period]

        random = np.random.default_rng(number)
        tears = np.sort(random.random(_TEARS))
        jumps = random.uniform(-0.06, 0.06, _TEARS + 1)[np.searchsorted(tears, height)]
        wobble = 0.02 * np.sin(2 * np.pi * (2 * height + phase))
        shift = phase + 0.55 * height + wobble + jumps + random.normal(0, 0.002, grid.rows)
        return Sheet(planes, rolled, (shift * line_period).astype(np.intp) % line_period)

    return sheet
