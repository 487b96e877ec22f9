"""Recognising CVT and GTF from what a receiver can measure, as the kernel does.

A receiver knows the line rate, the number of lines, the length of the vertical sync and the
polarities. The rest is worked out, so the answer may differ a little from what was sent.
"""

from fractions import Fraction
from math import ceil

from ..abi import DvPolarity, DvStandard
from ._formulas import (
    CELL,
    CVT_CLOCK_STEPS,
    CVT_SHAPES,
    GTF_VSYNC,
    Porches,
    assemble,
    below,
    blanking_share,
    cvt_across,
    cvt_down,
    gtf_down,
    nearest,
)
from ._timings import Timings

_IS_REDUCED = {DvPolarity.VSYNC_POS_POL: False, DvPolarity.HSYNC_POS_POL: True}
# A vertical sync of seven lines stands for two shapes, each of one height.
_SEVEN_LINE_WIDTHS = {1024: 1280, 768: 1280}
_GTF_SHAPES = ((4, 3), (16, 9), (16, 10), (5, 4), (15, 9))
_GTF_CLOCK_STEP = 250_000


def is_cvt_or_gtf(timings: Timings) -> Timings | None:
    """What vivid's S_DV_TIMINGS makes of timings that are no preset; None if it refuses them.

    The caller checks both the argument and the answer against the device's limits.
    """
    line_rate = timings.pixelclock // timings.total_width if timings.total_width else 0
    if not line_rate or timings.polarities not in _IS_REDUCED:
        return None
    for standard, detect in ((DvStandard.CVT, _as_cvt), (DvStandard.GTF, _as_gtf)):
        if not timings.standards or standard in timings.standards:
            found = detect(timings, line_rate, _IS_REDUCED[timings.polarities])
            if found and min(found.hfrontporch, found.hbackporch, found.vbackporch) >= 0:
                return found
    return None


def _vertical(seen: Timings, down: Porches) -> tuple[Porches, Porches | None] | None:
    """The porches of each field, if the expected blanking leaves the height that was seen."""
    lines = seen.total_height
    picture = lines - 2 * sum(down) if seen.interlaced else lines - sum(down) + 1
    if below(picture, 2) != seen.height:
        return None
    if not seen.interlaced:
        return down._replace(back=lines - seen.height - down.front - down.sync), None
    back, odd = divmod(lines - seen.height - 2 * (down.front + down.sync), 2)
    return down._replace(back=back), down._replace(back=back + odd)


def _cvt_width(seen: Timings, version: int) -> int | None:
    if version == 2:
        return seen.width
    if seen.vsync == 7:
        return _SEVEN_LINE_WIDTHS.get(seen.height)
    widths = (below(seen.height * shape, CELL) for shape, sync in CVT_SHAPES if sync == seen.vsync)
    return next(widths, None)


def _as_cvt(seen: Timings, line_rate: int, reduced: bool) -> Timings | None:
    version = 2 if reduced and seen.vsync == 8 else int(reduced)
    fields = _vertical(seen, cvt_down(Fraction(1, line_rate), seen.vsync, version))
    if not fields or _cvt_width(seen, version) != seen.width:
        return None
    # The kernel rounds the share up to a ten-thousandth.
    share = Fraction(ceil(blanking_share(Fraction(1, line_rate)) * 10_000), 10_000)
    if share < 0 and not reduced:
        return None
    across = cvt_across(seen.width, share, version)
    clock = below((seen.width + sum(across)) * line_rate, CVT_CLOCK_STEPS[version])
    return assemble((seen.width, seen.height), clock, across, *fields, DvStandard.CVT, reduced)


def _as_gtf(seen: Timings, line_rate: int, reduced: bool) -> Timings | None:
    line_period = Fraction(1, line_rate)
    fields = _vertical(seen, gtf_down(line_period))
    # GTF does not tell the shape: vivid takes a usual one that fits exactly, or else 16:9.
    exact = any(divmod(seen.width, x) == (seen.height / y, 0) for x, y in _GTF_SHAPES)
    width = nearest(Fraction(seen.width if exact else seen.height * 16 // 9), CELL)
    if seen.vsync != GTF_VSYNC or not fields or width != seen.width:
        return None
    share = Fraction(37, 100) - 18_000 * line_period if reduced else blanking_share(line_period)
    back = nearest(width * share / (1 - share) / 2, CELL)
    sync = nearest(Fraction(nearest((width + 2 * back) * Fraction(8, 100))), CELL)
    clock = below((width + 2 * back) * line_rate, _GTF_CLOCK_STEP)
    across = Porches(back - sync, sync, back)
    return assemble((width, seen.height), clock, across, *fields, DvStandard.GTF, reduced)
