"""How a driver turns the format that a program wishes for into one that it can deliver."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from v4l2kit.abi import (
    Colorspace,
    Field,
    FmtFlag,
    HsvEncoding,
    PixFmtFlag,
    Quantization,
    XferFunc,
    YcbcrEncoding,
)
from v4l2kit.pixels import PIXEL_FORMATS, Family, FrameLayout, PlaneSize

from ...model.formats import Formats, FormatSpec
from ...model.node import Kept, Nearness
from ...model.values import U32_MAX, Size
from .frontend import Frontend
from .port import ONE_FIELD

DEFAULT_SIZE = Size(640, 480)
_SDR_BUFFER = 65536
_META_BUFFER = 4096
# Room for the headers of a compressed stream, however small its pictures are.
_LEAST_COMPRESSED = 16384
# A program that leaves the size to the stream still has to fit a frame into a buffer.
_ROOM_FOR_ANY_SIZE = 2 << 20
_MOST_ROOM = 64 << 20


class Colour(NamedTuple):
    colorspace: Colorspace = Colorspace.DEFAULT
    xfer_func: XferFunc = XferFunc.DEFAULT
    ycbcr_enc: YcbcrEncoding = YcbcrEncoding.DEFAULT
    quantization: Quantization = Quantization.DEFAULT


@dataclass(frozen=True)
class Wish:
    fourcc: str | None = None
    size: Size | None = None
    field: Field = Field.ANY
    strides: tuple[int, ...] = ()
    flags: PixFmtFlag = PixFmtFlag(0)
    colour: Colour = Colour()
    sizeimage: int = 0


@dataclass(frozen=True)
class Granted:
    spec: FormatSpec
    size: Size
    planes: tuple[PlaneSize, ...]
    field: Field = Field.NONE
    colour: Colour = Colour()
    room: int = 0
    """The least sizeimage, which a codec keeps when its other side changes."""

    @functools.cached_property
    def layout(self) -> FrameLayout:
        strides = tuple(plane.bytesperline for plane in self.planes)
        return FrameLayout(
            self.spec.fourcc, *self.size, strides, self.field, **self.colour._asdict()
        )


class Side(NamedTuple):
    """What the formats of one stream depend on."""

    node: Frontend
    formats: Formats
    is_output: bool
    source: Granted | None = None
    """On the capture side of memory-to-memory, the format of the output side."""
    fixed: Granted | None = None
    """The answer to every request, while other handles depend on it."""

    def find_format(self, fourcc: str | None) -> FormatSpec | None:
        return next((spec for spec in self.formats if spec.fourcc == fourcc), None)


def negotiate(side: Side, wish: Wish) -> Granted:
    """The nearest format that `side` offers. As in a driver, no wish is an error."""
    if side.fixed:
        return side.fixed
    fallback = side.node.spec.fallback if wish.fourcc else None
    spec = side.find_format(wish.fourcc) or side.find_format(fallback) or side.formats[0]
    if not side.node.spec.type.is_video:
        return _negotiate_data(side, spec, wish)
    fields = side.node.port.fields if side.node.port else (Field.NONE,)
    kept = Kept.FIELD in side.node.spec.keeps and wish.field and wish.field.known
    field = wish.field if kept or wish.field in fields else fields[0]
    size = _size(side, spec, wish.size, field)
    first, *others = plane_sizes(spec, size, () if side.node.spec.fixed_stride else wish.strides)
    room = _room(side, spec, wish)
    planes = first._replace(sizeimage=max(first.sizeimage, room)), *others
    return Granted(spec, size, planes, field, _colour(side, spec, wish), room)


def _room(side: Side, spec: FormatSpec, wish: Wish) -> int:
    """A program sizes a codec's compressed buffers, and may do so before it sets the raw side."""
    if not side.node.spec.type.is_m2m or spec.sizeimage or FmtFlag.COMPRESSED not in spec.all_flags:
        return 0
    if side.is_output and wish.size == (0, 0):
        return min(max(wish.sizeimage, _ROOM_FOR_ANY_SIZE), _MOST_ROOM)
    expected = plane_sizes(spec, wish.size, wish.strides)[0].sizeimage if wish.size else 0
    return min(max(wish.sizeimage, expected), _MOST_ROOM) if wish.sizeimage else 0


def _negotiate_data(side: Side, spec: FormatSpec, wish: Wish) -> Granted:
    if FmtFlag.META_LINE_BASED in spec.all_flags:
        size = _size(side, spec, wish.size or side.node.spec.start.size, Field.NONE)
        return Granted(spec, size, plane_sizes(spec, size))
    default = _SDR_BUFFER if side.node.spec.type.is_sdr else _META_BUFFER
    return Granted(spec, Size(0, 0), (PlaneSize(0, spec.sizeimage or default),))


def source_size(side: Side, spec: FormatSpec, field: Field) -> Size:
    """The only size of a format that lists none."""
    if side.source:
        return side.source.size
    width, height = side.node.cropped_size or side.node.spec.start.size or DEFAULT_SIZE
    if field in ONE_FIELD:
        height = -(-height // 2)
    across, down = _steps(spec)
    return Size(width + -width % across, height + -height % down)


def _steps(spec: FormatSpec) -> tuple[int, int]:
    drawn = PIXEL_FORMATS.get(spec.fourcc)
    return (drawn.width_step, drawn.height_step) if drawn else (1, 1)


def _size(side: Side, spec: FormatSpec, wish: Size | None, field: Field) -> Size:
    if not (spec.sizes or spec.size_range) or side.source:
        return source_size(side, spec, field)
    if spec.size_range:
        nearest = spec.size_range.nearest(wish or side.node.cropped_size or DEFAULT_SIZE)
        sides = zip(nearest, _steps(spec), spec.size_range.min, strict=True)
        return Size(*(_aligned(*each) for each in sides))
    if wish is None:
        return spec.sizes[0].size
    if side.node.spec.nearest_size is Nearness.OVERLAP:
        return min((entry.size for entry in spec.sizes), key=lambda size: _outside(size, wish))
    return wish.nearest_of([entry.size for entry in spec.sizes])


def _outside(size: Size, wish: Size) -> int:
    """The area that only one of the two covers. The driver keeps 16 bits of a side, 32 of a sum."""
    width, height = wish.width % 2**16, wish.height % 2**16
    overlap = min(size.width, width) * min(size.height, height)
    return (size.width * size.height + width * height - 2 * overlap) % 2**32


def _aligned(side: int, step: int, least: int) -> int:
    down = side - side % step
    return down if down >= least else down + step


def plane_sizes(spec: FormatSpec, size: Size, strides: Sequence[int] = ()) -> tuple[PlaneSize, ...]:
    """The memory planes that a driver grants when it is asked for `strides`."""
    drawn, step = PIXEL_FORMATS.get(spec.fourcc), spec.bytesperline_step
    size = Size(*(side + -side % to for side, to in zip(size, spec.padded_to, strict=True)))
    if drawn:
        least = [plane.bytesperline for plane in drawn.plane_sizes(*size, strides)]
        first, *others = drawn.plane_sizes(*size, [line + -line % step for line in least])
    elif FmtFlag.COMPRESSED in spec.all_flags:
        first, others = PlaneSize(0, max(size.width * size.height * 2, _LEAST_COMPRESSED)), []
    else:
        line, lines = spec.unpadded(size)
        stride = line + -line % step
        first, others = PlaneSize(stride, stride * lines), []
    if spec.sizeimage:
        needed = first.sizeimage if drawn and first.bytesperline else 0
        first = first._replace(sizeimage=max(spec.sizeimage, needed))
    totals = [(stride, total + spec.data_offset) for stride, total in (first, *others)]
    return tuple(
        PlaneSize(stride, min(total + -total % spec.sizeimage_step, U32_MAX))
        for stride, total in totals
    )


def native_colour(side: Side, spec: FormatSpec) -> Colour:
    """The colour of a format when a program leaves it alone."""
    port = side.node.feed
    drawn = PIXEL_FORMATS.get(spec.fourcc)
    family = drawn.family if drawn else None
    colour = Colour(port.colorspace if port else Colorspace.SRGB)
    if side.source:
        colour = Colour(Colorspace.JPEG) if family is Family.JPEG else side.source.colour
    elif family is Family.HSV:
        colour = colour._replace(ycbcr_enc=YcbcrEncoding(HsvEncoding.HUE_180))
    elif family is Family.RGB and port and port.is_consumer_video:
        colour = colour._replace(quantization=Quantization.LIM_RANGE)
    declared = {name: getattr(spec, name) for name in Colour._fields}
    return colour._replace(**{name: v for name, v in declared.items() if v is not None})


_CSC_FLAG_OF = {
    "colorspace": FmtFlag.CSC_COLORSPACE,
    "xfer_func": FmtFlag.CSC_XFER_FUNC,
    "ycbcr_enc": FmtFlag.CSC_YCBCR_ENC,
    "quantization": FmtFlag.CSC_QUANTIZATION,
}


def _colour(side: Side, spec: FormatSpec, wish: Wish) -> Colour:
    # On an output the program says what it sends. On a capture it can only ask, with SET_CSC.
    if side.node.spec.keeps_colour and wish.colour.colorspace:
        return wish.colour
    if side.is_output:
        free = [name for name in Colour._fields if getattr(spec, name) is None]
    elif PixFmtFlag.SET_CSC in wish.flags:
        free = [name for name, flag in _CSC_FLAG_OF.items() if flag in spec.flags]
    else:
        free = []
    asked = wish.colour._asdict()
    return native_colour(side, spec)._replace(**{n: asked[n] for n in free if asked[n]})


def sanitized_colour(colour: Colour, fourcc: str) -> Colour:
    """Unknown values count as no wish. So does all the rest without a valid colorspace."""
    if not (colour.colorspace and colour.colorspace.known):
        return Colour()
    encoding = HsvEncoding(colour.ycbcr_enc) if fourcc in ("HSV3", "HSV4") else colour.ycbcr_enc
    return Colour(
        colour.colorspace,
        colour.xfer_func if colour.xfer_func.known else XferFunc.DEFAULT,
        colour.ycbcr_enc if encoding.known else YcbcrEncoding.DEFAULT,
        colour.quantization if colour.quantization.known else Quantization.DEFAULT,
    )
