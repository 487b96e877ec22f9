"""The test card: colour bars, grey steps, the frame number, a moving block and a binary strip.

It is made of rectangles on a grid of cells, so it has few different rows. A frame is a backdrop,
lamps that are lit or not, and the block. Few of those change from one frame to the next.
"""

import itertools
from collections.abc import Iterable, Iterator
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
# The colours of a digit's lamps. A space is a leading zero.
_GLYPHS = {
    name: [lit if dot == "#" else _PANEL for dot in "".join(_FONT.split()[digit::10])]
    for name, digit, lit in [(" ", 0, _DIM), *((str(n), n, _WHITE) for n in range(10))]
}
# The edges of a digit's lamps, in strokes. A digit and the gap after it are 5 strokes wide.
_GLYPH_X, _GLYPH_Y, _PITCH = (0, 1, 3, 4), (0, 1, 3, 4, 6, 7), 5


class _Box(NamedTuple):
    top: int
    bottom: int
    left: int
    right: int


Place = tuple[range, int, int]
"""Some of the different rows, and the columns from the first number up to the second."""


class Scene:
    """The cropped and flipped test card on a grid. `aspect` is a cell's width over its height."""

    def __init__(self, columns: int, rows: int, aspect: float, look: Look) -> None:
        left, top, width, height = look.window
        self._columns, self._rows = round(columns / width), round(rows / height)
        self._left = min(round(left * self._columns), self._columns - columns)
        self._hflip, self._shown_columns = look.hflip, columns
        first_row = min(round(top * self._rows), self._rows - rows)

        self._stroke_y = self._part(_STEPS_END, _PANEL_END)[1] // 10 or 1
        self._stroke_x = max(1, min(round(self._stroke_y / aspect), self._columns // 44))
        self._digits = min(_DIGITS, (self._columns - 1) // (_PITCH * self._stroke_x))
        if self._part(_STEPS_END, _PANEL_END)[1] < _GLYPH_Y[-1]:
            self._digits = 0

        backdrop, strip, counter = [*self._backdrop()], self._strip(), [*self._counter()]
        boxes = [*(box for box, _ in backdrop), *strip[0], *strip[1], *counter]
        edges = sorted({edge for box in boxes for edge in (box.top, box.bottom)})
        self._bands = {edge: index for index, edge in enumerate(edges)}
        self._bits = [(self._place(a), self._place(b)) for a, b in zip(*strip, strict=True)][::-1]
        self._lamps = [*map(self._place, counter)]
        self._lane = self._y(_PANEL_END), self._y(_LANE_END)
        # The different rows, as indexes into PALETTE.
        self.backdrop = np.zeros((len(edges) - 1, columns), np.intp)
        _fill(self.backdrop, ((self._place(box), colour) for box, colour in backdrop))
        order = np.searchsorted(edges, np.arange(rows) + first_row, "right") - 1
        # For each row of the grid, which of the different rows it shows.
        self.order: NDArray[np.intp] = order[::-1] if look.vflip else order

    def draw(self, number: int) -> NDArray[np.intp]:
        """The different rows of a frame, as indexes into PALETTE."""
        cells = self.backdrop.copy()
        _fill(cells, self.changes(None, number))
        return cells

    def changes(self, before: int | None, number: int) -> Iterator[tuple[Place, int]]:
        """The places and colours that turn frame `before`, or the backdrop, into frame `number`."""
        if before is not None:
            yield self._block(before), _LANE
        yield self._block(number), _AMBER
        flipped = (-1 if before is None else before ^ number) % 2**_BITS
        for bit, (upper, lower) in enumerate(self._bits[: flipped.bit_length()]):
            is_set = number >> bit & 1
            yield upper, _WHITE if is_set else _BLACK
            yield lower, _BLACK if is_set else _WHITE
        old, new = self._label(before or 0), self._label(number)
        for digit in range(self._digits):
            if before is None or old[digit] != new[digit]:
                glyph, was = _GLYPHS[new[digit]], _GLYPHS[old[digit]]
                for lamp, colour in enumerate(glyph):
                    if colour != (_PANEL if before is None else was[lamp]):
                        yield self._lamps[digit * len(glyph) + lamp], colour

    def _label(self, number: int) -> str:
        return str(number).rjust(self._digits)[-self._digits :]

    def _block(self, number: int) -> Place:
        size = max(1, self._columns // 16)
        phase = _FRAMES_PER_SWEEP - abs(number % (2 * _FRAMES_PER_SWEEP) - _FRAMES_PER_SWEEP)
        left = phase * (self._columns - size) // _FRAMES_PER_SWEEP
        return self._place((*self._lane, left, left + size))

    def _place(self, box: tuple[int, int, int, int]) -> Place:
        """What the crop and the flip make of a box."""
        top, bottom, left, right = box
        columns = self._shown_columns
        left = min(max(left - self._left, 0), columns)
        right = min(max(right - self._left, 0), columns)
        rows = range(self._bands[top], self._bands[bottom])
        return (rows, columns - right, columns - left) if self._hflip else (rows, left, right)

    def _y(self, twentieths: float) -> int:
        return int(self._rows * twentieths / 20 + 0.5)

    def _part(self, start: float, end: float) -> tuple[int, int]:
        """The first row of a part, and its height."""
        return self._y(start), self._y(end) - self._y(start)

    def _across(self, start: float, end: float, count: int) -> list[_Box]:
        """Boxes of one width, side by side over the whole scene."""
        top, bottom = self._y(start), self._y(end)
        edges = [(self._columns * index + count // 2) // count for index in range(count + 1)]
        return [_Box(top, bottom, left, right) for left, right in itertools.pairwise(edges)]

    def _backdrop(self) -> Iterator[tuple[_Box, int]]:
        for start, end, first_colour, count in (
            (0, _BARS_END, 0, len(_BARS)),
            (_BARS_END, _STEPS_END, _BLACK, len(_STEPS)),
            (_STEPS_END, _PANEL_END, _PANEL, 1),
            (_PANEL_END, _LANE_END, _LANE, 1),
        ):
            yield from zip(self._across(start, end, count), itertools.count(first_colour))

    def _strip(self) -> tuple[list[_Box], list[_Box]]:
        return self._across(_LANE_END, _BITS_END, _BITS), self._across(_BITS_END, 20, _BITS)

    def _counter(self) -> Iterator[_Box]:
        top, height = self._part(_STEPS_END, _PANEL_END)
        top += (height - _GLYPH_Y[-1] * self._stroke_y) // 2
        left = (self._columns - (self._digits * _PITCH - 1) * self._stroke_x) // 2
        ys = [top + y * self._stroke_y for y in _GLYPH_Y]
        for digit in range(self._digits):
            xs = [left + (digit * _PITCH + x) * self._stroke_x for x in _GLYPH_X]
            for rows, columns in itertools.product(itertools.pairwise(ys), itertools.pairwise(xs)):
                yield _Box(*rows, *columns)


def _fill(cells: NDArray[np.intp], colours: Iterable[tuple[Place, int]]) -> None:
    for (rows, left, right), colour in colours:
        cells[rows.start : rows.stop, left:right] = colour
