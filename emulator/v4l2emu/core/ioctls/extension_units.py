"""UVCIOC_CTRL_QUERY: the controls that a camera's maker adds."""

import errno

from v4l2kit.abi import UvcControlQuery, UvcRequest

from ...model.extension_units import UnitControl, usual_limits
from ..base.refusal import Refusal
from .call import IoctlCall

_EBADRQC = getattr(errno, "EBADRQC", 56)


def locate_data(arg: UvcControlQuery) -> tuple[int, int]:
    return arg.data, arg.size


def _control(call: IoctlCall, arg: UvcControlQuery) -> UnitControl:
    for unit in call.node.spec.extension_units or ():
        for control in unit.controls:
            if (unit.id, control.selector) == (arg.unit, arg.selector):
                return control
    raise Refusal(
        errno.ENOENT, f"there is no extension unit {arg.unit} with control {arg.selector}"
    )


def ctrl_query(call: IoctlCall, arg: UvcControlQuery) -> None:
    control, values = _control(call, arg), call.node.unit_values
    size, key = len(control.default), (arg.unit, arg.selector)
    usual = usual_limits(size)
    answers = {
        UvcRequest.SET_CUR: bytes(call.array) if arg.size == size else control.default,
        UvcRequest.GET_CUR: values.get(key, control.default),
        UvcRequest.GET_MIN: control.min or usual["min"],
        UvcRequest.GET_MAX: control.max or usual["max"],
        UvcRequest.GET_RES: control.res or usual["res"],
        UvcRequest.GET_DEF: control.default,
        UvcRequest.GET_LEN: size.to_bytes(2, "little"),
        UvcRequest.GET_INFO: bytes([control.readable | control.writable << 1]),
    }
    if (answer := answers.get(arg.query)) is None:
        raise Refusal(errno.EINVAL, f"{arg.query.name} is not a request of the USB Video Class")
    if arg.size != len(answer):
        raise Refusal(errno.ENOBUFS, f"size must be {len(answer)}; GET_LEN tells a control's")
    allowed = {UvcRequest.GET_CUR: control.readable, UvcRequest.SET_CUR: control.writable}
    if not allowed.get(arg.query, True):
        raise Refusal(_EBADRQC, f"this control has no {arg.query.name}; see GET_INFO")
    if arg.query is UvcRequest.SET_CUR:
        values[key] = answer
    call.array[:] = answer
