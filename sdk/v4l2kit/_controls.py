"""Controls of every type, through the extended control ioctls."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import TypeAlias, TypeVar

from . import abi
from ._connectors import spelling, unknown
from ._control_values import Carrier, Control, ControlValue
from ._errors import DeviceError
from ._handle import LONGEST_LIST
from ._memory import Block
from ._node import Node
from ._transport import Transport
from .abi import CtrlFlag, CtrlType, CtrlWhich

ControlKey: TypeAlias = int | str | Control
"""An id, a name in any case and punctuation, or a description."""
_K = TypeVar("_K", bound=ControlKey)

_NEXT = int(CtrlFlag.NEXT_CTRL | CtrlFlag.NEXT_COMPOUND)


class Controls(Node):
    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._control_ids: dict[str, int] = {}
        self._plain_controls: dict[int, Control] = {}

    def enum_controls(self) -> list[Control]:
        """Every control, without the headings of their classes."""
        return [self._describe(entry) for entry in self._walk_controls()]

    def query_control(self, control: ControlKey) -> Control:
        """The description as it is now: limits and flags can change."""
        request = abi.QueryExtCtrl(self._control_id(control))
        return self._describe(self._handle.call(abi.VIDIOC_QUERY_EXT_CTRL, request))

    def get_control(self, control: ControlKey) -> ControlValue:
        """An int, bool, str or `abi.Area`; a flat tuple for an array; bytes for other types."""
        return self._exchange(abi.VIDIOC_G_EXT_CTRLS, [(control, None)])[0]

    def set_control(self, control: ControlKey, value: ControlValue) -> ControlValue:
        """Set a control, and return the value that the driver chose.

        A menu takes the index or the text of an item, and any number presses a button.
        """
        return self._exchange(abi.VIDIOC_S_EXT_CTRLS, [(control, value)])[0]

    def get_controls(
        self, controls: Iterable[_K], *, default: bool = False
    ) -> dict[_K, ControlValue]:
        """The current values of several controls at one moment, or their defaults."""
        wishes = dict.fromkeys(controls)
        which = CtrlWhich.DEF_VAL if default else CtrlWhich.CUR_VAL
        values = self._exchange(abi.VIDIOC_G_EXT_CTRLS, list(wishes.items()), which)
        return dict(zip(wishes, values, strict=True))

    def set_controls(self, values: Mapping[_K, ControlValue]) -> dict[_K, ControlValue]:
        """Set several controls at once. If one value is invalid, none is set."""
        chosen = self._exchange(abi.VIDIOC_S_EXT_CTRLS, list(values.items()))
        return dict(zip(values, chosen, strict=True))

    def try_controls(self, values: Mapping[_K, ControlValue]) -> dict[_K, ControlValue]:
        """What `set_controls` would return. Nothing changes."""
        chosen = self._exchange(abi.VIDIOC_TRY_EXT_CTRLS, list(values.items()))
        return dict(zip(values, chosen, strict=True))

    def _walk_controls(self) -> list[abi.QueryExtCtrl]:
        entries = self._handle.chain(
            abi.VIDIOC_QUERY_EXT_CTRL,
            lambda found: abi.QueryExtCtrl((found[-1].id if found else 0) | _NEXT),
        )
        entries = [entry for entry in entries if entry.type != CtrlType.CTRL_CLASS]
        self._control_ids = {spelling(entry.name): entry.id for entry in reversed(entries)}
        return entries

    def _control_id(self, key: ControlKey) -> int:
        if not isinstance(key, str):
            return key.id if isinstance(key, Control) else key
        name = spelling(key)
        if name not in self._control_ids:
            self._walk_controls()
        if name not in self._control_ids:
            raise unknown(self.name, "control", key, sorted(self._control_ids))
        return self._control_ids[name]

    def _describe(self, entry: abi.QueryExtCtrl) -> Control:
        menu: dict[int, str | int] = {}
        if entry.type in (CtrlType.MENU, CtrlType.INTEGER_MENU):
            for index in range(max(entry.minimum, 0), entry.maximum + 1)[:LONGEST_LIST]:
                # A menu may have gaps.
                if item := self._handle.find(abi.VIDIOC_QUERYMENU, abi.QueryMenu(entry.id, index)):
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
            if not error.reason and isinstance(error.answer, abi.ExtControls):
                # An index past the end blames no control in particular.
                suspects = carriers[error.answer.error_idx :][:1] or carriers
                error.reason = "at " + " or ".join(carrier.control.key for carrier in suspects)
            raise
        return [
            carrier.value(abi.ExtControl.unpack(memory.view, index * abi.ExtControl.sizeof))
            for index, carrier in enumerate(carriers)
        ]
