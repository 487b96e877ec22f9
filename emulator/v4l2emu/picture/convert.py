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
    recode,
    to_rgb,
    woven_lines,
    write_codes,
)

from .grading import Grading
from .look import Look
from .pack import average
from .painter import Painter, writer_for
from .sheet import Sheet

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
    if _is_plain(source_layout, layout, look):
        writer = writer_for(layout, look)
        if lines := _directly(source_planes, source_layout, writer.grid.layout):
            return writer.write(Sheet(lines, np.arange(writer.grid.rows)), planes)
    return Painter(layout, look, to_rgb(source_planes, source_layout)).paint(planes, number)


def _is_plain(source: FrameLayout, target: FrameLayout, look: Look) -> bool:
    """Whether each pixel keeps its place and its colour."""
    return (
        source.pixel_format.family is not Family.JPEG
        and (source.width, source.height) == (target.width, target.height)
        and not any(
            target.width % form.width_step or target.height % form.height_step
            for form in (source.pixel_format, target.pixel_format)
        )
        and (look.hflip, look.vflip, look.window) == (False, False, Look().window)
        and look.compose is None
        and Grading(look, target).neutral
    )


def _directly(
    planes: Sequence["Buffer"], source: FrameLayout, target: FrameLayout
) -> list[Lines] | None:
    """The target's lines, where the loss and the cost of going by RGB can be spared."""
    old, new = source.pixel_format, target.pixel_format
    codings = Coding.of(source), Coding.of(target)
    only_moves = codings[0] == codings[1] and old.mosaic == new.mosaic
    if only_moves and _depths(old.packings) == _depths(new.packings):
        lines = woven_lines(planes, source)
        if old.packings == new.packings:
            return lines
        return recode(lines, source, target) or _repack(lines, old.packings, new.packings)
    # Between other codings, colours are clipped to R'G'B' on the way.
    if Coding(Family.RGB) in codings:
        return recode(woven_lines(planes, source), source, target)
    return None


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
