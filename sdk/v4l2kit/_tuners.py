"""Tuners, modulators and their frequencies, in hertz whatever unit the driver counts in."""

import dataclasses
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeVar

from . import abi
from ._node import Node
from .abi import Cap, TunerCap


@dataclass(frozen=True, kw_only=True)
class _Range:
    index: int
    type: abi.TunerType
    capability: TunerCap
    rangelow: Fraction
    rangehigh: Fraction


@dataclass(frozen=True, kw_only=True)
class Tuner(_Range):
    """A tuner and what it receives. Its range is in hertz."""

    name: str
    rxsubchans: abi.TunerSub
    audmode: abi.TunerMode
    signal: int
    """The strength, from 0 to 65535."""
    afc: int
    """Negative where the frequency is too low, positive where it is too high."""


@dataclass(frozen=True, kw_only=True)
class Modulator(_Range):
    """A modulator and what it sends. Its range is in hertz."""

    name: str
    txsubchans: abi.TunerSub


@dataclass(frozen=True, kw_only=True)
class FrequencyBand(_Range):
    """One band of a tuner or modulator, in hertz."""

    modulation: abi.BandModulation


def _unit(capability: TunerCap) -> Fraction:
    if TunerCap.UNIT_1HZ in capability:
        return Fraction(1)
    return Fraction(125, 2) if TunerCap.LOW in capability else Fraction(62500)


_R = TypeVar("_R", bound=_Range)


def _in_hertz(kind: type[_R], raw: abi.Tuner | abi.Modulator | abi.FrequencyBand) -> _R:
    values = {field.name: getattr(raw, field.name) for field in dataclasses.fields(kind)}
    for end in ("rangelow", "rangehigh"):
        values[end] *= _unit(raw.capability)
    return kind(**values)


class Tuners(Node):
    def enum_tuners(self) -> list[Tuner]:
        """The tuners, each in its current state."""
        entries = self._handle.enumerate(abi.VIDIOC_G_TUNER, abi.Tuner())
        return [_in_hertz(Tuner, entry) for entry in entries]

    def get_tuner(self, index: int = 0) -> Tuner:
        """The range of a tuner, and what it receives now."""
        return _in_hertz(Tuner, self._handle.call(abi.VIDIOC_G_TUNER, abi.Tuner(index)))

    def set_tuner(self, audmode: abi.TunerMode, index: int = 0) -> Tuner:
        """Choose the sound programme. Returns the tuner as it is then."""
        self._handle.call(abi.VIDIOC_S_TUNER, abi.Tuner(index, audmode=audmode))
        return self.get_tuner(index)

    def enum_modulators(self) -> list[Modulator]:
        """The modulators, each in its current state."""
        entries = self._handle.enumerate(abi.VIDIOC_G_MODULATOR, abi.Modulator())
        return [_in_hertz(Modulator, entry) for entry in entries]

    def get_modulator(self, index: int = 0) -> Modulator:
        """The range and the audio channels of a modulator."""
        return _in_hertz(Modulator, self._handle.call(abi.VIDIOC_G_MODULATOR, abi.Modulator(index)))

    def set_modulator(self, txsubchans: abi.TunerSub, index: int = 0) -> Modulator:
        """Choose the sound programmes. Returns the modulator as it is then."""
        self._handle.call(abi.VIDIOC_S_MODULATOR, abi.Modulator(index, txsubchans=txsubchans))
        return self.get_modulator(index)

    def enum_frequency_bands(self, index: int = 0) -> list[FrequencyBand]:
        """The bands of a tuner, or of a modulator on a node that sends."""
        if not self.info.capabilities & (Cap.TUNER | Cap.MODULATOR):
            return []
        request = abi.FrequencyBand(index, self._tunable(index).type)
        entries = self._handle.enumerate(abi.VIDIOC_ENUM_FREQ_BANDS, request)
        return [_in_hertz(FrequencyBand, entry) for entry in entries]

    def get_frequency(self, index: int = 0) -> Fraction:
        """The frequency of a tuner, or of a modulator on a node that sends."""
        tunable = self._tunable(index)
        answer = self._handle.call(abi.VIDIOC_G_FREQUENCY, abi.Frequency(index, tunable.type))
        return answer.frequency * _unit(tunable.capability)

    def set_frequency(self, hertz: Fraction | float, index: int = 0) -> Fraction:
        """Tune, and return the frequency that the driver chose."""
        tunable = self._tunable(index)
        units = min(round(Fraction(hertz) / _unit(tunable.capability)), 2**32 - 1)
        self._handle.call(abi.VIDIOC_S_FREQUENCY, abi.Frequency(index, tunable.type, units))
        return self.get_frequency(index)

    def _tunable(self, index: int) -> _Range:
        caps = self.info.capabilities
        sends = Cap.MODULATOR in caps and Cap.TUNER not in caps
        return self.get_modulator(index) if sends else self.get_tuner(index)
