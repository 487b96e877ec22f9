"""ENUM_FMT, G_FMT, S_FMT and TRY_FMT."""

import dataclasses
import errno
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypedDict, Unpack

from . import abi
from ._node import CAPTURE_TYPES, MPLANE_TYPES, OUTPUT_TYPES, Node
from .abi import BufType, Colorspace, Field, PixFmtFlag, Quantization, XferFunc, YcbcrEncoding
from .pixels import COLOUR_FIELDS

_SDR_TYPES = (BufType.SDR_CAPTURE, BufType.SDR_OUTPUT)
_META_TYPES = (BufType.META_CAPTURE, BufType.META_OUTPUT)
_PLANE = ("bytesperline", "sizeimage")
_PICTURE = ("width", "height", "field", "flags", *COLOUR_FIELDS)


@dataclass(frozen=True, kw_only=True)
class FormatDescription:
    """One entry in the list of formats."""

    pixelformat: str
    description: str
    flags: abi.FmtFlag


@dataclass(frozen=True)
class PlaneFormat:
    """The stride and the size of one plane of a buffer, in bytes."""

    bytesperline: int = 0
    sizeimage: int = 0


@dataclass(frozen=True, kw_only=True)
class Format:
    """What the buffers of a stream hold: pictures, radio samples or metadata.

    Samples and metadata have one plane, whose `sizeimage` is the kernel's `buffersize`. Of
    the two, only line-based metadata has a width, a height and a stride.
    """

    type: BufType
    pixelformat: str
    width: int = 0
    height: int = 0
    field: Field = Field.ANY
    planes: tuple[PlaneFormat, ...] = ()
    colorspace: Colorspace = Colorspace.DEFAULT
    xfer_func: XferFunc = XferFunc.DEFAULT
    ycbcr_enc: YcbcrEncoding = YcbcrEncoding.DEFAULT
    """For an HSV format this is equal to an `abi.HsvEncoding`."""
    quantization: Quantization = Quantization.DEFAULT
    flags: PixFmtFlag = PixFmtFlag(0)

    @property
    def bytesperline(self) -> int:
        """The stride of the first plane."""
        return self.planes[0].bytesperline if self.planes else 0

    @property
    def sizeimage(self) -> int:
        """The size of all planes together."""
        return sum(plane.sizeimage for plane in self.planes)

    def __str__(self) -> str:
        return f"{self.pixelformat} {self.width}x{self.height}" if self.width else self.pixelformat


class FormatOptions(TypedDict, total=False):
    """The rarer keywords of `set_format` and `try_format`. Sequences have one item a plane."""

    field: Field
    bytesperline: int | Sequence[int]
    sizeimage: int | Sequence[int]
    colorspace: Colorspace
    xfer_func: XferFunc
    ycbcr_enc: YcbcrEncoding | abi.HsvEncoding
    quantization: Quantization
    flags: PixFmtFlag


def _decode(raw: abi.Format) -> Format:
    picture: dict[str, object] = {}
    if raw.type in _SDR_TYPES:
        code, planes = raw.sdr.pixelformat, [PlaneFormat(0, raw.sdr.buffersize)]
    elif raw.type in _META_TYPES:
        meta = raw.meta
        code, planes = meta.dataformat, [PlaneFormat(meta.bytesperline, meta.buffersize)]
        picture = {"width": meta.width, "height": meta.height}
    else:
        pix = raw.pix_mp if raw.type in MPLANE_TYPES else raw.pix
        sizes = (pix,) if isinstance(pix, abi.PixFormat) else pix.plane_fmt[: pix.num_planes]
        code, planes = pix.pixelformat, [PlaneFormat(p.bytesperline, p.sizeimage) for p in sizes]
        picture = {name: getattr(pix, name) for name in _PICTURE}
    bare = Format(type=raw.type, pixelformat=abi.fourcc_name(code), planes=tuple(planes))
    return dataclasses.replace(bare, **picture)  # type: ignore[arg-type]


def _encode(format: Format) -> abi.Format:
    code, stride, size = abi.fourcc(format.pixelformat), format.bytesperline, format.sizeimage
    picture = {name: getattr(format, name) for name in _PICTURE}
    member: abi.Struct
    if format.type in _SDR_TYPES:
        member = abi.SdrFormat(code, size)
    elif format.type in _META_TYPES:
        member = abi.MetaFormat(code, size, format.width, format.height, stride)
    elif format.type in MPLANE_TYPES:
        planes = tuple(abi.PlanePixFormat(p.sizeimage, p.bytesperline) for p in format.planes)
        member = abi.PixFormatMplane(
            pixelformat=code, plane_fmt=planes, num_planes=len(planes), **picture
        )
    else:
        # Without the magic number the kernel clears every field after it.
        magic = abi.PIX_FMT_PRIV_MAGIC
        member = abi.PixFormat(
            pixelformat=code, bytesperline=stride, sizeimage=size, priv=magic, **picture
        )
    return abi.Format(format.type, member.pack())


def _wished_planes(count: int, options: FormatOptions) -> tuple[PlaneFormat, ...]:
    wishes = (options.get("bytesperline", 0), options.get("sizeimage", 0))
    columns = [list(wish) if isinstance(wish, Sequence) else [wish] for wish in wishes]
    count = max(count, *map(len, columns))
    return tuple(map(PlaneFormat, *(column + [0] * (count - len(column)) for column in columns)))


class Formats(Node):
    def enum_formats(
        self, type: BufType | None = None, *, mbus_code: int = 0
    ) -> list[FormatDescription]:
        """The formats, preferred ones first. On a node with IO_MC, `mbus_code` filters them."""
        if abi.Cap.IO_MC not in self.info.capabilities:
            mbus_code = 0  # there the field is reserved
        request = abi.FmtDesc(type=self._type(type), mbus_code=mbus_code)
        return [
            FormatDescription(
                pixelformat=abi.fourcc_name(entry.pixelformat),
                description=entry.description,
                flags=entry.flags,
            )
            for entry in self._handle.enumerate(abi.VIDIOC_ENUM_FMT, request)
        ]

    def get_format(self, type: BufType | None = None) -> Format:
        """The format that is in force."""
        request = abi.Format(self._stream_type(type, "G_FMT"))
        return _decode(self._handle.call(abi.VIDIOC_G_FMT, request))

    def set_format(
        self,
        pixelformat: str | Format | None = None,
        width: int | None = None,
        height: int | None = None,
        *,
        type: BufType | None = None,
        **options: Unpack[FormatOptions],
    ) -> Format:
        """Ask for a format, and return the one that was granted, which may be another.

        What is left out stays as it is, or as it is in a `Format` given first. Naming a colour
        property on a capture queue sets SET_CSC.
        """
        return self._negotiate(abi.VIDIOC_S_FMT, pixelformat, width, height, type, options)

    def try_format(
        self,
        pixelformat: str | Format | None = None,
        width: int | None = None,
        height: int | None = None,
        *,
        type: BufType | None = None,
        **options: Unpack[FormatOptions],
    ) -> Format:
        """What `set_format` would return. Nothing changes."""
        return self._negotiate(abi.VIDIOC_TRY_FMT, pixelformat, width, height, type, options)

    def _stream_type(self, type: BufType | None, operation: str) -> BufType:
        type = self._type(type)
        if type not in CAPTURE_TYPES | OUTPUT_TYPES:
            reason = f"{type.name} has no Format; an overlay has a window"
            raise self._handle.failure(errno.EINVAL, operation, reason)
        return type

    def _negotiate(
        self,
        ioctl: abi.Ioctl[abi.Format],
        first: str | Format | None,
        width: int | None,
        height: int | None,
        type: BufType | None,
        options: FormatOptions,
    ) -> Format:
        if unknown := options.keys() - FormatOptions.__optional_keys__:
            raise TypeError(f"a format has no {min(unknown)!r}")
        if isinstance(first, Format):
            own = type is None and self._type(first.type) in self._types
            base, first = first, None
            type = self._stream_type(base.type if own else type, ioctl.name)
        else:
            type = self._stream_type(type, ioctl.name)
            base = self.get_format(type)
        named = {"pixelformat": first, "width": width, "height": height, **options}
        changes = {name: value for name, value in named.items() if value is not None}
        # A stride or size that suited the old picture would pad the new one.
        if changes.keys() & {"pixelformat", "width", "height", "field", *_PLANE}:
            changes["planes"] = _wished_planes(len(base.planes), options)
        if type in CAPTURE_TYPES and changes.keys() & COLOUR_FIELDS:
            # The others are sent as they are: without a colorspace the kernel drops all four.
            changes["flags"] = options.get("flags", base.flags) | PixFmtFlag.SET_CSC
        fields = {name: value for name, value in changes.items() if name not in _PLANE}
        wish = dataclasses.replace(base, type=type, **fields)  # type: ignore[arg-type]
        return _decode(self._handle.call(ioctl, _encode(wish)))
