"""The test card: colour bars, grey steps, the frame number, a moving block and a binary strip.

It is made of rectangles on a grid of cells, so it has few different rows. Each rectangle is a
lamp, and a frame only chooses the colour of each lamp and the place of the block.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .look import Look

_BITS = 32
# Below this size the binary strip has less than a cell for a bit.
MIN_COLUMNS, MIN_ROWS = _BITS, 20

# EBU 100/0/75/0 bars: white, yellow, cyan, green, magenta, red, blue, black.
_BARS = [
    (1, 1, 1),
    *((0.75 * (n >> 1 & 1), 0.75 * (n >> 2), 0.75 * (n & 1)) for n in range(6, -1, -1)),
]
_STEPS = [(level / 15,) * 3 for level in range(16)]
PALETTE = np.array([*_BARS, *_STEPS, (1, 0.65, 0.1)], np.float32)
_BLACK = len(_BARS)
_PANEL, _LANE, _DIM, _WHITE, _AMBER = (_BLACK + step for step in (1, 3, 4, 15, 16))

# Where each part ends, in twentieths of the height.
_BARS_END, _STEPS_END, _PANEL_END, _LANE_END, _BITS_END = 11, 12.5, 17, 18, 19
_FRAMES_PER_SWEEP = 120
_DIGITS = 8
_FONT = """
    ### ..# ### ### #.# ### ### ### ### ###
    #.# ..# ..# ..# #.# #.. #.. ..# #.# #.#
    #.# ..# ### ### ### ### ### ..# ### ###
    #.# ..# #.. ..# ..# ..# #.# ..# #.# ..#
    ### ..# ### ### ..# ### ### ..# ### ###
"""
_LIT = np.array([[dot == "#" for dot in "".join(_FONT.split()[n::10])] for n in range(10)])
# The colours of a digit's lamps: 0 to 9, then a leading zero.
_GLYPHS = np.vstack((np.where(_LIT, _WHITE, _PANEL), np.where(_LIT[0], _DIM, _PANEL)))
_LEADING_ZERO = 10
# The edges of a digit's lamps, in strokes. A digit and the gap after it are 5 strokes wide.
_GLYPH_X, _GLYPH_Y, _PITCH = (0, 1, 3, 4), (0, 1, 3, 4, 6, 7), 5

# The first lamps show the palette itself; those of the strip and the digits follow.
_FIRST_BIT = len(PALETTE)
_FIRST_DIGIT = _FIRST_BIT + 2 * _BITS
_BIT_SHIFTS = np.arange(_BITS)[::-1]
_BIT_COLOURS = np.array([[_BLACK, _WHITE], [_WHITE, _BLACK]])


class _Box(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int
    lamp: int


class Scene:
    """The cropped and flipped test card on a grid. `aspect` is a cell's width over its height."""

    def __init__(self, columns: int, rows: int, aspect: float, look: Look) -> None:
        left, top, width, height = look.window
        self._columns, self._rows = round(columns / width), round(rows / height)
        self._left = min(round(left * self._columns), self._columns - columns)
        self._hflip = look.hflip
        first_row = min(round(top * self._rows), self._rows - rows)

        self._stroke_y = self._part(_STEPS_END, _PANEL_END)[1] // 10 or 1
        self._stroke_x = max(1, min(round(self._stroke_y / aspect), self._columns // 44))
        self._digits = min(_DIGITS, (self._columns - 1) // (_PITCH * self._stroke_x))
        if self._part(_STEPS_END, _PANEL_END)[1] < _GLYPH_Y[-1]:
            self._digits = 0

        boxes = [*self._backdrop(), *self._strip(), *self._counter()]
        edges = sorted({edge for box in boxes for edge in (box.top, box.bottom)})
        band = {edge: index for index, edge in enumerate(edges)}
        self._lamps = np.zeros((len(edges) - 1, columns), np.intp)
        for box in boxes:
            self._lamps[band[box.top] : band[box.bottom], self._span(box.left, box.right)] = (
                box.lamp
            )
        self._lane = slice(band[self._y(_PANEL_END)], band[self._y(_LANE_END)])
        order = np.searchsorted(edges, np.arange(rows) + first_row, "right") - 1
        # For each row of the grid, which of the rows from `draw` it shows.
        self.order: NDArray[np.intp] = order[::-1] if look.vflip else order

    def draw(self, number: int) -> NDArray[np.intp]:
        """The different rows of a frame, as indexes into PALETTE."""
        digits = [int(digit) for digit in str(number)]
        glyphs = ([_LEADING_ZERO] * self._digits + digits)[len(digits) :]
        bits = np.int64(number % 2**_BITS) >> _BIT_SHIFTS & 1
        colours = np.concatenate(
            (np.arange(_FIRST_BIT), _BIT_COLOURS[:, bits], _GLYPHS[glyphs]), axis=None
        )
        cells: NDArray[np.intp] = colours.take(self._lamps)
        size = max(1, self._columns // 16)
        phase = _FRAMES_PER_SWEEP - abs(number % (2 * _FRAMES_PER_SWEEP) - _FRAMES_PER_SWEEP)
        left = phase * (self._columns - size) // _FRAMES_PER_SWEEP
        cells[self._lane, self._span(left, left + size)] = _AMBER
        return cells[:, ::-1] if self._hflip else cells

    def _y(self, twentieths: float) -> int:
        return int(self._rows * twentieths / 20 + 0.5)

    def _part(self, start: float, end: float) -> tuple[int, int]:
        """The first row of a part, and its height."""
        return self._y(start), self._y(end) - self._y(start)

    def _span(self, left: int, right: int) -> slice:
        return slice(max(0, left - self._left), max(0, right - self._left))

    def _across(self, start: float, end: float, first_lamp: int, count: int = 1) -> Iterator[_Box]:
        """Lamps of one width, side by side over the whole scene."""
        top, bottom = self._y(start), self._y(end)
        edges = [(self._columns * index + count // 2) // count for index in range(count + 1)]
        for index in range(count):
            yield _Box(top, bottom, edges[index], edges[index + 1], first_lamp + index)

    def _backdrop(self) -> Iterator[_Box]:
        yield from self._across(0, _BARS_END, 0, len(_BARS))
        yield from self._across(_BARS_END, _STEPS_END, _BLACK, len(_STEPS))
        yield from self._across(_STEPS_END, _PANEL_END, _PANEL)
        yield from self._across(_PANEL_END, _LANE_END, _LANE)

    def _strip(self) -> Iterator[_Box]:
        yield from self._across(_LANE_END, _BITS_END, _FIRST_BIT, _BITS)
        yield from self._across(_BITS_END, 20, _FIRST_BIT + _BITS, _BITS)

    def _counter(self) -> Iterator[_Box]:
        top, height = self._part(_STEPS_END, _PANEL_END)
        top += (height - _GLYPH_Y[-1] * self._stroke_y) // 2
        left = (self._columns - (self._digits * _PITCH - 1) * self._stroke_x) // 2
        ys = [top + y * self._stroke_y for y in _GLYPH_Y]
        lamp = _FIRST_DIGIT
        for digit in range(self._digits):
            xs = [left + (digit * _PITCH + x) * self._stroke_x for x in _GLYPH_X]
            for row, column in np.ndindex(len(ys) - 1, len(xs) - 1):
                yield _Box(ys[row], ys[row + 1], xs[column], xs[column + 1], lamp)
                lamp += 1
