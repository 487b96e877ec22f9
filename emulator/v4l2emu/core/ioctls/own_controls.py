"""Getting and setting controls where the driver does it without the kernel's control framework.

These are the rules of uvcvideo. All values have 32 bits, and G_CTRL and S_CTRL are batches of one.
"""

import errno
from collections.abc import Sequence

from v4l2kit import abi
from v4l2kit.abi import CtrlFlag, CtrlWhich, ExtControl, ExtControls

from ..base.refusal import Refusal
from ..controls.control import Control
from ..controls.control_set import CLASS_MASK
from .call import IoctlCall
from .row import pack_into, unpack_all


def plain(call: IoctlCall, arg: abi.Control, setting: bool) -> abi.Control:
    items = [ExtControl(arg.id, u=abi.Value32(arg.value).pack())]
    if arg.id & CLASS_MASK == abi.CID_PRIVATE_BASE:
        raise Refusal(errno.EINVAL, "this driver has no private ids of the old kind")
    try:
        _carry_out(call, ExtControls(arg.id & CLASS_MASK, 1), items, setting, for_real=setting)
    except Refusal as refusal:
        refusal.answer = None
        raise
    return arg.replace(value=items[0].value.value)


def extended(call: IoctlCall, arg: ExtControls, setting: bool, for_real: bool) -> ExtControls:
    items = [item.replace(reserved2=b"") for item in unpack_all(ExtControl, call.array)]
    try:
        _carry_out(call, arg.replace(reserved=b""), items, setting, for_real)
    finally:
        pack_into(call.array, items)
    defaults = arg.which == CtrlWhich.DEF_VAL
    return arg.replace(reserved=b"", error_idx=arg.count if defaults else 0)


def _carry_out(
    call: IoctlCall, arg: ExtControls, items: list[ExtControl], setting: bool, for_real: bool
) -> None:
    """All or nothing. Only a TRY tells which control was at fault."""
    index, controls = arg.count, []
    try:
        if arg.which == CtrlWhich.REQUEST_VAL:
            raise Refusal(errno.EINVAL, "this driver has no request API")
        if arg.which == CtrlWhich.DEF_VAL and setting:
            raise Refusal(errno.EINVAL, "default values cannot be set")
        for index in range(len(items)):
            if arg.which not in (
                CtrlWhich.CUR_VAL,
                CtrlWhich.DEF_VAL,
                items[index].id & CLASS_MASK,
            ):
                raise Refusal(errno.EINVAL, "a control is not of the class in which; use 0 for any")
        for index in range(len(items)):
            controls.append(_accessible(call, items[index].id, setting))
            if for_real:
                _check_active(call, controls[-1], items)
        for index, control in enumerate(controls):
            value = control.default if arg.which == CtrlWhich.DEF_VAL else control.value
            if setting:
                value = control.clamped(items[index].value.value)
            assert isinstance(value, int)
            items[index] = items[index].replace(u=abi.Value32(value).pack() + items[index].u[4:])
    except Refusal as refusal:
        refusal.answer = arg.replace(error_idx=index if setting and not for_real else arg.count)
        raise
    if for_real:
        values = [item.value.value for item in items]
        call.context.controls.commit(list(zip(controls, values, strict=True)), call.handle)
        call.controls_changed()


def _accessible(call: IoctlCall, id: int, setting: bool) -> Control:
    control = call.context.controls.get(id)
    if (CtrlFlag.READ_ONLY if setting else CtrlFlag.WRITE_ONLY) in control.flags:
        raise Refusal(errno.EACCES, f"{control} cannot be {'set' if setting else 'read'}")
    return control


def _check_active(call: IoctlCall, control: Control, items: Sequence[ExtControl]) -> None:
    """Its automatic counts as the call leaves it, wherever in the call that is set."""
    if rule := control.spec.inactive_when:
        automatic = call.context.controls.by_id[rule.control]
        given = [item.value.value for item in items if item.id == rule.control]
        value, spec = given[-1] if given else automatic.value, automatic.spec
        valid = value in range(spec.min, spec.max + 1) and (
            not spec.menu or spec.offers(int(value))
        )
        if value in rule.values or (given and not valid):
            raise Refusal(errno.EACCES, f"{control} is inactive; set {automatic} to manual first")
