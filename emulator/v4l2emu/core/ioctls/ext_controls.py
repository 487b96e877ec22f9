"""G_EXT_CTRLS, S_EXT_CTRLS and TRY_EXT_CTRLS: several controls at once."""

import contextlib
import errno
from collections.abc import Iterator

from v4l2kit import abi
from v4l2kit.abi import CtrlFlag, CtrlType, CtrlWhich, ExtControl, ExtControls

from ..base.refusal import Refusal
from ..controls.control import Control, Value
from ..controls.control_set import CLASS_MASK
from . import own_controls
from .call import IoctlCall
from .controls import check_readable, check_writable
from .row import pack_into, unpack_all


def locate_controls(arg: ExtControls) -> tuple[int, int]:
    if arg.count > abi.CID_MAX_CTRLS:
        raise Refusal(errno.EINVAL, f"count is at most {abi.CID_MAX_CTRLS}")
    return arg.controls, arg.count * ExtControl.sizeof


class _Batch:
    """The controls of one call. A refusal leaves the index of the culprit in `error_idx`."""

    def __init__(self, call: IoctlCall, arg: ExtControls) -> None:
        self.call = call
        self.arg = arg.replace(which=arg.which & CLASS_MASK, error_idx=arg.count)
        self.items = list(unpack_all(ExtControl, call.array))

    @contextlib.contextmanager
    def blaming(self, index: int | None) -> Iterator[None]:
        """None blames the call as a whole, which tells the program that nothing was touched."""
        try:
            yield
        except Refusal as refusal:
            refusal.answer = self.arg if index is None else self.arg.replace(error_idx=index)
            pack_into(self.call.array, self.items)
            raise

    def controls(self, getting: bool, blame_each: bool) -> list[Control]:
        which, found = self.arg.which, []
        with self.blaming(None):
            if which == CtrlWhich.REQUEST_VAL:
                raise Refusal(errno.EINVAL, "this driver has no request API")
            if which == CtrlWhich.DEF_VAL and not getting:
                raise Refusal(errno.EINVAL, "default values cannot be set")
            if not self.items and which not in (CtrlWhich.CUR_VAL, CtrlWhich.DEF_VAL):
                self.call.context.controls.get(which | 1)
        for index in range(len(self.items)):
            with self.blaming(index if blame_each else None):
                found.append(self._control(index, getting))
        return found

    def _control(self, index: int, getting: bool) -> Control:
        item, which = self.items[index], self.arg.which
        id = item.id & abi.CTRL_ID_MASK
        if which not in (CtrlWhich.CUR_VAL, CtrlWhich.DEF_VAL, id & CLASS_MASK):
            raise Refusal(
                errno.EINVAL, f"control {id:#x} is not of the class in which; use 0 for any"
            )
        if id >= abi.CID_PRIVATE_BASE:
            raise Refusal(errno.EINVAL, "the old private ids work only with G_CTRL and S_CTRL")
        control = self.call.context.controls.get(id)
        if CtrlFlag.DISABLED in control.flags:
            raise Refusal(errno.EINVAL, f"{control} is disabled")
        if control.spec.is_dynamic and not getting:
            room = control.spec.dims[0] * control.elem_size
            size = item.size - item.size % control.elem_size
            self.items[index] = item.replace(size=min(size, room))
            if not 0 < size <= room:
                code = errno.ENOSPC if size else errno.EFAULT
                raise Refusal(code, f"size must be {control.elem_size} to {room} for {control}")
        elif control.is_compound:
            size = control.elems * control.elem_size
            if item.size >= size or getting:
                self.items[index] = item.replace(size=size)
            if item.size < size:
                code = errno.ENOSPC if getting else errno.EFAULT
                raise Refusal(code, f"size must be {size} for {control}")
        return control

    def checked(self, index: int, control: Control) -> Value | Refusal:
        """The value that the control would take. For a bad payload, the refusal that awaits it."""
        try:
            value = control.adjusted(self._take(index, control))
        except Refusal as refusal:
            if isinstance(control.value, int):
                raise
            return refusal
        if isinstance(value, int):
            self.give(index, control, value)
        return value

    def _take(self, index: int, control: Control) -> Value:
        """The value that the program gives."""
        item = self.items[index]
        if isinstance(control.value, int):
            return item.value.value if control.is_32_bit else item.value64.value
        if control.is_compound:
            return bytes(self.call.caller.read(item.ptr.value, item.size))
        if not item.size:
            raise Refusal(errno.ERANGE, f"size must count the characters of {control} and its NUL")
        raw = bytes(self.call.caller.read(item.ptr.value, min(item.size, control.elem_size)))
        if len(raw) == control.elem_size and 0 not in raw:
            raise Refusal(errno.ERANGE, f"{control} takes at most {control.spec.max} characters")
        return raw[:-1].partition(b"\0")[0]

    def give(self, index: int, control: Control, value: Value) -> None:
        item = self.items[index]
        if isinstance(value, int):
            number = (abi.Value32 if control.is_32_bit else abi.Value64)(value).pack()
            self.items[index] = item.replace(u=number + item.u[len(number) :])
            return
        if control.type is CtrlType.STRING:
            value += b"\0"
            if item.size < len(value):
                self.items[index] = item.replace(size=control.elem_size)
                raise Refusal(errno.ENOSPC, f"{control} needs a size of {control.elem_size}")
        self.call.caller.write(item.ptr.value, value)

    def answer(self) -> ExtControls:
        pack_into(self.call.array, self.items)
        return self.arg.replace(error_idx=max(0, len(self.items) - 1))


def g_ext_ctrls(call: IoctlCall, arg: ExtControls) -> ExtControls:
    if call.context.controls.is_own:
        return own_controls.extended(call, arg, setting=False, for_real=False)
    batch = _Batch(call, arg)
    controls = batch.controls(getting=True, blame_each=False)
    with batch.blaming(None):
        for control in controls:
            check_readable(control)
    defaults = arg.which == CtrlWhich.DEF_VAL
    for index, control in enumerate(controls):
        with batch.blaming(index):
            batch.give(index, control, control.default if defaults else control.value)
    return batch.answer()


def _try_or_set(call: IoctlCall, arg: ExtControls, for_real: bool) -> ExtControls:
    if call.context.controls.is_own:
        return own_controls.extended(call, arg, setting=True, for_real=for_real)
    batch = _Batch(call, arg)
    controls = batch.controls(getting=False, blame_each=not for_real)
    # The kernel checks numbers before it touches anything, and payloads only as it reaches them:
    # the controls before a bad payload are set.
    values: list[Value | Refusal] = []
    for index, control in enumerate(controls):
        with batch.blaming(None if for_real else index):
            check_writable(control, for_real)
            values.append(batch.checked(index, control))
    for index, (control, value) in enumerate(zip(controls, values, strict=True)):
        with batch.blaming(index):
            if isinstance(value, Refusal):
                raise value
            if for_real:
                call.context.controls.store(control, value, call.handle)
                call.controls_changed()
            batch.give(index, control, value)
    return batch.answer()


def s_ext_ctrls(call: IoctlCall, arg: ExtControls) -> ExtControls:
    return _try_or_set(call, arg, for_real=True)


def try_ext_ctrls(call: IoctlCall, arg: ExtControls) -> ExtControls:
    return _try_or_set(call, arg, for_real=False)
