"""What the kernel derives from a set of standards."""

import enum
from dataclasses import dataclass
from fractions import Fraction

from ..abi import Std
from ._names import KERNEL_NAMES


@dataclass(frozen=True)
class Standard:
    """One entry of ENUMSTD. The period is in seconds per frame; the lines include blanking."""

    id: Std
    name: str
    frameperiod: Fraction
    framelines: int


class ColourSystem(enum.Enum):
    """How colour is put on the subcarrier."""

    PAL = "PAL"
    NTSC = "NTSC"
    SECAM = "SECAM"


_COLOUR_SYSTEMS = {
    ColourSystem.PAL: Std.PAL | Std.PAL_M | Std.PAL_N | Std.PAL_Nc | Std.PAL_60,
    ColourSystem.NTSC: Std.NTSC | Std.NTSC_443,
    ColourSystem.SECAM: Std.SECAM,
}


def frame_lines(std: int) -> int:
    """525 if the set has any 525-line standard, else 625: the kernel's rule for mixed sets."""
    return 525 if std & Std.LINES_525_60 else 625


def frame_period(std: int) -> Fraction:
    """Seconds per frame, by the same rule as `frame_lines`."""
    return Fraction(1001, 30000) if frame_lines(std) == 525 else Fraction(1, 25)


def colour_system(std: int) -> ColourSystem | None:
    """The system that every standard of the set uses. None if mixed, empty or not analog."""
    systems = (system for system, members in _COLOUR_SYSTEMS.items() if std & members == std)
    return next(systems, None) if std else None


def enumerate_standards(mask: int) -> tuple[Standard, ...]:
    """The list that the kernel's ENUMSTD gives for a device that supports `mask`.

    Where the mask has a bit that the kernel cannot name (ATSC, or a driver's own), the list
    leaves it out.
    """
    rest, entries = int(mask), []
    for std, name in KERNEL_NAMES.items():
        if rest & std == std:
            entries.append(Standard(std, name, frame_period(std), frame_lines(std)))
            # The three families are listed and so are their members. A smaller group hides its own.
            if std not in (Std.PAL, Std.NTSC, Std.SECAM):
                rest ^= int(std)
    return tuple(entries)
