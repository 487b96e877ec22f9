"""Digital video timings: G, S, QUERY and ENUM_DV_TIMINGS and DV_TIMINGS_CAP."""

import errno

from v4l2kit import abi
from v4l2kit.abi import DvFlag, DvTimings, DvType
from v4l2kit.timings import Timings, is_cvt_or_gtf

from ...model.signal import Reception
from ...model.timings import TimingsSpec
from ...model.values import MAX_SIDE
from ..base.refusal import Refusal
from ..device.port import Port, with_flags
from .call import IoctlCall
from .listing import entry
from .subdev import check_pad, refuse_if_read_only

# A program cannot claim these: they say what the driver knows of the timings and of itself.
_DRIVERS_FLAGS = DvFlag.REDUCED_BLANKING | DvFlag.CAN_REDUCE_FPS | DvFlag.CAN_DETECT_REDUCED_FPS


def _digital_port(call: IoctlCall) -> tuple[Port, TimingsSpec, Timings]:
    port = call.node.port
    assert port
    if not (port.spec.timings and port.timings):
        raise Refusal(errno.ENODATA, f"{port.spec.name!r} has no digital video timings")
    return port, port.spec.timings, port.timings


def _reported(call: IoctlCall, spec: TimingsSpec, timings: Timings) -> Timings:
    """The timings with the flags that this receiver or transmitter can stand behind."""
    remove = DvFlag.CAN_DETECT_REDUCED_FPS
    if not (spec.reduced_fps and timings.can_reduce_fps):
        remove |= DvFlag.REDUCED_FPS
    if call.node.spec.transmits and not spec.reduced_fps:
        remove |= DvFlag.CAN_REDUCE_FPS
    return with_flags(timings, remove=remove)


def g_dv_timings(call: IoctlCall, arg: DvTimings) -> DvTimings:
    _, spec, timings = _digital_port(call)
    return _reported(call, spec, timings).to_abi()


def s_dv_timings(call: IoctlCall, arg: DvTimings) -> DvTimings:
    refuse_if_read_only(call)
    port, spec, current = _digital_port(call)
    if arg.type is not DvType.BT_656_1120:
        raise Refusal(errno.EINVAL, f"type must be BT_656_1120 (0), not {int(arg.type)}")
    wish = Timings.from_abi(arg)
    known = with_flags(_recognised(spec, wish), remove=DvFlag.REDUCED_FPS)
    timings = _reported(call, spec, with_flags(known, add=wish.flags & DvFlag.REDUCED_FPS))
    if not timings.matches(current, reduced_fps=True):
        call.node.refuse_if_busy("the timings")
        port.timings = timings
        call.node.source_changed()
    return timings.to_abi()


def _recognised(spec: TimingsSpec, wish: Timings) -> Timings:
    """`wish` with the standards and flags that the driver knows it to have."""
    for mode in (*spec.listed, *filter(None, [spec.start])):
        if mode.matches(wish):
            return mode
    drawable = min(wish.width, wish.height) > 0 and max(wish.width, wish.height) <= MAX_SIDE
    if not (drawable and wish.pixelclock and spec.cap.admit(wish)):
        raise Refusal(errno.EINVAL, f"{wish} is outside the limits that DV_TIMINGS_CAP reports")
    calculated = is_cvt_or_gtf(wish)
    if calculated and calculated.standards & (spec.cap.standards or 0):
        return calculated
    if abi.DvCap.CUSTOM not in (spec.cap.capabilities or abi.DvCap(0)):
        raise Refusal(errno.EINVAL, f"{wish} is not among the timings that ENUM_DV_TIMINGS lists")
    bt = with_flags(wish, remove=_DRIVERS_FLAGS).to_abi().bt.replace(standards=abi.DvStandard(0))
    if not wish.interlaced:
        bt = bt.replace(il_vfrontporch=0, il_vsync=0, il_vbackporch=0)
    return Timings.from_abi(DvTimings(DvType.BT_656_1120, bt.pack()))


def query_dv_timings(call: IoctlCall, arg: DvTimings) -> DvTimings:
    port, spec, setting = _digital_port(call)
    signal, reception = port.signal, port.reception
    if reception is Reception.NO_CABLE:
        no_edid = signal.reception is Reception.LOCKED
        reason = "the source sends nothing until S_EDID gives it an EDID" if no_edid else "no cable"
        raise Refusal(errno.ENOLINK, f"no signal: {reason}")
    if reception is Reception.NO_LOCK:
        raise Refusal(errno.ENOLCK, "the receiver cannot lock to the signal")
    if reception is Reception.OUT_OF_RANGE:
        # Drivers fill in what they measured, but the kernel copies nothing back after this error.
        raise Refusal(errno.ERANGE, "the signal is outside the receiver's range")
    found = _reported(call, spec, port.measured(signal.timings or setting))
    if spec.reduced_fps and found.can_reduce_fps:
        found = with_flags(found, add=DvFlag.CAN_DETECT_REDUCED_FPS)
    return found.to_abi()


def enum_dv_timings(call: IoctlCall, arg: abi.EnumDvTimings) -> abi.EnumDvTimings:
    _, spec, _ = _digital_port(call)
    check_pad(call, arg.pad)
    mode = entry(spec.listed, arg.index, "timings")
    return arg.replace(timings=_reported(call, spec, mode).to_abi())


def dv_timings_cap(call: IoctlCall, arg: abi.DvTimingsCap) -> abi.DvTimingsCap:
    _, spec, _ = _digital_port(call)
    check_pad(call, arg.pad)
    pad = arg.pad if call.node.is_subdev else 0
    return abi.DvTimingsCap(DvType.BT_656_1120, pad, u=abi.BtTimingsCap(**dict(spec.cap)).pack())
