"""ENUM_FRAMESIZES and ENUM_FRAMEINTERVALS."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from . import abi
from ._fractions import from_fract
from ._node import Node


class Size(NamedTuple):
    """A width and a height in pixels."""

    width: int
    height: int

    def __str__(self) -> str:
        return f"{self.width}x{self.height}"


@dataclass(frozen=True)
class SizeRange:
    """Every size from `minimum` to `maximum` in steps of `step`. Test one with `in`."""

    minimum: Size
    maximum: Size
    step: Size = Size(1, 1)
    continuous: bool = False

    @property
    def width(self) -> int:
        """The largest width, so that a range can stand where a `Size` does."""
        return self.maximum.width

    @property
    def height(self) -> int:
        """The largest height."""
        return self.maximum.height

    def __contains__(self, size: tuple[int, int]) -> bool:
        sides = zip(size, self.minimum, self.maximum, self.step, strict=True)
        return all(side in range(low, high + 1, step or 1) for side, low, high, step in sides)

    def __str__(self) -> str:
        steps = "" if self.continuous else f" in steps of {self.step}"
        return f"{self.minimum} to {self.maximum}{steps}"


@dataclass(frozen=True)
class IntervalRange:
    """Every frame interval from `minimum` to `maximum` seconds. Test one with `in`."""

    minimum: Fraction
    maximum: Fraction
    step: Fraction | None = None
    """None where the range is continuous."""

    def __contains__(self, interval: Fraction) -> bool:
        on_a_step = not self.step or (interval - self.minimum) % self.step == 0
        return self.minimum <= interval <= self.maximum and on_a_step

    def __str__(self) -> str:
        steps = f" in steps of {self.step} s" if self.step else ""
        return f"{self.minimum} to {self.maximum} s{steps}"


def _size(entry: abi.FrmSizeEnum) -> Size | SizeRange:
    if entry.type == abi.FrmSizeType.DISCRETE:
        return Size(entry.discrete.width, entry.discrete.height)
    span = entry.stepwise
    return SizeRange(
        Size(span.min_width, span.min_height),
        Size(span.max_width, span.max_height),
        Size(span.step_width, span.step_height),
        continuous=entry.type == abi.FrmSizeType.CONTINUOUS,
    )


def _interval(entry: abi.FrmIvalEnum) -> Fraction | IntervalRange:
    if entry.type == abi.FrmIvalType.DISCRETE:
        return from_fract(entry.discrete)
    span = entry.stepwise
    step = None if entry.type == abi.FrmIvalType.CONTINUOUS else from_fract(span.step)
    return IntervalRange(from_fract(span.min), from_fract(span.max), step)


class Sizes(Node):
    def enum_frame_sizes(self, pixelformat: str) -> list[Size | SizeRange]:
        """Single sizes, or one range."""
        request = abi.FrmSizeEnum(pixel_format=abi.fourcc(pixelformat))
        return list(map(_size, self._handle.enumerate(abi.VIDIOC_ENUM_FRAMESIZES, request)))

    def enum_frame_intervals(
        self, pixelformat: str, width: int, height: int
    ) -> list[Fraction | IntervalRange]:
        """Single intervals in seconds, or one range."""
        request = abi.FrmIvalEnum(0, abi.fourcc(pixelformat), width, height)
        return list(map(_interval, self._handle.enumerate(abi.VIDIOC_ENUM_FRAMEINTERVALS, request)))
