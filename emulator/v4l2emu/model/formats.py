"""The part of a model that lists formats, frame sizes and frame rates."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from v4l2kit import abi
from v4l2kit.pixels import PIXEL_FORMATS, UNDRAWN_FORMATS, describe

from .document import Spec
from .errors import Misfit
from .values import (
    U32,
    Fourcc,
    FrameSize,
    Name,
    Rate,
    Ratio,
    Size,
    Switch,
    flags_of,
    one_of,
    shorthand,
)

MAX_STRIDE_STEP = 32768


class RateRange(Spec):
    """Any frame rate between two limits."""

    min: Rate
    """The lowest rate."""
    max: Rate
    """The highest rate."""
    step: Ratio | None = None
    """The step between frame intervals, in seconds. Without it the range is continuous."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for key in ("min", "max", "step"):
            value = getattr(self, key)
            if value and not (value.numerator and value.denominator):
                raise Misfit("must not be zero or infinite", key)
        if self.min.numerator * self.max.denominator < self.max.numerator * self.min.denominator:
            raise Misfit("is below min", "max")
        return self


class Rated(Spec):
    """Something that has frame rates."""

    rates: tuple[Rate, ...] = ()
    """Frames per second, in the order of enumeration."""
    rate_range: RateRange | None = None
    """In the place of `rates`."""

    @model_validator(mode="after")
    def _one_kind_of_rates(self) -> Self:
        if self.rates and self.rate_range:
            raise Misfit("cannot be given together with rates", "rate_range")
        return self


class SizeSpec(Rated):
    """One frame size. Without rates of its own it has those of its format."""

    size: FrameSize
    """Width and height."""


class SizeRange(Spec):
    """Any frame size between two limits."""

    min: FrameSize
    """The smallest size."""
    max: FrameSize
    """The largest size."""
    step: FrameSize | None = None
    """The steps of width and height. Without it the range is continuous."""
    align: FrameSize | None = None
    """The steps that the driver really takes, where they are not those that it lists."""
    round_down: Switch = False
    """Whether a size between two steps gets the smaller, and not the nearer."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max.width < self.min.width or self.max.height < self.min.height:
            raise Misfit(f"{self.max} is below min, {self.min}", "max")
        return self

    def nearest(self, wish: Size) -> Size:
        """The size in the range that is closest to `wish`."""
        sides = []
        for side, low, high, step in zip(
            wish, self.min, self.max, self.align or self.step or (1, 1), strict=True
        ):
            above = max(side, low) - low + (0 if self.round_down else step // 2)
            steps = min(above // step, (high - low) // step)
            sides.append(low + steps * step)
        return Size(*sides)


class FormatSpec(Rated):
    """One pixel, metadata or radio sample format."""

    fourcc: Fourcc
    """The code of the format. It need not be one that the emulator can draw."""
    description: Name | None = None
    """What ENUM_FMT calls it. Default: the kernel's own description."""
    flags: Annotated[abi.FmtFlag, *flags_of(abi.FmtFlag)] = abi.FmtFlag(0)
    """Flags beyond those that the kernel knows the fourcc to have."""
    sizes: tuple[Annotated[SizeSpec, shorthand("size", SizeSpec)], ...] = ()
    """Without sizes, frames are as large as the input's timings or standard say."""
    size_range: SizeRange | None = None
    """In the place of `sizes`."""
    mbus_codes: tuple[Annotated[abi.MbusCode, *one_of(abi.MbusCode)], ...] = ()
    """The bus codes that it can be made from, on a node with `io_mc`."""
    colorspace: Annotated[abi.Colorspace, *one_of(abi.Colorspace)] | None = None
    """Default: SMPTE170M for standard definition, REC709 for HD television, else SRGB."""
    ycbcr_enc: Annotated[abi.YcbcrEncoding, *one_of(abi.YcbcrEncoding)] | None = None
    """Default: as the colorspace implies."""
    quantization: Annotated[abi.Quantization, *one_of(abi.Quantization)] | None = None
    """Default: as the colorspace implies, but limited for RGB with consumer timings."""
    xfer_func: Annotated[abi.XferFunc, *one_of(abi.XferFunc)] | None = None
    """Default: as the colorspace implies."""
    sizeimage: Annotated[U32, Field(ge=1)] | None = None
    """Bytes in a buffer. It is raised where a picture that we draw needs more."""
    bits_per_pixel: Annotated[U32, Field(ge=1, le=64)] | None = None
    """For the line length of a format that we cannot draw. Default: the kernel's figure, or else
    16, and 8 for metadata."""
    bytesperline_step: Annotated[U32, Field(ge=1, le=MAX_STRIDE_STEP)] = 1
    """The driver pads the lines of each plane to a multiple of this many bytes."""
    padded_to: FrameSize = Size(1, 1)
    """It pads lines to a multiple of this many pixels, and has room for a multiple of this many
    lines."""
    sizeimage_step: Annotated[U32, Field(ge=1, le=1 << 24)] = 1
    """It rounds the size of each plane up to a multiple of this many bytes."""
    data_offset: Annotated[U32, Field(le=1 << 24)] = 0
    """Multi-planar capture: the bytes in each plane before the picture."""

    @property
    def all_flags(self) -> abi.FmtFlag:
        """The flags of the model, and those that the kernel adds."""
        flags = self.flags
        if (known := describe(self.fourcc)) and known[1]:
            flags |= abi.FmtFlag.COMPRESSED
        if self.fourcc in _LINE_BASED_BITS:
            flags |= abi.FmtFlag.META_LINE_BASED
        return flags

    def unpadded(self, size: Size) -> tuple[int, int]:
        """The bytes of a line and the number of lines, in a format that we cannot draw."""
        if not self.bits_per_pixel and (known := UNDRAWN_FORMATS.get(self.fourcc)):
            return known.line_size(size.width), known.line_count(size.height)
        default = 8 if self.flags & abi.FmtFlag.META_LINE_BASED else 16
        bits = self.bits_per_pixel or _LINE_BASED_BITS.get(self.fourcc, default)
        return -(-size.width * bits // 8), size.height

    @property
    def memory_planes(self) -> int:
        drawn = PIXEL_FORMATS.get(self.fourcc)
        return drawn.memory_planes if drawn else 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.sizes and self.size_range:
            raise Misfit("cannot be given together with sizes", "size_range")
        codec_flags = self.flags & _CODEC_FLAGS
        if codec_flags and not self.all_flags & abi.FmtFlag.COMPRESSED:
            raise Misfit(f"{codec_flags.name} needs a COMPRESSED format", "flags")
        return self


Formats = tuple[Annotated[FormatSpec, shorthand("fourcc", FormatSpec)], ...]

_CODEC_FLAGS = (
    abi.FmtFlag.CONTINUOUS_BYTESTREAM
    | abi.FmtFlag.DYN_RESOLUTION
    | abi.FmtFlag.ENC_CAP_FRAME_INTERVAL
)
# The generic metadata formats, which the kernel itself marks as line-based.
_LINE_BASED_BITS = {
    "MET8": 8,
    "MC1A": 10,
    "MC1C": 12,
    "MC1E": 14,
    "MC1G": 16,
    "MC1K": 20,
    "MC1O": 24,
}
