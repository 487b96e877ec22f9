"""The part of a model that describes inputs, outputs and tuners."""

import enum
import functools
import operator
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, PlainValidator, model_validator

from v4l2kit import abi, standards

from .document import Spec
from .errors import Misfit, did_you_mean
from .formats import Formats
from .signal import Reception, Signal
from .timings import CustomTimings, TimingsSpec, parse_timings
from .values import (
    U32,
    U32_MAX,
    FrameSize,
    Hertz,
    Name,
    Rate,
    Size,
    StdName,
    Switch,
    c_string,
    flags_of,
    one_of,
    parsed,
    string,
)


class Mishap(enum.Enum):
    NO_FRAMES = "no-frames"
    BAD_PICTURE = "bad-picture"


class StandardSpec(Spec):
    """An entry of ENUMSTD that is spelled out: a driver's own standard, or an unusual name."""

    name: Annotated[str, c_string(24)]
    """Its name, in ASCII."""
    id: StdName
    """Its bits. Those from "0x100000000" up are for drivers to define."""
    rate: Rate
    """Frames per second."""
    lines: U32
    """Lines in a frame, with blanking."""
    size: FrameSize | None = None
    """The visible picture. Default: 720x480 at 525 lines, else 720x576."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not self.name.isascii():
            raise Misfit("must be ASCII", "name")
        if not self.id:
            raise Misfit("must not be zero", "id")
        if not (self.rate.numerator and self.rate.denominator):
            raise Misfit("must not be zero or infinite", "rate")
        return self


def _standard(value: object) -> abi.Std | StandardSpec:
    if isinstance(value, Mapping):
        return StandardSpec.model_validate(value)
    return standards.parse(string(value, "PAL"))


def _edid(value: object) -> bool | bytes:
    if isinstance(value, bool):
        return value
    try:
        edid = bytes.fromhex(string(value, "00ffffffffffff00..."))
    except ValueError:
        raise ValueError("must be true, false or hexadecimal digits") from None
    if len(edid) % 128 or len(edid) > 255 * 128:
        raise ValueError(f"has {len(edid)} bytes; an EDID is up to 255 blocks of 128")
    return edid


def _written_signal(value: object) -> object:
    return value if isinstance(value, Mapping) else string(value, "1920x1080p60")


_Standard = Annotated[
    abi.Std | StandardSpec, PlainValidator(_standard, json_schema_input_type=str | StandardSpec)
]
WrittenSignal = Annotated[
    object, PlainValidator(_written_signal, json_schema_input_type=str | CustomTimings)
]


class PortSpec(Spec):
    """One input or output: a camera, or a socket with `standards` or with `timings`."""

    name: Name
    """Its name."""
    standards: tuple[_Standard, ...] = ()
    """Analog standards. Names are enumerated as the kernel does it, and objects as they stand."""
    standard: str | None = None
    """The standard that it is set to at first. Default: the first."""
    timings: TimingsSpec | None = None
    """Digital video timings."""
    signal: WrittenSignal = None
    """What arrives at first: timings, a standard, no-cable, no-lock, out-of-range, or locked
    (always what the input is set to). Default: what the input is set to at first."""
    without_signal: Annotated[Mishap, *one_of(Mishap)] | None = None
    """What a capture gets without a signal. Default: bad-picture if analog, else no-frames."""
    wrong_signal: Annotated[Mishap, *one_of(Mishap)] = Mishap.BAD_PICTURE
    """What a capture gets when the signal is not what the input is set to."""
    fields: tuple[Annotated[abi.Field, *one_of(abi.Field)], ...] = ()
    """The field orders for interlaced video, the default first. Default: INTERLACED."""
    edid: Annotated[bool | bytes, *parsed(_edid, type=["boolean", "string"])] = False
    """true for an EDID that lists the modes, or its bytes in hexadecimal ("" for none yet)."""
    edid_blocks: Annotated[U32, Field(ge=1, le=256)] = 4
    """How many blocks S_EDID can store."""
    tuner: U32 | None = None
    """The index of the tuner or modulator behind it."""
    audio: tuple[U32, ...] = ()
    """The indexes of the audio inputs or outputs that go with it."""
    formats: Formats = ()
    """Its own formats, in the place of the node's."""
    list_sizes: Switch = True
    """Whether ENUM_FRAMESIZES lists the size that the timings or the standard give."""

    @functools.cached_property
    def listed_standards(self) -> tuple[StandardSpec, ...]:
        """The answers of ENUMSTD."""
        named = [entry for entry in self.standards if isinstance(entry, abi.Std)]
        derived = [
            StandardSpec.model_construct(
                name=entry.name,
                id=entry.id,
                rate=abi.Fract(*entry.frameperiod.as_integer_ratio()),
                lines=entry.framelines,
            )
            for entry in standards.enumerate_standards(_union(named))
        ]
        return (*derived, *(entry for entry in self.standards if isinstance(entry, StandardSpec)))

    @property
    def audio_mask(self) -> int:
        return sum(1 << index for index in set(self.audio))

    @functools.cached_property
    def std_mask(self) -> abi.Std:
        return _union([_bits(entry) for entry in self.standards])

    @property
    def first_std(self) -> abi.Std:
        if self.standard is not None:
            return self.parse_std(self.standard) & self.std_mask
        return _bits(self.standards[0]) if self.standards else abi.Std.UNKNOWN

    def parse_std(self, name: str) -> abi.Std:
        for entry in self.standards:
            if isinstance(entry, StandardSpec) and entry.name.casefold() == name.casefold():
                return entry.id
        return standards.parse(name)

    def geometry(self, std: abi.Std) -> tuple[Size, abi.Fract]:
        """The picture size and frame period of a standard."""
        if not std & abi.Std.ALL:
            for entry in self.listed_standards:
                if entry.id & std:
                    return entry.size or Size(720, 480 if entry.lines == 525 else 576), entry.rate
        if std & abi.Std.LINES_525_60:
            return Size(720, 480), abi.Fract(1001, 30000)
        return Size(720, 576), abi.Fract(1, 25)

    def parse_signal(self, written: object) -> Signal:
        """The signal that a user wrote. ValueError if this input cannot carry it."""
        states = {state.value: state for state in Reception}
        if isinstance(written, str) and (state := states.get(written.strip().lower())):
            return Signal(state.value, state)
        try:
            if self.timings:
                timings = parse_timings(written)
                return Signal(timings.name, timings=timings)
            if self.standards:
                name = string(written, "PAL")
                return Signal(name, std=self.parse_std(name))
        except ValueError:
            if not (isinstance(written, str) and written.lower().startswith(("no", "out", "lock"))):
                raise
        word = str(written)[:60]
        raise ValueError(f"{word!r} is no signal for {self.name!r}{did_you_mean(word, states)}")

    @property
    def first_signal(self) -> Signal:
        if self.signal is not None:
            return self.parse_signal(self.signal)
        if self.timings:
            timings = self.timings.start or self.timings.listed[0]
            return Signal(timings.name, timings=timings)
        if self.standards:
            return Signal(standards.name_of(self.first_std), std=self.first_std)
        return Signal(Reception.LOCKED.value)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.standards and self.timings:
            raise Misfit("cannot be given together with standards", "timings")
        if self.edid is not False and not self.timings:
            raise Misfit("needs timings", "edid")
        if {abi.Field.ANY, abi.Field.NONE} & {*self.fields} and self.timings:
            raise Misfit("is for interlaced timings, so it cannot hold ANY or NONE", "fields")
        if abi.Field.ANY in self.fields:
            raise Misfit("cannot hold ANY, which only a program may ask for", "fields")
        self._check_standards()
        try:
            _ = self.first_signal
        except ValueError as error:
            raise Misfit(str(error), "signal") from None
        return self

    def _check_standards(self) -> None:
        ids = [entry.id for entry in self.listed_standards]
        if len(set(ids)) < len(ids):
            raise Misfit("two entries have the same id", "standards")
        if undescribed := self.std_mask & ~int(_union(ids)):
            raise Misfit(
                f"{undescribed:#x} needs an object with a name, rate and lines", "standards"
            )
        try:
            usable = self.first_std
        except ValueError as error:
            raise Misfit(str(error), "standard") from None
        if (self.standards or self.standard is not None) and not usable:
            raise Misfit("is not among the standards", "standard")


def _bits(entry: abi.Std | StandardSpec) -> abi.Std:
    return entry.id if isinstance(entry, StandardSpec) else entry


def _union(masks: list[abi.Std]) -> abi.Std:
    return functools.reduce(operator.or_, masks, abi.Std.UNKNOWN)


class TunerSpec(Spec):
    """A tuner; on an output node, a modulator."""

    name: Name
    """Its name."""
    type: Annotated[abi.TunerType, *one_of(abi.TunerType)] = abi.TunerType.ANALOG_TV
    """The frequency of an SDR tuner is the sample rate."""
    min: Hertz
    """The lowest frequency."""
    max: Hertz
    """The highest frequency."""
    frequency: Hertz | None = None
    """What it is tuned to at first. Default: the first station, or `min`."""
    stations: tuple[Hertz, ...] = ()
    """Where the input's signal is received, give or take 1 MHz. Default: everywhere."""
    capabilities: Annotated[abi.TunerCap, *flags_of(abi.TunerCap)] = abi.TunerCap(0)
    """LOW and UNIT_1HZ choose the unit that ioctls count in."""

    @property
    def half_hertz_per_unit(self) -> int:
        if self.capabilities & abi.TunerCap.UNIT_1HZ:
            return 2
        return 125 if self.capabilities & abi.TunerCap.LOW else 125_000

    def units(self, hertz: int) -> int:
        """A frequency as ioctls give it."""
        return round(2 * hertz / self.half_hertz_per_unit)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max < self.min:
            raise Misfit("is below min", "max")
        if self.units(self.max) > U32_MAX:
            raise Misfit("does not fit 32 bits in this tuner's unit", "max")
        if self.type is abi.TunerType.SDR and not self.units(self.min):
            raise Misfit("is a sample rate, so it must not be zero", "min")
        if self.frequency is not None and not self.min <= self.frequency <= self.max:
            raise Misfit("is not between min and max", "frequency")
        return self
