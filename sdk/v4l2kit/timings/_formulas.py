"""VESA's formulas for the timings of any size and rate, in exact arithmetic."""

from fractions import Fraction
from math import floor
from typing import NamedTuple

from ..abi import DvFlag, DvPolarity, DvStandard
from ._timings import Timings

CELL = 8
SYNC_AND_BACK_PORCH = Fraction(550, 10**6)
REDUCED_BLANKING_TIME = Fraction(460, 10**6)
CVT_MIN_BACK_PORCH = 7
CVT_CLOCK_STEPS = (250_000, 250_000, 1000)
GTF_VSYNC = 3
# CVT tells the shape of the picture by the length of the vertical sync.
CVT_SHAPES = (
    (Fraction(4, 3), 4),
    (Fraction(16, 9), 5),
    (Fraction(16, 10), 6),
    (Fraction(5, 4), 7),
    (Fraction(15, 9), 7),
)
_CVT_OTHER_SHAPE = 10


class Porches(NamedTuple):
    front: int
    sync: int
    back: int


def nearest(value: Fraction, step: int = 1) -> int:
    """The closest multiple of `step`. Halves go up, as in VESA's worksheets."""
    return floor(value / step + Fraction(1, 2)) * step


def below(value: Fraction | int, step: int) -> int:
    return value // step * step


def blanking_share(line_period: Fraction) -> Fraction:
    """The part of a line that GTF's default curve leaves blank."""
    return Fraction(30, 100) - 3000 * line_period


def cvt_across(width: int, share: Fraction, reduced_blanking: int) -> Porches:
    if reduced_blanking:
        return Porches(48, 32, 80) if reduced_blanking == 1 else Porches(8, 32, 40)
    share = max(share, Fraction(20, 100))
    back = below(width * share / (1 - share) / 2, CELL)
    sync = below((width + 2 * back) * Fraction(8, 100), CELL)
    return Porches(back - sync, sync, back)


def cvt_down(line_period: Fraction, sync: int, reduced_blanking: int) -> Porches:
    if not reduced_blanking:
        lines = SYNC_AND_BACK_PORCH // line_period + 1
        return Porches(3, sync, max(lines - sync, CVT_MIN_BACK_PORCH))
    lines = REDUCED_BLANKING_TIME // line_period + 1
    if reduced_blanking == 1:
        return Porches(3, sync, max(lines - sync - 3, CVT_MIN_BACK_PORCH))
    return Porches(max(lines - sync - 6, 1), sync, 6)


def gtf_down(line_period: Fraction) -> Porches:
    return Porches(1, GTF_VSYNC, nearest(SYNC_AND_BACK_PORCH / line_period) - GTF_VSYNC)


def assemble(
    size: tuple[int, int],
    pixelclock: int,
    across: Porches,
    down: Porches,
    second_field: Porches | None,
    standard: DvStandard,
    reduced: bool,
) -> Timings:
    """The timings of either formula. The sync polarities tell whether blanking is reduced."""
    second = second_field or Porches(0, 0, 0)
    return Timings(
        width=size[0],
        height=size[1],
        interlaced=bool(second_field),
        polarities=DvPolarity.HSYNC_POS_POL if reduced else DvPolarity.VSYNC_POS_POL,
        pixelclock=pixelclock,
        hfrontporch=across.front,
        hsync=across.sync,
        hbackporch=across.back,
        vfrontporch=down.front,
        vsync=down.sync,
        vbackporch=down.back,
        il_vfrontporch=second.front,
        il_vsync=second.sync,
        il_vbackporch=second.back,
        standards=standard,
        flags=DvFlag(reduced * DvFlag.REDUCED_BLANKING + bool(second_field) * DvFlag.HALF_LINE),
    )


class _Request:
    """A checked size and field rate, and the steps that the two formulas share."""

    def __init__(
        self,
        standard: DvStandard,
        width: int,
        height: int,
        rate: Fraction | float,
        interlaced: bool,
    ) -> None:
        self.standard, self.height, self.interlaced = standard, height, interlaced
        self.name = f"{width}x{height}{'i' if interlaced else 'p'}{rate}"
        if not (CELL <= width <= 65535 and 2 <= height <= 65535):
            raise self.impossible("the size must be between 8x2 and 65535x65535")
        if not 1 <= rate <= 1000:
            raise self.impossible("the rate must be between 1 and 1000 Hz")
        if interlaced and height % 2:
            raise self.impossible("two fields need an even height")
        # Through its text, 59.94 is 5994/100 and not the nearest binary fraction.
        self.period = 1 / Fraction(str(rate))
        self.picture_lines = height // 2 if interlaced else height
        self.lines = self.picture_lines + Fraction(interlaced, 2)

    def impossible(self, reason: str) -> ValueError:
        return ValueError(f"{self.standard.name} has no timings for {self.name}: {reason}")

    def timings(
        self, width: int, pixelclock: int, across: Porches, down: Porches, reduced: bool = False
    ) -> Timings:
        if min(*across, *down) < 0 or not (across.sync and pixelclock):
            raise self.impossible("the lines come too slowly to leave room for sync and porches")
        second = down._replace(back=down.back + 1) if self.interlaced else None
        size = width, self.height
        return assemble(size, pixelclock, across, down, second, self.standard, reduced)


def cvt(
    width: int,
    height: int,
    rate: Fraction | float,
    *,
    reduced_blanking: int = 0,
    interlaced: bool = False,
) -> Timings:
    """Timings by VESA's Coordinated Video Timings. `rate` is in fields per second.

    `reduced_blanking` is 0 for none, or its version, 1 or 2. Before version 2, the width is
    rounded down to a multiple of 8 and the clock to one of 250 kHz, so the rate falls just short.
    """
    request = _Request(DvStandard.CVT, width, height, rate, interlaced)
    if reduced_blanking not in (0, 1, 2):
        raise request.impossible(f"reduced_blanking is 0, 1 or 2, not {reduced_blanking!r}")
    if reduced_blanking == 2:
        sync = 8
    else:
        width = below(width, CELL)
        syncs = (sync for shape, sync in CVT_SHAPES if below(height * shape, CELL) == width)
        sync = next(syncs, _CVT_OTHER_SHAPE)
    if reduced_blanking:
        line_period = (request.period - REDUCED_BLANKING_TIME) / request.picture_lines
    else:
        line_period = (request.period - SYNC_AND_BACK_PORCH) / (request.lines + 3)
    across = cvt_across(width, blanking_share(line_period), reduced_blanking)
    down = cvt_down(line_period, sync, reduced_blanking)
    if reduced_blanking:
        line_period = request.period / (request.lines + sum(down))
    pixelclock = below((width + sum(across)) / line_period, CVT_CLOCK_STEPS[reduced_blanking])
    return request.timings(width, pixelclock, across, down, bool(reduced_blanking))


def gtf(width: int, height: int, rate: Fraction | float, *, interlaced: bool = False) -> Timings:
    """Timings by VESA's Generalized Timing Formula. `rate` is in fields per second.

    The width is rounded to a multiple of 8, and the clock to 1 kHz.
    """
    request = _Request(DvStandard.GTF, width, height, rate, interlaced)
    width = nearest(Fraction(width), CELL)
    down = gtf_down((request.period - SYNC_AND_BACK_PORCH) / (request.lines + 1))
    line_period = request.period / (request.lines + sum(down))
    share = blanking_share(line_period)
    back = nearest(width * share / (1 - share) / 2, CELL)
    sync = nearest((width + 2 * back) * Fraction(8, 100), CELL)
    pixelclock = nearest((width + 2 * back) / line_period, 1000)
    return request.timings(width, pixelclock, Porches(back - sync, sync, back), down)
