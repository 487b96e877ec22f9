"""The ioctls that only sub-devices have: their capabilities, and the formats on their pads."""

import errno

from v4l2kit import abi
from v4l2kit.abi import SubdevFormat, SubdevWhich

from ...model.node import PadSpec
from ..base.refusal import Refusal
from ..device.pads import pad_format
from .call import IoctlCall
from .listing import entry


def refuse_if_read_only(call: IoctlCall) -> None:
    if call.node.spec.read_only:
        raise Refusal(errno.EPERM, "this sub-device node is read-only")


def check_pad(call: IoctlCall, pad: int) -> None:
    """Video nodes ignore the pad of a timings call."""
    if call.node.is_subdev and pad >= (count := max(1, len(call.node.spec.pads))):
        raise Refusal(errno.EINVAL, f"this sub-device has {count} pads")


def _pad(call: IoctlCall, pad: int, which: SubdevWhich) -> PadSpec:
    if not which.known:
        raise Refusal(errno.EINVAL, "which must be TRY or ACTIVE")
    return entry(call.node.spec.pads, pad, "pads")


def querycap(call: IoctlCall, arg: abi.SubdevCapability) -> abi.SubdevCapability:
    capabilities = abi.SubdevCap.RO_SUBDEV if call.node.spec.read_only else abi.SubdevCap(0)
    return abi.SubdevCapability(call.node.level.version, capabilities)


def g_client_cap(call: IoctlCall, arg: abi.SubdevClientCapability) -> abi.SubdevClientCapability:
    return abi.SubdevClientCapability(call.handle.client_caps)


def s_client_cap(call: IoctlCall, arg: abi.SubdevClientCapability) -> abi.SubdevClientCapability:
    # The streams API is compiled out of stock kernels, so that bit is never granted.
    call.handle.client_caps = arg.capabilities & abi.SubdevClientCap.INTERVAL_USES_WHICH
    return g_client_cap(call, arg)


def g_fmt(call: IoctlCall, arg: SubdevFormat) -> SubdevFormat:
    _pad(call, arg.pad, arg.which)
    if arg.which is SubdevWhich.TRY:
        wish = call.handle.trial_pads.get(arg.pad)
    else:
        wish = call.node.pad_wishes[arg.pad]
    return SubdevFormat(arg.which, arg.pad, pad_format(call.node, arg.pad, wish))


def s_fmt(call: IoctlCall, arg: SubdevFormat) -> SubdevFormat:
    if arg.which is not SubdevWhich.TRY:
        refuse_if_read_only(call)
    _pad(call, arg.pad, arg.which)
    if arg.which is SubdevWhich.TRY:
        call.handle.trial_pads[arg.pad] = arg.format
    else:
        call.node.refuse_if_busy("the format")
        call.node.pad_wishes[arg.pad] = arg.format
    return g_fmt(call, arg)


def enum_mbus_code(call: IoctlCall, arg: abi.SubdevMbusCodeEnum) -> abi.SubdevMbusCodeEnum:
    code = entry(_pad(call, arg.pad, arg.which).codes, arg.index, "bus codes")
    return abi.SubdevMbusCodeEnum(arg.pad, arg.index, code, arg.which)


def enum_frame_size(call: IoctlCall, arg: abi.SubdevFrameSizeEnum) -> abi.SubdevFrameSizeEnum:
    spec = _pad(call, arg.pad, arg.which)
    if arg.code not in spec.codes:
        raise Refusal(errno.EINVAL, f"{arg.code.name} is not a bus code of this pad")
    now = pad_format(call.node, arg.pad, None)
    fixed = now.width, now.height
    limits = (spec.size_range.min, spec.size_range.max) if spec.size_range else (fixed, fixed)
    low, high = entry([limits], arg.index, "ranges of sizes")
    return abi.SubdevFrameSizeEnum(
        arg.index, arg.pad, arg.code, low[0], high[0], low[1], high[1], arg.which
    )
