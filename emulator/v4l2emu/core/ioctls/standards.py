"""Analog standards: ENUMSTD, G_STD, S_STD and QUERYSTD, on video nodes and sub-devices."""

import errno

from v4l2kit import standards
from v4l2kit.abi import Standard, Std, StdArg

from ...model.signal import Reception
from ..base.refusal import Refusal
from ..device.port import Port
from .call import IoctlCall
from .listing import entry
from .subdev import refuse_if_read_only


def _analog_port(call: IoctlCall) -> Port:
    port = call.node.port
    assert port
    if not port.std:
        raise Refusal(errno.ENODATA, f"{port.spec.name!r} has no analog standards")
    return port


def enumstd(call: IoctlCall, arg: Standard) -> Standard:
    found = entry(_analog_port(call).spec.listed_standards, arg.index, "standards")
    return Standard(arg.index, found.id, found.name, found.rate, found.lines)


def g_std(call: IoctlCall, arg: StdArg) -> StdArg:
    return StdArg(_analog_port(call).std)


def s_std(call: IoctlCall, arg: StdArg) -> None:
    refuse_if_read_only(call)
    port = _analog_port(call)
    std = arg.value & port.spec.std_mask
    if not std:
        supported = standards.name_of(port.spec.std_mask)
        raise Refusal(errno.EINVAL, f"{port.spec.name!r} supports only {supported}")
    if std != port.std:
        call.node.refuse_if_busy("the standard")
        port.std = std
        call.node.source_changed()


def querystd(call: IoctlCall, arg: StdArg) -> StdArg:
    """No signal is no error here: the answer is then the empty set."""
    port = _analog_port(call)
    if port.reception is not Reception.LOCKED:
        return StdArg(Std.UNKNOWN)
    return StdArg((port.signal.std or port.std) & port.spec.std_mask)
