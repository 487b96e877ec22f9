"""One frame into another format and size."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from v4l2kit.pixels import ALPHA, Family, FrameLayout, Packing
from v4l2kit.pixels.arrays import (
    Codes,
    Coding,
    Lines,
    enlarge,
    read_codes,
    to_rgb,
    woven_lines,
    write_codes,
)

from .grading import Grading
from .look import Look
from .pack import average
from .painter import Painter
from .sheet import RawWriter, Sheet

if TYPE_CHECKING:
    from typing_extensions import Buffer


def convert(
    source_planes: Sequence["Buffer"],
    source_layout: FrameLayout,
    planes: Sequence[memoryview],
    layout: FrameLayout,
    look: Look,
    number: int = 0,
) -> tuple[int, ...]:
    """Write the source into `planes`, and return the bytes used in each.

    Primaries and transfer function change only as `look.native` says. `number` moves the look's
    defect along. ValueError, with nothing written, if the source does not decode.
    """
    if not _keeps_codes(source_layout, layout, look):
        return Painter(layout, look, to_rgb(source_planes, source_layout)).paint(planes, number)
    lines = woven_lines(source_planes, source_layout)
    old, new = source_layout.pixel_format.packings, layout.pixel_format.packings
    writer = RawWriter(layout)
    sheet = Sheet(lines if old == new else _repack(lines, old, new), np.arange(writer.grid.rows))
    return writer.write(sheet, planes)


def _keeps_codes(source: FrameLayout, target: FrameLayout, look: Look) -> bool:
    """Whether the samples only move, so that the loss and the cost of going by RGB are spared."""
    old, new = source.pixel_format, target.pixel_format
    return (
        new.family is not Family.JPEG
        and (source.width, source.height) == (target.width, target.height)
        and (Coding.of(source), old.mosaic) == (Coding.of(target), new.mosaic)
        and _depths(old.packings) == _depths(new.packings)
        and not any(
            target.width % f.width_step or target.height % f.height_step for f in (old, new)
        )
        and (look.hflip, look.vflip, look.window) == (False, False, Look().window)
        and look.compose is None
        and Grading(look, target).neutral
    )


def _holders(packings: Sequence[Packing]) -> dict[str, Packing]:
    """The packing that holds each colour channel."""
    return {name: packing for packing in packings for name in packing.channels if name != ALPHA}


def _depths(packings: Sequence[Packing]) -> dict[str, int]:
    return {name: packing.depth(name) for name, packing in _holders(packings).items()}


def _repack(planes: list[Lines], old: Sequence[Packing], new: Sequence[Packing]) -> list[Lines]:
    codes: dict[str, Codes] = {}
    holders = _holders(new)
    for lines, packing in zip(planes, old, strict=True):
        for name, values in read_codes(lines, packing).items():
            codes[name] = _resample(values, packing.coverage(name), holders[name].coverage(name))
    return [write_codes(codes, packing) for packing in new]


def _resample(codes: Codes, old: tuple[int, int], new: tuple[int, int]) -> Codes:
    codes = enlarge(codes, max(1, old[0] // new[0]), max(1, old[1] // new[1]))
    rows, columns = max(1, new[0] // old[0]), max(1, new[1] // old[1])
    if rows == columns == 1:
        return codes
    return (average(codes.astype(np.float32), rows, columns) + 0.5).astype(np.uint16)
