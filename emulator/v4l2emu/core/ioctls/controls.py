"""Describing controls, and G_CTRL and S_CTRL."""

import errno

from v4l2kit import abi
from v4l2kit.abi import MENU_TYPES, CtrlFlag, CtrlType

from ...model.values import signed32
from ..base.refusal import Refusal
from ..controls.control import Control
from . import own_controls
from .call import IoctlCall


def _queried(call: IoctlCall, id: int) -> Control:
    wanted = id & (CtrlFlag.NEXT_CTRL if call.context.controls.is_own else abi.CTRL_NEXT_FLAGS)
    if not wanted:
        return call.context.controls.get(id)
    for control in call.context.controls.by_id.values():
        kind = CtrlFlag.NEXT_COMPOUND if control.is_compound else CtrlFlag.NEXT_CTRL
        if control.id > id & abi.CTRL_ID_MASK and kind & wanted:
            return control
    raise Refusal(errno.EINVAL, "that was the last control")


def query_ext_ctrl(call: IoctlCall, arg: abi.QueryExtCtrl) -> abi.QueryExtCtrl:
    control = _queried(call, arg.id)
    spec, asked = control.spec, arg.id & abi.CTRL_ID_MASK
    return abi.QueryExtCtrl(
        id=asked if asked >= abi.CID_PRIVATE_BASE else control.id,
        type=control.type,
        name=spec.name or "",
        minimum=spec.min,
        maximum=spec.max,
        step=1 if control.type in MENU_TYPES else spec.step,
        default_value=spec.default_value,
        flags=control.flags,
        elem_size=control.elem_size,
        elems=control.elems,
        nr_of_dims=len(spec.dims),
        dims=spec.dims,
    )


def queryctrl(call: IoctlCall, arg: abi.QueryCtrl) -> abi.QueryCtrl:
    full = query_ext_ctrl(call, abi.QueryExtCtrl(arg.id))
    limits = [full.minimum, full.maximum, full.step, full.default_value]
    if full.type is CtrlType.INTEGER64 or full.type >= CtrlType.U8:
        limits = [0] * 4
    minimum, maximum, step, default = map(signed32, limits)
    return abi.QueryCtrl(full.id, full.type, full.name, minimum, maximum, step, default, full.flags)


def querymenu(call: IoctlCall, arg: abi.QueryMenu) -> abi.QueryMenu:
    control = call.context.controls.get(arg.id)
    if control.type not in MENU_TYPES:
        raise Refusal(errno.EINVAL, f"{control} is not a menu")
    if not control.spec.offers(arg.index):
        raise Refusal(errno.EINVAL, f"{control} has no item {arg.index}")
    item = control.spec.menu[arg.index]
    return arg.replace(
        u=(abi.Value64(item) if isinstance(item, int) else abi.MenuName(item or "")).pack()
    )


def _plain_control(call: IoctlCall, id: int) -> Control:
    control = call.context.controls.get(id)
    if not control.is_32_bit:
        raise Refusal(errno.EINVAL, f"{control} is not a 32-bit control; use the EXT_CTRLS calls")
    return control


def check_readable(control: Control) -> None:
    if CtrlFlag.WRITE_ONLY in control.flags:
        raise Refusal(errno.EACCES, f"{control} is write-only")


def check_writable(control: Control, for_real: bool) -> None:
    if CtrlFlag.READ_ONLY in control.flags:
        raise Refusal(errno.EACCES, f"{control} is read-only")
    if for_real and CtrlFlag.GRABBED in control.flags:
        raise Refusal(errno.EBUSY, f"{control} is grabbed; call STREAMOFF first")


def g_ctrl(call: IoctlCall, arg: abi.Control) -> abi.Control:
    if call.context.controls.is_own:
        return own_controls.plain(call, arg, setting=False)
    control = _plain_control(call, arg.id)
    check_readable(control)
    return arg.replace(value=control.value)


def s_ctrl(call: IoctlCall, arg: abi.Control) -> abi.Control:
    if call.context.controls.is_own:
        return own_controls.plain(call, arg, setting=True)
    control = _plain_control(call, arg.id)
    check_writable(control, for_real=False)
    value = control.adjusted(arg.value)
    check_writable(control, for_real=True)
    call.context.controls.store(control, value, call.handle)
    call.controls_changed()
    return arg.replace(value=value)
