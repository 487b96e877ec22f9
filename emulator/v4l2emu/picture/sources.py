"""What can be on the cable. A source gives the sheet for a frame number, good until the next."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from v4l2kit.abi import Field
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels.arrays import Lines, bands, recode

from .grading import Grading
from .look import Look
from .pack import pack
from .scene import MIN_COLUMNS, MIN_ROWS, PALETTE, Scene
from .sheet import Grid, Sheet

Source: TypeAlias = Callable[[int], Sheet]

_STAMP_PIXELS = 16


def bars(grid: Grid, look: Look, grading: Grading) -> Source:
    """The test card. Each colour is packed once, and a frame is put together from those cells."""
    one_field = grid.layout.field in (Field.TOP, Field.BOTTOM, Field.ALTERNATE)
    pixel_aspect = 0.5 if one_field else 1
    if grid.columns < MIN_COLUMNS or grid.rows < MIN_ROWS:
        return _small_bars(grid, pixel_aspect, look, grading)
    scene = Scene(grid.columns, grid.rows, pixel_aspect * grid.cell_width / grid.cell_height, look)
    return _Bars(scene, packed_colours(PALETTE, grid, grading)).sheet


class _Bars:
    """Keeps the packed rows, and changes only the cells that differ from the frame before.

    Filling a buffer pushes numpy out of the processor's cache, so this does without it.
    """

    def __init__(self, scene: Scene, swatches: list[Lines]) -> None:
        self._scene = scene
        self._shown: int | None = None
        self._planes: list[Lines] = []
        # For each line of a cell: its plane, where it is in a row, a row's size, and the colours.
        self._lines: list[tuple[memoryview, int, int, list[bytes]]] = []
        for swatch in swatches:
            rows = np.ascontiguousarray(swatch.take(scene.backdrop, axis=1).swapaxes(0, 1))
            size = rows[0, 0].nbytes
            self._planes.append(rows.reshape(-1, size))
            self._lines += [
                (rows.reshape(-1).data, index * size, len(swatch) * size, [*map(bytes, colours)])
                for index, colours in enumerate(swatch)
            ]

    def sheet(self, number: int) -> Sheet:
        for (rows, left, right), colour in self._scene.changes(self._shown, number):
            for plane, offset, row_size, colours in self._lines:
                cell = colours[colour]
                run = cell * (right - left)
                for row in rows:
                    start = row * row_size + offset + left * len(cell)
                    plane[start : start + len(run)] = run
        self._shown = number
        return Sheet(self._planes, self._scene.order)


def still(picture: NDArray[np.uint8], grid: Grid, look: Look, grading: Grading) -> Source:
    """A picture, cropped, stretched to the frame and flipped."""
    if picture.dtype != np.uint8 or picture.shape[2:] != (3,) or not picture.size:
        raise ValueError(
            f"a picture must be height x width x 3 of uint8, not {picture.shape} of {picture.dtype}"
        )
    size = grid.layout.width, grid.layout.height
    if picture.shape[1::-1] != size or look.window != Look().window:
        from PIL import Image

        left, top, width, height = look.window
        corners = np.minimum((left, top, left + width, top + height), 1) * (
            picture.shape[1::-1] * 2
        )
        image = Image.fromarray(picture).resize(size, Image.Resampling.BILINEAR, tuple(corners))
        picture = np.asarray(image)
    picture = picture[:: -1 if look.vflip else 1, :: -1 if look.hflip else 1]
    sheet = Sheet(packed_picture(picture, grid, grading), np.arange(grid.rows))
    return lambda number: sheet


def packed_colours(colours: NDArray[np.float32], grid: Grid, grading: Grading) -> list[Lines]:
    """A cell of each colour: for each component plane, lines x colours x bytes."""
    patches = colours[None].repeat(grid.cell_height, axis=0).repeat(grid.cell_width, axis=1)
    planes = _packed(patches, 1, grid, grading)
    return [lines.reshape(len(lines), len(colours), -1) for lines in planes]


def packed_picture(picture: NDArray[np.uint8], grid: Grid, grading: Grading) -> list[Lines]:
    """The lines of each component plane, after filling up the cells at the edges."""
    height, width, _ = picture.shape
    missing = (0, -height % grid.cell_height), (0, -width % grid.cell_width), (0, 0)
    if np.any(missing):
        picture = np.pad(picture, missing, "edge")
    if fast := _recoded(picture, grid.layout, grading):
        return fast
    if grading.neutral and grid.layout.fourcc == "XB24" and not grid.layout.quantization:
        # What the JPEG encoder is given needs no arithmetic.
        pixels = np.zeros((height, width, 4), np.uint8)
        for channel in range(3):
            pixels[..., channel] = picture[..., channel]
        return [pixels.reshape(height, -1)]
    parts = [_packed(picture[band], 255, grid, grading) for band in bands(width, height)]
    return [np.concatenate(lines) for lines in zip(*parts, strict=True)]


def _recoded(
    picture: NDArray[np.uint8], layout: FrameLayout, grading: Grading
) -> list[Lines] | None:
    if not grading.only_adjusts:
        return None
    height, width, _ = picture.shape
    rgb = FrameLayout("RGB3", width, height)
    adjust = None if grading.neutral else grading.adjust
    return recode([picture], rgb, replace(layout, width=width, height=height), adjust)


def _packed(
    picture: NDArray[np.uint8] | NDArray[np.float32], white: int, grid: Grid, grading: Grading
) -> list[Lines]:
    rgb = [picture[..., channel] * np.float32(1 / white) for channel in range(3)]
    return pack(grading.apply(rgb), grid.layout)


def _small_bars(grid: Grid, aspect: float, look: Look, grading: Grading) -> Source:
    """The test card drawn pixel by pixel, for a frame with too few cells.

    Where even the pixels are too few, the last ones count in four shades of grey.
    """
    width, height = grid.layout.width, grid.layout.height
    scene = Scene(width, height, aspect, look)
    palette = np.rint(PALETTE * 255).astype(np.uint8)

    def sheet(number: int) -> Sheet:
        pixels = palette[scene.draw(number)[scene.order].ravel()]
        if width < MIN_COLUMNS or height < MIN_ROWS:
            for place in range(min(_STAMP_PIXELS, len(pixels))):
                pixels[-1 - place] = (number >> 2 * place & 3) * 85
        picture = pixels.reshape(height, width, 3)
        return Sheet(packed_picture(picture, grid, grading), np.arange(grid.rows))

    return sheet
