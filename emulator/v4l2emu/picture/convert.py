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
from .look import Defect, Look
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
    grading = Grading(look, layout)
    if _stays_in_place(source_layout, layout, look) and grading.only_adjusts:
        writer = writer_for(layout, look)
        if lines := _directly(source_planes, source_layout, writer.grid.layout, grading):
            return writer.write(Sheet(lines, np.arange(writer.grid.rows)), planes)
    return Painter(layout, look, to_rgb(source_planes, source_layout)).paint(planes, number)


def _stays_in_place(source: FrameLayout, target: FrameLayout, look: Look) -> bool:
    """Whether each pixel of the source is one of the target."""
    return (
        source.pixel_format.family is not Family.JPEG
        and (source.width, source.height) == (target.width, target.height)
        and not any(
            target.width % form.width_step or target.height % form.height_step
            for form in (source.pixel_format, target.pixel_format)
        )
        and (look.hflip, look.vflip, look.window) == (False, False, Look().window)
        and look.compose is None
        and look.defect is Defect.NONE
    )


def _directly(
    planes: Sequence["Buffer"], source: FrameLayout, target: FrameLayout, grading: Grading
) -> list[Lines] | None:
    """The target's lines, if its samples only move or compiled code can make them."""
    old, new = source.pixel_format, target.pixel_format
    lines = woven_lines(planes, source)
    if not grading.neutral:
        return recode(lines, source, target, grading.adjust)
    same_coding = (Coding.of(source), old.mosaic) == (Coding.of(target), new.mosaic)
    if not (same_coding and _depths(old.packings) == _depths(new.packings)):
        return recode(lines, source, target)
    if old.packings == new.packings:
        return lines
    return recode(lines, source, target) or _repack(lines, old.packings, new.packings)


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
