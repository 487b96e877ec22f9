"""A frame as its different rows, already packed, and the one copy that puts it in a buffer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels.arrays import Lines, as_bytes, check_length, line_order, placements

from .lines import copy_lines


class Sheet(NamedTuple):
    """Rows of cells, and which of them each row of the frame shows."""

    planes: Sequence[Lines]  # for each component plane, the lines of one row after another
    order: NDArray[np.intp]
    # For rows that are longer than the frame is wide: the cell at which each frame row starts.
    starts: NDArray[np.intp] | None = None


class Grid:
    """A frame cut into cells: the smallest blocks of pixels that share no byte with another."""

    def __init__(self, layout: FrameLayout) -> None:
        form = layout.pixel_format
        self.layout = layout
        self.cell_width, self.cell_height = form.width_step, form.height_step
        self.columns = -(-layout.width // self.cell_width)
        self.rows = -(-layout.height // self.cell_height)
        # For each component plane, the lines and the bytes in a line that a cell has.
        self.cell_shapes = [
            (packing.line_count(self.cell_height), packing.line_size(self.cell_width))
            for packing in form.packings
        ]


class RawWriter:
    """Copies sheets into the buffers of an uncompressed format."""

    def __init__(self, layout: FrameLayout) -> None:
        self.grid = Grid(layout)
        self._places = placements(layout)
        ends = {p.memory_plane: p.offset + p.stride * p.lines for p in self._places}
        self._sizes = tuple(ends.values())
        self._line_sizes = [p.line_size(layout.width) for p in layout.pixel_format.packings]
        # For each line in memory: its row of cells, and which line of that row it is.
        self._sources = [
            np.divmod(line_order(layout.field, place.lines), cell_lines)
            for place, (cell_lines, _) in zip(self._places, self.grid.cell_shapes, strict=True)
        ]
        self._order: NDArray[np.intp] | None = None
        self._chosen: list[NDArray[np.intp]] = []

    def _lines_for(self, order: NDArray[np.intp]) -> list[NDArray[np.intp]]:
        """For each line in memory, which of a sheet's it is. Most sources keep one order."""
        if order is not self._order:
            self._order = order
            self._chosen = [
                order[row] * cell_lines + line
                for (row, line), (cell_lines, _) in zip(
                    self._sources, self.grid.cell_shapes, strict=True
                )
            ]
        return self._chosen

    def write(self, sheet: Sheet, planes: Sequence[memoryview]) -> tuple[int, ...]:
        memory = as_bytes(planes, self.grid.layout)
        for index, size in enumerate(self._sizes):
            check_length(planes[index], index, size, self.grid.layout)
        for index, chosen in enumerate(self._lines_for(sheet.order)):
            plane, offset, stride, count = self._places[index]
            target = np.ndarray((count, stride), np.uint8, memory[plane], offset)
            lines, size = sheet.planes[index], self._line_sizes[index]
            if sheet.starts is not None:
                starts = sheet.starts[self._sources[index][0]] * self.grid.cell_shapes[index][1]
                target[:, :size] = sliding_window_view(lines, size, axis=1)[chosen, starts]
                target[:, size:] = 0
                continue
            if not lines.shape[1] == size == stride:
                padded = np.zeros((len(lines), stride), np.uint8)
                padded[:, :size] = lines[:, :size]
                lines = padded
            copy_lines(lines, chosen, target)
        return self._sizes
