"""The ioctls that only sub-devices have: their capabilities, their pads and their routes."""

import errno
from typing import Protocol

from v4l2kit import abi
from v4l2kit.abi import (
    SelTarget,
    SubdevCap,
    SubdevClientCap,
    SubdevCrop,
    SubdevFormat,
    SubdevFrameInterval,
    SubdevRouting,
    SubdevSelection,
    SubdevWhich,
)

from ...model.formats import RateRange
from ...model.values import Size
from ..base.refusal import Refusal
from ..device import intervals, sensor
from ..media.pads import Key, Pads
from .call import IoctlCall
from .listing import entry
from .row import pack_into, unpack_all

_MOST_ROUTES = 256


class _OnPad(Protocol):
    @property
    def which(self) -> SubdevWhich: ...
    @property
    def pad(self) -> int: ...
    @property
    def stream(self) -> int: ...


def refuse_if_read_only(call: IoctlCall, which: SubdevWhich = SubdevWhich.ACTIVE) -> None:
    if call.node.spec.read_only and which is not SubdevWhich.TRY:
        raise Refusal(errno.EPERM, "this sub-device node is read-only")


def check_pad(call: IoctlCall, pad: int) -> None:
    """Video nodes ignore the pad of a timings call."""
    if call.node.is_subdev and pad >= (count := max(1, len(call.node.spec.pads))):
        raise Refusal(errno.EINVAL, f"this sub-device has {count} pads")


def _pads(call: IoctlCall, which: SubdevWhich) -> Pads:
    if not which.known:
        raise Refusal(errno.EINVAL, "which must be TRY or ACTIVE")
    return call.handle.trial_pads if which is SubdevWhich.TRY else call.node.pads


def _find(call: IoctlCall, arg: _OnPad) -> tuple[Pads, Key]:
    """`stream` counts only if the program has said that it knows of streams."""
    pads = _pads(call, arg.which)
    key = Key(arg.pad, arg.stream if SubdevClientCap.STREAMS in call.handle.client_caps else 0)
    pads.state(key)
    return pads, key


def _before_change(call: IoctlCall, pads: Pads, what: str) -> None:
    if pads is call.node.pads:
        call.node.refuse_if_busy(what)


def querycap(call: IoctlCall, arg: abi.SubdevCapability) -> abi.SubdevCapability:
    node = call.node
    capabilities = SubdevCap.RO_SUBDEV if node.spec.read_only else SubdevCap(0)
    if node.spec.routes is not None and node.implements("SUBDEV_G_ROUTING"):
        capabilities |= SubdevCap.STREAMS
    return abi.SubdevCapability(node.level.version, capabilities)


def g_client_cap(call: IoctlCall, arg: abi.SubdevClientCapability) -> abi.SubdevClientCapability:
    return abi.SubdevClientCapability(call.handle.client_caps)


def s_client_cap(call: IoctlCall, arg: abi.SubdevClientCapability) -> abi.SubdevClientCapability:
    known = SubdevClientCap.INTERVAL_USES_WHICH
    if call.node.card.model.has_streams_api:
        known |= SubdevClientCap.STREAMS
    call.handle.client_caps = arg.capabilities & known
    return g_client_cap(call, arg)


def g_fmt(call: IoctlCall, arg: SubdevFormat) -> SubdevFormat:
    pads, key = _find(call, arg)
    return SubdevFormat(arg.which, arg.pad, pads.format(key), key.stream)


def s_fmt(call: IoctlCall, arg: SubdevFormat) -> SubdevFormat:
    refuse_if_read_only(call, arg.which)
    pads, key = _find(call, arg)
    _before_change(call, pads, "the format")
    height = pads.size(key).height
    pads.set_format(key, arg.format)
    if pads is call.node.pads:
        sensor.enter_mode(call.node, key, height)
        call.node.refresh()
    return g_fmt(call, arg)


def enum_mbus_code(call: IoctlCall, arg: abi.SubdevMbusCodeEnum) -> abi.SubdevMbusCodeEnum:
    pads, key = _find(call, arg)
    code = entry(pads.codes(key), arg.index, "bus codes")
    return abi.SubdevMbusCodeEnum(arg.pad, arg.index, code, arg.which, stream=key.stream)


def _size_ranges(pads: Pads, key: Key, code: abi.MbusCode) -> list[tuple[Size, Size]]:
    if code not in pads.codes(key):
        raise Refusal(errno.EINVAL, f"{code.name} is not a bus code of this pad")
    return pads.size_ranges(key)


def enum_frame_size(call: IoctlCall, arg: abi.SubdevFrameSizeEnum) -> abi.SubdevFrameSizeEnum:
    pads, key = _find(call, arg)
    low, high = entry(_size_ranges(pads, key, arg.code), arg.index, "ranges of sizes")
    limits = low.width, high.width, low.height, high.height
    return abi.SubdevFrameSizeEnum(arg.index, arg.pad, arg.code, *limits, arg.which, key.stream)


def enum_frame_interval(
    call: IoctlCall, arg: abi.SubdevFrameIntervalEnum
) -> abi.SubdevFrameIntervalEnum:
    pads, key = _find(call, arg)
    size = Size(arg.width, arg.height)
    if not any(size.is_between(*each) for each in _size_ranges(pads, key, arg.code)):
        raise Refusal(errno.EINVAL, f"{size} is not a size that SUBDEV_ENUM_FRAME_SIZE lists")
    offer = intervals.declared(pads.spec(key), size)
    # This ioctl knows no ranges.
    listed = (offer.max, offer.min) if isinstance(offer, RateRange) else offer
    interval = entry(listed, arg.index, "intervals")
    return arg.replace(interval=interval, stream=key.stream, reserved=b"")


def _with_which(call: IoctlCall, arg: SubdevFrameInterval) -> SubdevFrameInterval:
    """The field was reserved, so it counts only if the program has said that it fills it in."""
    knows = SubdevClientCap.INTERVAL_USES_WHICH in call.handle.client_caps
    return arg if knows else arg.replace(which=SubdevWhich.ACTIVE)


def g_frame_interval(call: IoctlCall, arg: SubdevFrameInterval) -> SubdevFrameInterval:
    arg = _with_which(call, arg)
    pads, key = _find(call, arg)
    if not (interval := intervals.of_pad(pads, key)):
        raise Refusal(errno.EINVAL, f"pad {arg.pad} has no frame interval")
    which = arg.which if call.node.implements("SUBDEV_S_CLIENT_CAP") else SubdevWhich(0)
    return SubdevFrameInterval(arg.pad, interval, key.stream, which)


def s_frame_interval(call: IoctlCall, arg: SubdevFrameInterval) -> SubdevFrameInterval:
    arg = _with_which(call, arg)
    refuse_if_read_only(call, arg.which)
    g_frame_interval(call, arg)
    pads, key = _find(call, arg)
    _before_change(call, pads, "the frame interval")
    for each in (key, *(source for source, sink in pads.sinks.items() if sink == key)):
        if pads.has_format(each):
            pads.state(each).interval = intervals.seconds(arg.interval)
    call.node.refresh()
    return g_frame_interval(call, arg)


def g_selection(call: IoctlCall, arg: SubdevSelection) -> SubdevSelection:
    pads, key = _find(call, arg)
    return arg.replace(r=pads.selection(key, arg.target), stream=key.stream, reserved=b"")


def s_selection(call: IoctlCall, arg: SubdevSelection) -> SubdevSelection:
    refuse_if_read_only(call, arg.which)
    pads, key = _find(call, arg)
    pads.check_settable(key, arg.target)
    _before_change(call, pads, "the rectangle")
    pads.set_selection(key, arg.target, arg.r)
    call.node.refresh()
    return g_selection(call, arg)


def _as_selection(arg: SubdevCrop) -> SubdevSelection:
    return SubdevSelection(arg.which, arg.pad, SelTarget.CROP, r=arg.rect, stream=arg.stream)


def g_crop(call: IoctlCall, arg: SubdevCrop) -> SubdevCrop:
    selection = g_selection(call, _as_selection(arg))
    return SubdevCrop(arg.which, arg.pad, selection.r, selection.stream)


def s_crop(call: IoctlCall, arg: SubdevCrop) -> SubdevCrop:
    s_selection(call, _as_selection(arg))
    return g_crop(call, arg)


def locate_routes(arg: SubdevRouting) -> tuple[int, int]:
    if arg.len_routes > _MOST_ROUTES:
        raise Refusal(errno.E2BIG, f"len_routes is at most {_MOST_ROUTES}")
    return arg.routes, arg.len_routes * abi.SubdevRoute.sizeof


def _routed(call: IoctlCall, arg: SubdevRouting) -> Pads:
    """Here the kernel takes any `which` but TRY for ACTIVE."""
    return call.handle.trial_pads if arg.which is SubdevWhich.TRY else call.node.pads


def g_routing(call: IoctlCall, arg: SubdevRouting) -> SubdevRouting:
    routes = _routed(call, arg).routes or []
    pack_into(call.array, routes[: arg.len_routes])
    return arg.replace(num_routes=len(routes), reserved=b"")


def s_routing(call: IoctlCall, arg: SubdevRouting) -> SubdevRouting:
    refuse_if_read_only(call, arg.which)
    if arg.num_routes > arg.len_routes:
        raise Refusal(errno.EINVAL, "num_routes is greater than len_routes")
    pads = _routed(call, arg)
    _before_change(call, pads, "the routes")
    pads.set_routes(unpack_all(abi.SubdevRoute, call.array)[: arg.num_routes])
    call.node.rewired()
    return g_routing(call, arg)
