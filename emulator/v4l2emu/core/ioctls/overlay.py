"""Video overlay: its window, G_FBUF, S_FBUF and OVERLAY."""

import errno

from v4l2kit import abi
from v4l2kit.abi import FbufCap, FbufFlag, Format, Framebuffer, IntArg
from v4l2kit.pixels import PIXEL_FORMATS

from ...model.values import U32_MAX
from ..base.refusal import Refusal
from ..device.overlay import Overlay
from .call import IoctlCall

_LEAST = 16
_NEEDS_CAPABILITY = ("CHROMAKEY", "LOCAL_ALPHA", "GLOBAL_ALPHA", "LOCAL_INV_ALPHA", "SRC_CHROMAKEY")


def _overlay(call: IoctlCall) -> Overlay:
    assert call.node.overlay
    return call.node.overlay


def g_fmt(call: IoctlCall, arg: Format) -> Format:
    return Format(arg.type, _overlay(call).window.pack())


def try_fmt(call: IoctlCall, arg: Format) -> Format:
    spec, wish = _overlay(call).spec, arg.win
    screen = spec.screen
    width = min(max(wish.w.width, _LEAST), screen.width)
    height = min(max(wish.w.height, _LEAST), screen.height)
    left = max(0, min(wish.w.left, screen.width - width))
    top = max(0, min(wish.w.top, screen.height - height))
    keyed = spec.capabilities & (FbufCap.CHROMAKEY | FbufCap.SRC_CHROMAKEY)
    window = abi.Window(
        abi.Rect(left, top, width, height),
        abi.Field.NONE,
        chromakey=wish.chromakey if keyed else 0,
        global_alpha=wish.global_alpha if FbufCap.GLOBAL_ALPHA in spec.capabilities else 0,
    )
    return Format(arg.type, window.pack())


def s_fmt(call: IoctlCall, arg: Format) -> Format:
    answer = try_fmt(call, arg)
    _overlay(call).window = answer.win
    return answer


def g_fbuf(call: IoctlCall, arg: Framebuffer) -> Framebuffer:
    overlay = _overlay(call)
    fourcc, screen = overlay.format.fourcc, overlay.spec.screen
    stride, size = (
        PIXEL_FORMATS[fourcc].plane_sizes(*screen)[0] if fourcc in PIXEL_FORMATS else (0, 0)
    )
    layout = abi.FramebufferFormat(
        *screen, abi.fourcc(fourcc), abi.Field.NONE, stride, min(size, U32_MAX), abi.Colorspace.SRGB
    )
    return Framebuffer(overlay.spec.capabilities, overlay.flags, 0, layout)


def s_fbuf(call: IoctlCall, arg: Framebuffer) -> None:
    overlay = _overlay(call)
    if overlay.owner:
        raise Refusal(errno.EBUSY, "the overlay is on; switch it off with OVERLAY(0)")
    fourcc = abi.fourcc_name(arg.fmt.pixelformat)
    chosen = next((spec for spec in overlay.spec.formats if spec.fourcc == fourcc), None)
    if chosen is None:
        raise Refusal(errno.EINVAL, f"{fourcc} is not among the overlay's formats")
    allowed = FbufFlag.PRIMARY | FbufFlag.OVERLAY
    for name in _NEEDS_CAPABILITY:
        if FbufCap[name] in overlay.spec.capabilities:
            allowed |= FbufFlag[name]
    overlay.format, overlay.flags = chosen, arg.flags & allowed


def switch(call: IoctlCall, arg: IntArg) -> None:
    overlay = _overlay(call)
    if overlay.owner not in (None, call.handle):
        raise Refusal(errno.EBUSY, "another file handle has the overlay switched on")
    overlay.owner = call.handle if arg.value else None
