"""From R'G'B' to the lines of a pixel format."""

from collections.abc import Sequence

import numpy as np

from v4l2kit.pixels import ALPHA, FrameLayout
from v4l2kit.pixels.arrays import Channel, Coding, Lines, write_codes


def pack(rgb: Sequence[Channel], layout: FrameLayout) -> list[Lines]:
    """The lines of each component plane, in the format and colour coding of `layout`.

    `rgb` is three arrays of any one size that is a multiple of the format's steps.
    """
    form = layout.pixel_format
    coding = Coding.of(layout)
    values = [_mosaic(rgb, form.mosaic)] if form.mosaic else coding.encode(rgb)
    channels = dict(zip(form.channels, values, strict=True))
    planes = []
    for packing in form.packings:
        codes = {
            name: coding.quantize(
                average(channels[name], *packing.coverage(name)), name, packing.depth(name)
            )
            for name in packing.channels
            if name != ALPHA
        }
        planes.append(write_codes(codes, packing))
    return planes


def average(values: Channel, rows: int, columns: int) -> Channel:
    """The mean of each block of `rows` by `columns`."""
    if rows == columns == 1:
        return values
    total = np.zeros_like(values[::rows, ::columns])
    for row, column in np.ndindex(rows, columns):
        total += values[row::rows, column::columns]
    total *= 1 / (rows * columns)
    return total


def _mosaic(rgb: Sequence[Channel], order: str) -> Channel:
    mosaic = np.empty_like(rgb[0])
    for (row, column), colour in zip(np.ndindex(2, 2), order, strict=True):
        mosaic[row::2, column::2] = rgb["RGB".index(colour)][row::2, column::2]
    return mosaic
