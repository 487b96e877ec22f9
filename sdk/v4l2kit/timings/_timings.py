"""One video mode, and what follows from its numbers."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Self

from .. import abi
from ..abi import DvFlag, DvPolarity, DvStandard

REDUCTION = Fraction(1000, 1001)

_OPTIONAL = {
    "picture_aspect": DvFlag.HAS_PICTURE_ASPECT,
    "cea861_vic": DvFlag.HAS_CEA861_VIC,
    "hdmi_vic": DvFlag.HAS_HDMI_VIC,
}
_PORCHES = ("hfrontporch", "hsync", "hbackporch", "vfrontporch", "vsync", "vbackporch")
_SECOND_FIELD = ("il_vfrontporch", "il_vsync", "il_vbackporch")
_SAME_IN_ABI = ("width", "height", "polarities", "pixelclock", "standards", "flags")


@dataclass(frozen=True, kw_only=True)
class Timings:
    """A video mode, with the fields of `struct v4l2_bt_timings`.

    `height` is that of the frame, and the `il_*` fields describe the second field. The three
    HAS_* bits of `flags` follow the fields that they stand for: None clears the bit.
    A device with no signal may report zeros; every rate and period is then 0.
    """

    width: int
    height: int
    interlaced: bool = False
    polarities: DvPolarity = DvPolarity(0)
    pixelclock: int = 0
    hfrontporch: int = 0
    hsync: int = 0
    hbackporch: int = 0
    vfrontporch: int = 0
    vsync: int = 0
    vbackporch: int = 0
    il_vfrontporch: int = 0
    il_vsync: int = 0
    il_vbackporch: int = 0
    standards: DvStandard = DvStandard(0)
    flags: DvFlag = DvFlag(0)
    picture_aspect: Fraction | None = None
    cea861_vic: int | None = None
    hdmi_vic: int | None = None

    def __post_init__(self) -> None:
        flags = int(self.flags)
        for field, flag in _OPTIONAL.items():
            flags = flags & ~int(flag) if getattr(self, field) is None else flags | int(flag)
        object.__setattr__(self, "flags", DvFlag(flags))

    @classmethod
    def from_abi(cls, timings: abi.DvTimings) -> Self:
        """Read the kernel's struct. A type other than BT.656/1120 is a ValueError."""
        if timings.type != abi.DvType.BT_656_1120:
            raise ValueError(f"timings of type {int(timings.type)} are unknown")
        bt = timings.bt
        across, down = bt.picture_aspect.numerator, bt.picture_aspect.denominator
        has_aspect = DvFlag.HAS_PICTURE_ASPECT in bt.flags and across and down
        return cls(
            **{name: getattr(bt, name) for name in _SAME_IN_ABI + _PORCHES + _SECOND_FIELD},
            interlaced=bool(bt.interlaced),
            picture_aspect=Fraction(across, down) if has_aspect else None,
            cea861_vic=bt.cea861_vic if DvFlag.HAS_CEA861_VIC in bt.flags else None,
            hdmi_vic=bt.hdmi_vic if DvFlag.HAS_HDMI_VIC in bt.flags else None,
        )

    def to_abi(self) -> abi.DvTimings:
        """The kernel's struct."""
        aspect = self.picture_aspect
        bt = abi.BtTimings(
            **{name: getattr(self, name) for name in _SAME_IN_ABI + _PORCHES + _SECOND_FIELD},
            interlaced=int(self.interlaced),
            picture_aspect=abi.Fract(*aspect.as_integer_ratio()) if aspect else abi.Fract(),
            cea861_vic=self.cea861_vic or 0,
            hdmi_vic=self.hdmi_vic or 0,
        )
        return abi.DvTimings(abi.DvType.BT_656_1120, bt.pack().ljust(len(abi.DvTimings.u), b"\0"))

    @cached_property
    def name(self) -> str:
        """Such as "1920x1080i50": the name of the preset that this is, else its size and rate."""
        from ._presets import preset_name

        known = preset_name(self)
        if known and DvFlag.REDUCED_FPS not in self.flags:
            return known
        whole, hundredths = divmod(round(self.field_rate * 100), 100)
        rate = f"{whole}.{hundredths:02}" if hundredths else whole
        suffix = "".join(known.partition("-")[1:])
        return f"{self.width}x{self.height}{'i' if self.interlaced else 'p'}{rate}{suffix}"

    def __str__(self) -> str:
        return self.name

    @property
    def total_width(self) -> int:
        """Pixels in a line, with blanking."""
        return self.width + self.hfrontporch + self.hsync + self.hbackporch

    @property
    def total_height(self) -> int:
        """Lines in a frame, with the blanking of every field."""
        return self.height + sum(self._field_blanking)

    @property
    def _field_blanking(self) -> tuple[int, ...]:
        first = self.vfrontporch + self.vsync + self.vbackporch
        second = self.il_vfrontporch + self.il_vsync + self.il_vbackporch
        return (first, second) if self.interlaced else (first,)

    @property
    def field_heights(self) -> tuple[int, ...]:
        """The picture lines of each field. A progressive frame is one field."""
        if not self.interlaced:
            return (self.height,)
        half, odd = divmod(self.height, 2)
        first_is_longer = DvFlag.FIRST_FIELD_EXTRA_LINE in self.flags
        return (half + odd, half) if first_is_longer else (half, half + odd)

    @property
    def field_lines(self) -> tuple[Fraction, ...]:
        """The lines of each field, with blanking. HALF_LINE moves half a line to the first."""
        lines = [
            Fraction(picture + blanking)
            for picture, blanking in zip(self.field_heights, self._field_blanking, strict=True)
        ]
        if self.interlaced and DvFlag.HALF_LINE in self.flags:
            return lines[0] + Fraction(1, 2), lines[1] - Fraction(1, 2)
        return tuple(lines)

    @cached_property
    def line_rate(self) -> Fraction:
        """Lines per second. REDUCED_FPS divides this and every other rate by 1.001."""
        if not self.total_width:
            return Fraction(0)
        rate = Fraction(self.pixelclock, self.total_width)
        return rate * REDUCTION if DvFlag.REDUCED_FPS in self.flags else rate

    @cached_property
    def frame_rate(self) -> Fraction:
        """Whole frames per second: 25 for 1920x1080i50."""
        return self.line_rate / self.total_height if self.total_height else Fraction(0)

    @property
    def frame_period(self) -> Fraction:
        """Seconds per whole frame."""
        rate = self.frame_rate
        return 1 / rate if rate else rate

    @property
    def field_rate(self) -> Fraction:
        """Fields per second: the frame rate, or twice that when interlaced."""
        return self.frame_rate * (2 if self.interlaced else 1)

    @property
    def pixel_aspect(self) -> Fraction:
        """A pixel's width over its height. `pixelaspect` in CROPCAP is the reciprocal."""
        if not (self.picture_aspect and self.width and self.height):
            return Fraction(1)
        return self.picture_aspect * self.height / self.width

    @property
    def can_reduce_fps(self) -> bool:
        """Whether a driver keeps REDUCED_FPS: on marked CEA-861 modes and CVT-RB version 2."""
        if DvStandard.CVT in self.standards and self.vsync == 8:
            return True
        return DvStandard.CEA861 in self.standards and DvFlag.CAN_REDUCE_FPS in self.flags

    def matches(
        self, other: "Timings", *, pixelclock_delta: int = 0, reduced_fps: bool = False
    ) -> bool:
        """Whether a driver takes the two for the same signal.

        Standards, flags, aspect and VICs do not count; with `reduced_fps`, that one flag does.
        """
        if self.width != other.width or abs(self.pixelclock - other.pixelclock) > pixelclock_delta:
            return False
        if reduced_fps and DvFlag.REDUCED_FPS in self.flags ^ other.flags:
            return False
        compared = ["height", "interlaced", "polarities", *_PORCHES]
        if self.interlaced:
            compared += _SECOND_FIELD
        return all(getattr(self, name) == getattr(other, name) for name in compared)
