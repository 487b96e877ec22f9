"""Controls of every type, through the extended control ioctls."""

import errno
from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeAlias, TypeVar

from . import abi
from ._connectors import unknown
from ._control_list import ControlList, list_controls, query
from ._control_values import Carrier, Control, ControlValue
from ._errors import DeviceError
from ._handle import LONGEST_LIST, warn_left_out
from ._memory import Block
from ._node import Node
from .abi import CtrlFlag, CtrlType, CtrlWhich
from .text import spelling
from .transport import Transport

ControlKey: TypeAlias = int | str | Control
"""An id, a name in any case and punctuation, or a description."""
_K = TypeVar("_K", bound=ControlKey)

_OLDER = {abi.VIDIOC_G_EXT_CTRLS: abi.VIDIOC_G_CTRL, abi.VIDIOC_S_EXT_CTRLS: abi.VIDIOC_S_CTRL}


def _named(id: int) -> str:
    return next((f"{id:#010x} ({cid.name})" for cid in abi.Cid if cid == id), f"{id:#010x}")


def _older_will_do(
    ioctl: abi.Ioctl[abi.ExtControls], carriers: Sequence[Carrier], which: CtrlWhich
) -> bool:
    """G_CTRL and S_CTRL know only current values of 32 bits, and cannot set several at once."""
    reads = ioctl is abi.VIDIOC_G_EXT_CTRLS and which == CtrlWhich.CUR_VAL
    sets_one = ioctl is abi.VIDIOC_S_EXT_CTRLS and len(carriers) == 1
    return (reads or sets_one) and not any(
        CtrlFlag.HAS_PAYLOAD in each.control.flags or each.control.type == CtrlType.INTEGER64
        for each in carriers
    )


class Controls(Node):
    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._control_ids: dict[str, int] = {}
        self._plain_controls: dict[int, Control] = {}

    def enum_controls(self) -> list[Control]:
        """Every control, without the headings of their classes.

        One that the driver fails to describe is left out, with a warning to the logger "v4l2kit".
        """
        found = self._walk_controls()
        for id, error in found.failed.items():
            warn_left_out(f"control {_named(id)}", error)
        return [self._describe(entry) for entry in found.entries]

    def query_control(self, control: ControlKey) -> Control:
        """The description as it is now: limits and flags can change."""
        return self._describe(query(self._handle, self._control_id(control)))

    def get_control(self, control: ControlKey) -> Any:
        """An int, bool, str or `abi.Area`; a flat tuple for an array; bytes for other types.

        Which of them is up to the control, so a type checker accepts each.
        """
        return self._exchange(abi.VIDIOC_G_EXT_CTRLS, [(control, None)])[0]

    def set_control(self, control: ControlKey, value: ControlValue) -> Any:
        """Set a control, and return the value that the driver chose.

        A menu takes the index or the text of an item, and any number presses a button.
        """
        return self._exchange(abi.VIDIOC_S_EXT_CTRLS, [(control, value)])[0]

    def get_controls(self, controls: Iterable[_K], *, default: bool = False) -> dict[_K, Any]:
        """The current values of several controls at one moment, or their defaults."""
        wishes = dict.fromkeys(controls)
        which = CtrlWhich.DEF_VAL if default else CtrlWhich.CUR_VAL
        values = self._exchange(abi.VIDIOC_G_EXT_CTRLS, list(wishes.items()), which)
        return dict(zip(wishes, values, strict=True))

    def set_controls(self, values: Mapping[_K, ControlValue]) -> dict[_K, Any]:
        """Set several controls at once. If one value is invalid, none is set."""
        chosen = self._exchange(abi.VIDIOC_S_EXT_CTRLS, list(values.items()))
        return dict(zip(values, chosen, strict=True))

    def try_controls(self, values: Mapping[_K, ControlValue]) -> dict[_K, Any]:
        """What `set_controls` would return. Nothing changes."""
        chosen = self._exchange(abi.VIDIOC_TRY_EXT_CTRLS, list(values.items()))
        return dict(zip(values, chosen, strict=True))

    def _walk_controls(self) -> ControlList:
        found = list_controls(self._handle)
        self._control_ids = {spelling(entry.name): entry.id for entry in reversed(found.entries)}
        return found

    def _control_id(self, key: ControlKey) -> int:
        if not isinstance(key, str):
            return key.id if isinstance(key, Control) else key
        name = spelling(key)
        failed = {} if name in self._control_ids else self._walk_controls().failed
        if name in self._control_ids:
            return self._control_ids[name]
        if failed:
            # A control that fails does not tell its name, so it may be the one that is meant.
            error = next(iter(failed.values()))
            suspects = " or ".join(map(_named, failed))
            error.reason = f"no control that works is named {key!r}; it may be {suspects}"
            raise error
        raise unknown(self.name, "control", key, sorted(self._control_ids))

    def _describe(self, entry: abi.QueryExtCtrl) -> Control:
        menu: dict[int, str | int] = {}
        if entry.type in abi.MENU_TYPES:
            for index in range(max(entry.minimum, 0), entry.maximum + 1)[:LONGEST_LIST]:
                item = self._handle.probe(abi.VIDIOC_QUERYMENU, abi.QueryMenu(entry.id, index))
                if isinstance(item, DeviceError):
                    warn_left_out(f"item {index} of {spelling(entry.name)}", item)
                elif item:  # a menu may have gaps
                    menu[index] = (item.name if entry.type == CtrlType.MENU else item.value).value
        return Control(
            id=entry.id,
            name=entry.name,
            type=entry.type,
            minimum=entry.minimum,
            maximum=entry.maximum,
            step=entry.step,
            default=entry.default_value,
            flags=entry.flags,
            dims=entry.dims[: entry.nr_of_dims],
            elem_size=entry.elem_size,
            menu=MappingProxyType(menu),
        )

    def _carrier(self, key: ControlKey, value: ControlValue | None) -> Carrier:
        id = self._control_id(key)
        control = self._plain_controls.get(id)
        # The type of a control never changes; the size of a payload and a menu's items can.
        if control is None or isinstance(value, str):
            control = self.query_control(id)
            if CtrlFlag.HAS_PAYLOAD not in control.flags:
                self._plain_controls[id] = control
        return Carrier(control, value)

    def _exchange(
        self,
        ioctl: abi.Ioctl[abi.ExtControls],
        wishes: Sequence[tuple[ControlKey, ControlValue | None]],
        which: CtrlWhich = CtrlWhich.CUR_VAL,
    ) -> list[ControlValue]:
        if ioctl is not abi.VIDIOC_G_EXT_CTRLS and any(value is None for _, value in wishes):
            raise ValueError("a control cannot hold None")
        carriers = [self._carrier(key, value) for key, value in wishes]
        memory = Block.holding(b"".join(carrier.request.pack() for carrier in carriers))
        try:
            self._handle.call(ioctl, abi.ExtControls(which, len(wishes), controls=memory.address))
        except DeviceError as error:
            if error.errno == errno.ENOTTY and _older_will_do(ioctl, carriers, which):
                return [self._exchange_one(_OLDER[ioctl], carrier) for carrier in carriers]
            if not error.reason and isinstance(error.answer, abi.ExtControls):
                # An index past the end blames no control in particular.
                suspects = carriers[error.answer.error_idx :][:1] or carriers
                error.reason = "at " + " or ".join(carrier.control.key for carrier in suspects)
            raise
        return [
            carrier.value(abi.ExtControl.unpack(memory.view, index * abi.ExtControl.sizeof))
            for index, carrier in enumerate(carriers)
        ]

    def _exchange_one(self, ioctl: abi.Ioctl[abi.Control], carrier: Carrier) -> ControlValue:
        value = abi.Value32.unpack(carrier.request.u.ljust(abi.Value32.sizeof, b"\0")).value
        answer = self._handle.call(ioctl, abi.Control(carrier.control.id, value))
        return carrier.value(carrier.request.replace(u=abi.Value32(answer.value).pack()))
