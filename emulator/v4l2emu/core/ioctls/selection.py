"""Cropping and composing: G/S_SELECTION, CROPCAP and G/S_CROP.

One rectangle lies in the signal, and one in the frame. A capture crops the first and composes into
the second; on an output it is the other way round. Our names are those of a capture.

Memory-to-memory nodes have no signal. An encoder crops the frames that it is given, and a decoder
tells which part of its frames is picture.
"""

import errno
from fractions import Fraction

from v4l2kit.abi import BufType, Crop, CropCap, Rect, Selection, SelFlag, SelTarget

from ...model.rectangles import Cropping
from ...model.values import Size
from ..base.refusal import Refusal
from ..device.port import as_fract
from ..device.stream import Stream
from .call import IoctlCall

_LEAST = 16
_CROP = SelTarget.CROP, SelTarget.CROP_DEFAULT, SelTarget.CROP_BOUNDS
_COMPOSE = SelTarget.COMPOSE, SelTarget.COMPOSE_DEFAULT, SelTarget.COMPOSE_BOUNDS
# Selections take a type and its multi-planar twin alike.
_CAPTURES = BufType.VIDEO_CAPTURE, BufType.VIDEO_CAPTURE_MPLANE
_OUTPUTS = BufType.VIDEO_OUTPUT, BufType.VIDEO_OUTPUT_MPLANE


def _bounds(call: IoctlCall, type: BufType) -> tuple[Stream, Rect]:
    node, stream = call.node, call.context.streams[0]
    if type not in (_OUTPUTS if stream.is_output else _CAPTURES):
        raise Refusal(errno.EINVAL, f"type must be {stream.type.name}")
    if bounds := node.crop_bounds:
        return stream, bounds
    if node.spec.crop is Cropping.ADJUSTABLE:
        raise Refusal(errno.ENODATA, "cropping needs timings, a standard or crop_bounds")
    return stream, Rect(0, 0, *stream.format.size)


def _targets(type: BufType) -> tuple[SelTarget, SelTarget, SelTarget]:
    """Those in the signal, which CROPCAP, G_CROP and S_CROP stand for."""
    return _COMPOSE if type in _OUTPUTS else _CROP


def _frame_targets(stream: Stream) -> tuple[SelTarget, SelTarget, SelTarget]:
    return _CROP if stream.is_output else _COMPOSE


def _codec_rects(call: IoctlCall, type: BufType) -> dict[SelTarget, Rect]:
    capture, output = call.context.streams
    spec, frame = call.node.spec, Rect(0, 0, *output.format.size)
    if type not in (_CAPTURES if spec.is_stateful_decoder else _OUTPUTS):
        side = capture if spec.is_stateful_decoder else output
        raise Refusal(errno.EINVAL, f"type must be {side.type.name}")
    if not spec.is_stateful_decoder:
        return dict(zip(_CROP, (output.crop or frame, frame, frame), strict=True))
    visible = dict.fromkeys((*_CROP[:2], *_COMPOSE[:2]), output.visible or frame)
    whole = SelTarget.CROP_BOUNDS, SelTarget.COMPOSE_BOUNDS, SelTarget.COMPOSE_PADDED
    return visible | dict.fromkeys(whole, frame)


def _set_codec_rect(call: IoctlCall, arg: Selection) -> Rect:
    rects, (capture, output) = _codec_rects(call, arg.type), call.context.streams
    settable = [target for target in (SelTarget.CROP, SelTarget.COMPOSE) if target in rects]
    if arg.target not in settable:
        raise Refusal(errno.EINVAL, f"only {' and '.join(t.name for t in settable)} can be set")
    if call.node.spec.is_stateful_decoder:
        return rects[arg.target]
    crop = _fitted(arg, rects[SelTarget.CROP_BOUNDS])
    if (crop.width, crop.height) != capture.format.size:
        capture.refuse_if_busy("the size of the rectangle, which the capture side shares,")
    output.crop = crop
    capture.renegotiate()
    return crop


def _rects(call: IoctlCall, type: BufType) -> dict[SelTarget, Rect]:
    node = call.node
    if node.spec.type.is_m2m:
        return _codec_rects(call, type)
    stream, bounds = _bounds(call, type)
    offered = dict(zip(_targets(stream.type), (node.crop or bounds, bounds, bounds), strict=True))
    if node.spec.crop is not Cropping.ADJUSTABLE:
        del offered[_targets(stream.type)[0]]
    if node.spec.compose:
        frame, sizes = Rect(0, 0, *stream.format.size), stream.format.spec.size_range
        rects = node.compose or frame, frame, Rect(0, 0, *sizes.max) if sizes else frame
        offered.update(zip(_frame_targets(stream), rects, strict=True))
    return offered


def g_selection(call: IoctlCall, arg: Selection) -> Selection:
    offered = _rects(call, arg.type)
    if arg.target not in offered:
        names = ", ".join(target.name for target in offered)
        raise Refusal(errno.EINVAL, f"this node has the targets {names}")
    return arg.replace(r=offered[arg.target])


def s_selection(call: IoctlCall, arg: Selection) -> Selection:
    node = call.node
    if node.spec.type.is_m2m:
        return arg.replace(r=_set_codec_rect(call, arg))
    stream, bounds = _bounds(call, arg.type)
    if node.spec.compose and arg.target is _frame_targets(stream)[0]:
        stream.compose(compose := _fitted(arg, Rect(0, 0, *stream.format.size)))
        node.refresh()
        return arg.replace(r=compose)
    if arg.target is not _targets(stream.type)[0]:
        names = "CROP and COMPOSE" if node.spec.compose else _targets(stream.type)[0].name
        raise Refusal(errno.EINVAL, f"only {names} can be set")
    crop, spec = _fitted(arg, bounds), stream.format.spec
    # Without a scaler, the frames are as large as the rectangle.
    scales = spec.sizes or spec.size_range
    resizes = Size(crop.width, crop.height) != node.cropped_size and not scales
    if resizes:
        stream.refuse_if_busy("the size of the rectangle")
    node.crop = crop
    if resizes:
        stream.renegotiate()
    node.refresh()
    return arg.replace(r=node.crop)


def _fitted(arg: Selection, bounds: Rect) -> Rect:
    left, width = _fit(arg.r.left - bounds.left, arg.r.width, bounds.width, arg.flags)
    top, height = _fit(arg.r.top - bounds.top, arg.r.height, bounds.height, arg.flags)
    return Rect(bounds.left + left, bounds.top + top, width, height)


def _fit(start: int, length: int, room: int, flags: SelFlag) -> tuple[int, int]:
    """One side of a rectangle, made even and moved inside."""
    even = length - length % 2 if SelFlag.LE in flags else length + length % 2
    fitted = min(max(even, _LEAST), room)
    if (SelFlag.LE in flags and fitted > length) or (SelFlag.GE in flags and fitted < length):
        raise Refusal(
            errno.ERANGE,
            f"the flags forbid the nearest side that is possible: {fitted}, not {length}",
        )
    return max(0, min(start, room - fitted)) & ~1, fitted


def cropcap(call: IoctlCall, arg: CropCap) -> CropCap:
    default, bounds = (
        g_selection(call, Selection(arg.type, target)).r for target in _targets(arg.type)[1:]
    )
    aspect = call.node.port.pixel_aspect if call.node.port else Fraction(1)
    return CropCap(arg.type, bounds, default, as_fract(aspect))


def g_crop(call: IoctlCall, arg: Crop) -> Crop:
    return Crop(arg.type, g_selection(call, Selection(arg.type, _targets(arg.type)[0])).r)


def s_crop(call: IoctlCall, arg: Crop) -> None:
    s_selection(call, Selection(arg.type, _targets(arg.type)[0], r=arg.c))
