"""Formats: ENUM_FMT, G_FMT, S_FMT and TRY_FMT."""

import errno

from v4l2kit import abi
from v4l2kit.abi import BufType, FmtDesc, FmtFlag, Format, PixFmtFlag
from v4l2kit.pixels import describe

from ...model.values import Size
from ..base.refusal import Refusal
from ..device.negotiation import Colour, Granted, Wish, negotiate, sanitized_colour
from ..device.stream import Stream
from . import overlay
from .call import IoctlCall
from .listing import entry

_Pix = abi.PixFormat | abi.PixFormatMplane
_OLD_PIX_SIZE = abi.PixFormat.definition.offsets["priv"]


def _is_overlay(call: IoctlCall, type: BufType) -> bool:
    return type is BufType.VIDEO_OVERLAY and call.node.overlay is not None


def enum_fmt(call: IoctlCall, arg: FmtDesc) -> FmtDesc:
    node = call.node
    if node.overlay and arg.type is BufType.VIDEO_OVERLAY:
        formats = node.overlay.spec.formats
    else:
        formats = call.context.stream(arg.type).formats
    code = arg.mbus_code if node.spec.io_mc else 0
    if code:
        formats = tuple(spec for spec in formats if code in spec.mbus_codes)
        if not formats:
            raise Refusal(
                errno.EINVAL, f"no format is made from bus code {abi.MbusCode(code).name}"
            )
    spec = entry(formats, arg.index, "formats")
    kernels, _ = describe(spec.fourcc, node.level.name) or (spec.fourcc, False)
    flags = FmtFlag(spec.all_flags & ~int(node.level.missing_format_flags))
    description = kernels if spec.description is None else spec.description
    return FmtDesc(arg.index, arg.type, flags, description, abi.fourcc(spec.fourcc), code)


def g_fmt(call: IoctlCall, arg: Format) -> Format:
    if _is_overlay(call, arg.type):
        return overlay.g_fmt(call, arg)
    stream = call.context.stream(arg.type)
    return _answer(stream, stream.format, Wish())


def try_fmt(call: IoctlCall, arg: Format) -> Format:
    if _is_overlay(call, arg.type):
        return overlay.try_fmt(call, arg)
    stream = call.context.stream(arg.type)
    wish = _wish(stream, arg)
    return _answer(stream, negotiate(stream.side, wish), wish)


def s_fmt(call: IoctlCall, arg: Format) -> Format:
    if _is_overlay(call, arg.type):
        return overlay.s_fmt(call, arg)
    stream = call.context.stream(arg.type)
    stream.take(call.handle)
    wish = _wish(stream, arg)
    granted = negotiate(stream.side, wish)
    stream.refuse_if_busy("the format")
    if stream.is_output and stream.peer and granted.size != stream.passed_on.size:
        stream.peer.refuse_if_busy("the size, which the capture side shares,")
    if call.node.spec.parm.reset_by_format:
        stream.wished_interval = None
    stream.set_format(granted)
    return _answer(stream, granted, wish)


def _wish(stream: Stream, arg: Format) -> Wish:
    kind = stream.node.spec.type
    if kind.is_sdr:
        return Wish(abi.fourcc_name(arg.sdr.pixelformat))
    if not kind.is_video:
        meta = arg.meta
        sized = FmtFlag.META_LINE_BASED not in stream.node.level.missing_format_flags
        return Wish(
            abi.fourcc_name(meta.dataformat), Size(meta.width, meta.height) if sized else None
        )
    pix = sanitized(stream, arg)
    planes = pix.plane_fmt[: pix.num_planes] if isinstance(pix, abi.PixFormatMplane) else (pix,)
    return Wish(
        abi.fourcc_name(pix.pixelformat),
        Size(pix.width, pix.height),
        pix.field,
        tuple(plane.bytesperline for plane in planes),
        pix.flags,
        _colour(pix),
        planes[0].sizeimage if planes else 0,
    )


def _colour(pix: _Pix) -> Colour:
    return Colour(pix.colorspace, pix.xfer_func, pix.ycbcr_enc, pix.quantization)


def sanitized(stream: Stream, arg: Format) -> _Pix:
    """A video format as the kernel's core hands it to a driver."""
    pix: _Pix
    if stream.is_mplane:
        pix = arg.pix_mp.replace(num_planes=min(arg.pix_mp.num_planes, abi.VIDEO_MAX_PLANES))
    elif (pix := arg.pix).priv != abi.PIX_FMT_PRIV_MAGIC:
        # The program may be older than the fields after priv, so they hold rubbish.
        old = abi.PixFormat.unpack(arg.fmt[:_OLD_PIX_SIZE].ljust(abi.PixFormat.sizeof, b"\0"))
        pix = old.replace(priv=abi.PIX_FMT_PRIV_MAGIC)
    return pix.replace(**sanitized_colour(_colour(pix), abi.fourcc_name(pix.pixelformat))._asdict())


def _answer(stream: Stream, granted: Granted, wish: Wish) -> Format:
    kind, code = stream.node.spec.type, abi.fourcc(granted.spec.fourcc)
    stride, size = granted.planes[0]
    body: abi.Struct
    if kind.is_sdr:
        body = abi.SdrFormat(code, size)
    elif not kind.is_video:
        sized = FmtFlag.META_LINE_BASED not in stream.node.level.missing_format_flags
        body = (
            abi.MetaFormat(code, size, *granted.size, stride)
            if sized
            else abi.MetaFormat(code, size)
        )
    else:
        if stream.is_mplane:
            planes = tuple(abi.PlanePixFormat(p.sizeimage, p.bytesperline) for p in granted.planes)
            body = abi.PixFormatMplane(plane_fmt=planes, num_planes=len(planes))
        else:
            body = abi.PixFormat(bytesperline=stride, sizeimage=size, priv=abi.PIX_FMT_PRIV_MAGIC)
        colour = granted.colour._asdict()
        if stream.is_mplane:
            colour |= {n: type(v)(v & 0xFF) for n, v in colour.items() if n != "colorspace"}
        body = body.replace(
            **granted.size._asdict(),
            **colour,
            pixelformat=code,
            field=granted.field,
            flags=wish.flags & (PixFmtFlag.SET_CSC | PixFmtFlag.PREMUL_ALPHA),
        )
    return Format(stream.type, body.pack())
