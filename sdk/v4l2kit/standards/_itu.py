"""The properties of the television systems in ITU-R BT.470. Frequencies are in hertz."""

from dataclasses import dataclass, replace
from fractions import Fraction

from ..abi import Std
from ._standards import frame_lines, frame_period


@dataclass(frozen=True)
class Frequency:
    """A nominal frequency, and how far off it may be where the ITU says so."""

    hertz: Fraction
    tolerance: Fraction | None = None


@dataclass(frozen=True)
class ItuNote:
    """How some countries depart from a system. `carrier` is above the vision carrier."""

    countries: tuple[str, ...]
    text: str
    carrier: Frequency | None = None


@dataclass(frozen=True)
class ItuSystem:
    """One television system. SECAM has two colour subcarriers: for red, then for blue."""

    name: str
    id: Std
    colour_subcarriers: tuple[Frequency, ...]
    channel_bandwidth: int
    sound_carrier: Frequency
    notes: tuple[ItuNote, ...] = ()

    @property
    def framelines(self) -> int:
        """The lines of a frame, with blanking."""
        return frame_lines(self.id)

    @property
    def frameperiod(self) -> Fraction:
        """The seconds between frames."""
        return frame_period(self.id)


def _hz(hertz: int | str, tolerance: int | None = None) -> Frequency:
    return Frequency(Fraction(hertz), None if tolerance is None else Fraction(tolerance))


_JAPAN = ItuNote(("Japan",), "A close variant is in use, which V4L2 calls NTSC-M-JP.")
_BRAZIL = ItuNote(
    ("Brazil",),
    "The table's colour subcarrier is not the one in use, 909/4 of the line rate: 3.575611 MHz.",
)
_ARGENTINA = ItuNote(("Argentina",), "N/PAL with a lower colour subcarrier, also called Nc.")
_TWO_CARRIERS = ItuNote(
    ("Germany", "Austria", "Italy", "Netherlands", "Slovakia", "Switzerland", "Australia"),
    "A second sound carrier lies 242.1875 kHz above the first. Australia's stereo is similar.",
    _hz("5742187.5"),
)
_NEW_ZEALAND = ItuNote(("New Zealand",), "The sound carrier is 400 Hz lower.", _hz(5_499_600, 500))
_NICAM = "A second, digital carrier has NICAM sound and data: DQPSK at 728 kbit/s."
_NICAM_BG = ItuNote(
    ("Denmark", "Finland", "New Zealand", "Sweden", "Spain", "Iceland", "Norway", "Poland"),
    _NICAM,
    _hz(5_850_000),
)
_NICAM_UK = ItuNote(("United Kingdom",), _NICAM, _hz(6_552_000))
_NICAM_FRANCE = ItuNote(("France",), _NICAM, _hz(5_850_000))

_PAL = (_hz("4433618.75", 5),)
_SECAM = (_hz(4_406_250, 2000), _hz(4_250_000, 2000))
_SOUND_MN, _SOUND_BG, _SOUND_DK = _hz(4_500_000), _hz(5_500_000, 1000), _hz(6_500_000, 1000)
_MHZ = 1_000_000
_B_PAL = ItuSystem(
    "B/PAL", Std.PAL_B, _PAL, 7 * _MHZ, _SOUND_BG, (_TWO_CARRIERS, _NEW_ZEALAND, _NICAM_BG)
)

ITU_SYSTEMS: tuple[ItuSystem, ...] = (
    ItuSystem("M/NTSC", Std.NTSC, (_hz(3_579_545, 10),), 6 * _MHZ, _SOUND_MN, (_JAPAN,)),
    ItuSystem("M/PAL", Std.PAL_M, (_hz("3579611.49", 10),), 6 * _MHZ, _SOUND_MN, (_BRAZIL,)),
    ItuSystem("N/PAL", Std.PAL_N, _PAL, 6 * _MHZ, _SOUND_MN),
    ItuSystem("Nc/PAL", Std.PAL_Nc, (_hz("3582056.25", 5),), 6 * _MHZ, _SOUND_MN, (_ARGENTINA,)),
    _B_PAL,
    replace(_B_PAL, name="B1, G/PAL", id=Std.PAL_B1 | Std.PAL_G, channel_bandwidth=8 * _MHZ),
    ItuSystem("D, D1, K/PAL", Std.PAL_DK, _PAL, 8 * _MHZ, _SOUND_DK),
    ItuSystem("H/PAL", Std.PAL_H, _PAL, 8 * _MHZ, _hz(5_500_000)),
    ItuSystem(
        "I/PAL", Std.PAL_I, (_hz("4433618.75", 1),), 8 * _MHZ, _hz(5_999_600, 500), (_NICAM_UK,)
    ),
    ItuSystem("B, G/SECAM", Std.SECAM_B | Std.SECAM_G, _SECAM, 8 * _MHZ, _SOUND_BG),
    ItuSystem("D, K/SECAM", Std.SECAM_D | Std.SECAM_K, _SECAM, 8 * _MHZ, _SOUND_DK),
    ItuSystem("K1/SECAM", Std.SECAM_K1, _SECAM, 8 * _MHZ, _hz(6_500_000)),
    ItuSystem("L/SECAM", Std.SECAM_L, _SECAM, 8 * _MHZ, _hz(6_500_000), (_NICAM_FRANCE,)),
)
"""The table of the V4L2 documentation, with a row of its own wherever a column has two values."""


def itu_systems(std: int) -> tuple[ItuSystem, ...]:
    """The rows for the standards of a set. Hybrids such as PAL-60 have none."""
    return tuple(system for system in ITU_SYSTEMS if system.id & std)
