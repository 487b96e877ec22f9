"""An input or output: what it is set to, and what its cable carries."""

import dataclasses
import functools
from fractions import Fraction

from v4l2kit import abi, standards
from v4l2kit.abi import DvFlag, Field
from v4l2kit.timings import Timings

from ...model.ports import Mishap, PortSpec, TunerSpec
from ...model.signal import Reception, Signal
from ...model.values import U32_MAX, Size
from ...picture.look import Defect

ONE_FIELD = frozenset({Field.TOP, Field.BOTTOM, Field.ALTERNATE})
_CAPTURE_RANGE = 1_000_000


class Tuner:
    def __init__(self, spec: TunerSpec) -> None:
        self.spec = spec
        first = next(iter(spec.stations), spec.min) if spec.frequency is None else spec.frequency
        self.frequency = spec.units(first)
        stereo = abi.TunerCap.STEREO in spec.capabilities
        self.audmode = abi.TunerMode.STEREO if stereo else abi.TunerMode.MONO
        self.txsubchans = abi.TunerSub.STEREO if stereo else abi.TunerSub.MONO

    @property
    def hertz(self) -> Fraction:
        return Fraction(self.frequency * self.spec.half_hertz_per_unit, 2)

    @property
    def on_station(self) -> bool:
        stations = self.spec.stations
        return not stations or any(abs(self.hertz - at) <= _CAPTURE_RANGE for at in stations)


class Port:
    def __init__(self, spec: PortSpec, index: int, tuner: Tuner | None) -> None:
        self.spec = spec
        self.index = index
        self.tuner = tuner
        self.std = spec.first_std
        self.timings = (spec.timings.start or spec.timings.listed[0]) if spec.timings else None
        self.signal = spec.first_signal
        self.wrong_signal = spec.wrong_signal

    @functools.cached_property
    def edid(self) -> bytes:
        if isinstance(self.spec.edid, bytes):
            return self.spec.edid
        from ...model.edid import build_edid

        assert self.spec.timings
        modes = self.spec.timings.listed
        return build_edid(self.spec.name, modes, self.spec.timings.start or modes[0])

    @property
    def has_source(self) -> bool:
        """Whether timings or a standard give its size and rate."""
        return bool(self.timings or self.std)

    @property
    def size(self) -> Size:
        if self.timings:
            return Size(self.timings.width, self.timings.height)
        return self.spec.geometry(self.std)[0]

    @property
    def period(self) -> Fraction:
        """The frame period that it is set to."""
        if self.timings:
            return self.timings.frame_period
        period = self.spec.geometry(self.std)[1]
        return Fraction(period.numerator, period.denominator)

    @property
    def fields(self) -> tuple[Field, ...]:
        """The field orders that a format can have, the default first."""
        if self.timings and not self.timings.interlaced:
            return (Field.NONE,)
        return self.spec.fields or (Field.INTERLACED if self.has_source else Field.NONE,)

    @property
    def bottom_first(self) -> bool:
        return bool(self.std & abi.Std.LINES_525_60)

    @property
    def colorspace(self) -> abi.Colorspace:
        if self.std or (self.is_consumer_video and self.size.height <= 576):
            return abi.Colorspace.SMPTE170M
        return abi.Colorspace.REC709 if self.is_consumer_video else abi.Colorspace.SRGB

    @property
    def is_consumer_video(self) -> bool:
        return bool(self.timings and DvFlag.IS_CE_VIDEO in self.timings.flags)

    @property
    def pixel_aspect(self) -> Fraction:
        """A pixel's height over its width, as CROPCAP gives it."""
        if self.timings:
            return 1 / self.timings.pixel_aspect
        if self.std:
            return Fraction(11, 10) if self.size.height == 480 else Fraction(54, 59)
        return Fraction(1)

    @property
    def reception(self) -> Reception:
        """The state of the signal as this receiver sees it."""
        signal = self.signal
        if signal.reception is not Reception.LOCKED:
            return signal.reception
        # Without an EDID the hotplug line is low, and a source sends nothing.
        if self.__dict__.get("edid", self.spec.edid) == b"":
            return Reception.NO_CABLE
        if self.tuner and not self.tuner.on_station:
            return Reception.NO_LOCK
        if signal.timings and self.spec.timings and not self.spec.timings.cap.admit(signal.timings):
            return Reception.OUT_OF_RANGE
        return Reception.LOCKED

    def measured(self, timings: Timings) -> Timings:
        """What this receiver can tell of some timings."""
        if not (self.spec.timings and self.spec.timings.totals_only):
            return timings
        across, down = timings.total_width, timings.total_height
        blank = down - timings.height
        first = blank // 2 if timings.interlaced else blank
        return Timings(
            width=timings.width,
            height=timings.height,
            interlaced=timings.interlaced,
            pixelclock=across * down * round(timings.field_rate) // (1 + timings.interlaced),
            hsync=across - timings.width,
            vsync=first,
            il_vsync=blank - first,
        )

    @property
    def bus_format(self) -> abi.MbusFramefmt:
        """What a sub-device passes on from this input, but for the code."""
        width, height = self.size if self.has_source else (0, 0)
        field = self.fields[0]
        lines = -(-height // 2) if field in ONE_FIELD else height
        return abi.MbusFramefmt(width, lines, field=field, colorspace=self.colorspace)

    @property
    def defect(self) -> Defect:
        """What is wrong with the picture."""
        signal = self.signal
        if self.reception is not Reception.LOCKED:
            return Defect.NO_SIGNAL
        if signal.timings and self.timings:
            fits = self.measured(signal.timings).matches(self.measured(self.timings))
            return Defect.NONE if fits else Defect.WRONG_LINES
        if signal.std is None or signal.std & self.std == signal.std:
            return Defect.NONE
        if self.spec.geometry(signal.std) != self.spec.geometry(self.std):
            return Defect.WRONG_LINES
        same_colour = standards.colour_system(signal.std) is standards.colour_system(self.std)
        return Defect.NONE if same_colour or signal.std & self.std else Defect.WRONG_COLOUR

    @property
    def delivers(self) -> bool:
        """Whether frames come at all."""
        defect = self.defect
        if defect is Defect.NO_SIGNAL:
            default = Mishap.BAD_PICTURE if self.std else Mishap.NO_FRAMES
            return (self.spec.without_signal or default) is Mishap.BAD_PICTURE
        return defect is Defect.NONE or self.wrong_signal is Mishap.BAD_PICTURE

    @property
    def true_period(self) -> Fraction:
        """The period of the frames that come: 59.94 Hz even if the receiver takes it for 60."""
        if self.signal.timings and self.defect is Defect.NONE:
            return self.signal.timings.frame_period
        return self.period

    @property
    def setting(self) -> str | None:
        """The name of the timings or the standard that it is set to."""
        if self.timings:
            return self.timings.name
        return standards.name_of(self.std) if self.std else None

    @property
    def facts(self) -> dict[str, object]:
        """For the observer: what the cable carries, beside what the input is set to."""
        facts: dict[str, object] = {"input": self.index, "signal": self.signal.name}
        if self.has_source:
            facts["setting"] = self.setting
        wrong = self.defect in (Defect.WRONG_LINES, Defect.WRONG_COLOUR)
        return facts | {"reception": "mismatch" if wrong else self.reception.value}

    @property
    def sent(self) -> Signal:
        """What it puts on its cable, as an output."""
        std = None if self.timings else self.std or None
        return Signal(self.setting or Reception.LOCKED.value, timings=self.timings, std=std)


def with_flags(timings: Timings, add: int = 0, remove: int = 0) -> Timings:
    return dataclasses.replace(timings, flags=DvFlag(int(timings.flags) & ~int(remove) | add))


def as_fract(value: Fraction) -> abi.Fract:
    """The nearest fraction that fits the kernel's 32 bits."""
    if max(value.as_integer_ratio()) > U32_MAX:
        value = min(value, Fraction(U32_MAX))
        value = value.limit_denominator(max(1, U32_MAX // (int(value) + 1)))
    return abi.Fract(*value.as_integer_ratio())
