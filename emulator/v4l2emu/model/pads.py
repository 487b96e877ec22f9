"""The part of a model that describes a sub-device: its pads, its routes, and a sensor."""

import enum
from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from v4l2kit import abi
from v4l2kit.abi import MbusCode, PadFlag

from .document import Spec
from .errors import Misfit
from .formats import Rated, SizeRange, SizeSpec
from .rectangles import Cropping, Rectangle
from .values import U32, FrameSize, Rate, Size, Switch, flags_of, one_of, shorthand

MAX_STREAM = 63

_Code = Annotated[MbusCode, *one_of(MbusCode)]
_Colorspace = Annotated[abi.Colorspace, *one_of(abi.Colorspace)]
_Field = Annotated[abi.Field, *one_of(abi.Field)]
_Stream = Annotated[U32, Field(le=MAX_STREAM)]
_Length = Annotated[U32, Field(ge=1, le=1 << 24)]


class Settable(enum.Enum):
    CODE = "code"
    SIZE = "size"
    COLOUR = "colour"


class ModeSpec(SizeSpec):
    """One size of a pad. Without rates of its own it has those of the pad."""

    crop: Rectangle | None = None
    """The part of the pixel array that it shows. Default: the bounds."""
    line_length: _Length | None = None
    """A sensor's pixels in a line, with blanking. Choosing the mode sets HBLANK to fit."""
    frame_length: _Length | None = None
    """A sensor's lines in a frame, with blanking. Choosing the mode sets VBLANK to fit."""

    @model_validator(mode="after")
    def _holds_the_picture(self) -> Self:
        for key, side in zip(("line_length", "frame_length"), self.size, strict=True):
            if (getattr(self, key) or side) < side:
                raise Misfit(f"must be at least {side}", key)
        return self


def _size_or_unset(value: object, as_size: ValidatorFunctionWrapHandler) -> object:
    return Size(0, 0) if value == "0x0" else as_size(value)


class PadStart(Spec):
    """What a pad is set to at first."""

    code: _Code | None = None
    """It is also what a request for a code that the pad lacks gets. Default: the first."""
    size: Annotated[FrameSize, WrapValidator(_size_or_unset)] | None = None
    """0x0 is a pad that was never set. Default: the first size, or 640x480 as far as the range
    allows."""
    field: _Field | None = None
    """Default: the first of `fields`, or NONE."""
    colorspace: _Colorspace | None = None
    """Default: that of the input, or else RAW."""
    xfer_func: Annotated[abi.XferFunc, *one_of(abi.XferFunc)] = abi.XferFunc.DEFAULT
    """The transfer function."""
    ycbcr_enc: Annotated[abi.YcbcrEncoding, *one_of(abi.YcbcrEncoding)] = abi.YcbcrEncoding.DEFAULT
    """The encoding."""
    quantization: Annotated[abi.Quantization, *one_of(abi.Quantization)] = abi.Quantization.DEFAULT
    """The range."""
    crop: Rectangle | None = None
    """Default: the bounds."""
    compose: Rectangle | None = None
    """Default: the size of the crop."""
    rate: Rate | None = None
    """Default: the highest."""


class PadSpec(Rated):
    """A pad of a sub-device. It has a format if it has `codes`, a `start`, or follows a pad."""

    flags: Annotated[PadFlag, *flags_of(PadFlag)] = PadFlag.SOURCE
    """SINK or SOURCE. With MUST_CONNECT, STREAMON gives ENOLINK unless a link of it is enabled."""
    follows: U32 | None = None
    """The sink pad whose format a source pad takes over, as far as its own keys allow."""
    settable: tuple[Annotated[Settable, *one_of(Settable)], ...] | None = None
    """What SUBDEV_S_FMT can change. Default: all on a sink, nothing on a source that follows or
    has a route, and else code and size."""
    codes: tuple[_Code, ...] = ()
    """Its bus codes. Default: it takes any, and lists the one that it has."""
    colorspaces: tuple[_Colorspace, ...] = ()
    """The colorspace that goes with each of the codes."""
    sizes: tuple[Annotated[ModeSpec, shorthand("size", ModeSpec)], ...] = ()
    """Its sizes. Default: the one that the input's timings or standard give, or else any."""
    size_range: SizeRange | None = None
    """In the place of `sizes`."""
    fields: tuple[_Field, ...] = ()
    """The field orders that it takes. Default: that of the pad that it follows, or else the one
    that it starts with."""
    crop: Annotated[Cropping, *one_of(Cropping)] = Cropping.NONE
    """Whether it has a crop rectangle, and whether programs can move it."""
    crop_bounds: Rectangle | None = None
    """Bounds that never change, as a sensor's. Default: the picture that arrives."""
    native_size: FrameSize | None = None
    """The whole pixel array."""
    compose: Switch = False
    """Whether a sink pad scales its crop to a compose rectangle."""
    start: PadStart | None = None
    """Its first format. Default for a pad that follows: what it takes over."""

    @property
    def is_sink(self) -> bool:
        return PadFlag.SINK in self.flags

    @property
    def default_code(self) -> MbusCode | None:
        return self.start.code if self.start and self.start.code else next(iter(self.codes), None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_direction(self.flags, "flags")
        if self.sizes and self.size_range:
            raise Misfit("cannot be given together with sizes", "size_range")
        if self.colorspaces and len(self.colorspaces) != len(self.codes):
            raise Misfit(f"must have one for each of the {len(self.codes)} codes", "colorspaces")
        if self.start and not self.default_code:
            raise Misfit("is needed on a pad that lists no codes", "start", "code")
        if self.compose and not self.is_sink:
            raise Misfit("is for a sink pad", "compose")
        start = self.start or PadStart.model_construct()
        if self.crop is Cropping.NONE and (self.crop_bounds or self.native_size or start.crop):
            raise Misfit('must be "fixed" or "adjustable" on a pad with rectangles', "crop")
        if start.compose and not self.compose:
            raise Misfit('needs "compose": true', "start", "compose")
        return self


class RouteSpec(Spec):
    """The way of one stream through a sub-device."""

    sink_pad: U32 = 0
    """The pad that it enters."""
    sink_stream: _Stream = 0
    """Its number there."""
    source_pad: U32
    """The pad that it leaves."""
    source_stream: _Stream = 0
    """Its number there."""
    active: Switch = True
    """Whether it is in use."""

    @property
    def route(self) -> abi.SubdevRoute:
        ends = self.sink_pad, self.sink_stream, self.source_pad, self.source_stream
        return abi.SubdevRoute(*ends, abi.RouteFlag(self.active))


class SensorSpec(Spec):
    """How the controls of a camera sensor act."""

    exposure_margin: Annotated[U32, Field(le=1024)] | None = None
    """By how many lines the longest EXPOSURE is shorter than a frame. Default: its range stays."""
    gain_pole: Annotated[U32, Field(ge=1)] | None = None
    """With this as N, ANALOGUE_GAIN is a factor of N / (N - value). Default: the factor is the
    value over its default."""


def check_direction(flags: PadFlag, *path: str | int) -> None:
    if (PadFlag.SINK in flags) == (PadFlag.SOURCE in flags):
        raise Misfit("must have either SINK or SOURCE", *path)


def route_problem(pads: Sequence[PadSpec], routes: Sequence[abi.SubdevRoute]) -> str | None:
    """What is wrong with a routing table, if anything."""
    ends = []
    for route in routes:
        sink, source = (route.sink_pad, route.sink_stream), (route.source_pad, route.source_stream)
        for (pad, stream), side in ((sink, "sink"), (source, "source")):
            if pad >= len(pads) or pads[pad].is_sink != (side == "sink"):
                return f"pad {pad} is not a {side} pad"
            if stream > MAX_STREAM:
                return f"streams are numbered up to {MAX_STREAM}, not {stream}"
            if (pad, stream) in ends:
                return f"stream {stream} of pad {pad} is in two routes"
            ends.append((pad, stream))
    return None


def check_pads(
    pads: Sequence[PadSpec], routes: Sequence[RouteSpec] | None, has_signal: bool
) -> None:
    """`has_signal` says whether timings or a standard give a size."""
    if problem := route_problem(pads, [spec.route for spec in routes or ()]):
        raise Misfit(problem, "routes")
    for index, pad in enumerate(pads):
        if pad.follows is not None:
            if pad.is_sink or routes is not None:
                raise Misfit("is for a source pad without routes", "pads", index, "follows")
            if not (pad.follows < len(pads) and pads[pad.follows].is_sink):
                raise Misfit("is not a sink pad", "pads", index, "follows")
        elif pad.default_code not in (None, MbusCode.FIXED) and not (
            has_signal or pad.sizes or pad.size_range or (pad.start and pad.start.size)
        ):
            raise Misfit("is needed without timings or standards", "pads", index, "size_range")
