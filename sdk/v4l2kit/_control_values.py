"""The description of a control, and its values to and from `struct v4l2_ext_control`."""

import array
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from . import abi
from ._connectors import unknown
from ._memory import Block
from .abi import CtrlFlag, CtrlType
from .text import spelling

ControlValue: TypeAlias = int | str | bytes | abi.Area | Sequence[int]

_ELEMENTS = {
    CtrlType.U8: "B",
    CtrlType.U16: "H",
    CtrlType.U32: "I",
    CtrlType.BITMASK: "I",
    CtrlType.INTEGER: "i",
    CtrlType.BOOLEAN: "i",
    CtrlType.MENU: "i",
    CtrlType.INTEGER_MENU: "i",
    CtrlType.BUTTON: "i",
    CtrlType.INTEGER64: "q",
}


@dataclass(frozen=True, kw_only=True)
class Control:
    """The description of a control. The limits of a string are those of its length."""

    id: int
    name: str
    type: CtrlType
    minimum: int
    maximum: int
    step: int
    default: int
    flags: CtrlFlag
    dims: tuple[int, ...]
    """The shape of an array; empty for a single value."""
    elem_size: int
    menu: Mapping[int, str | int] = field(hash=False)
    """The items of a menu by their index, which is the value of the control."""

    @property
    def key(self) -> str:
        """The name as v4l2-ctl spells it, such as "white_balance_automatic"."""
        return spelling(self.name)


class Carrier:
    """One control in one call, with the memory of its payload."""

    def __init__(self, control: Control, value: ControlValue | None) -> None:
        self.control = control
        self._payload: Block | None = None
        data = b"" if value is None else self._encode(value)
        if CtrlFlag.HAS_PAYLOAD in control.flags:
            size = control.elem_size * math.prod(control.dims)
            self._payload = Block.holding(bytes(size) if value is None else data)
            data = abi.ValuePointer(self._payload.address).pack()
        self.request = abi.ExtControl(
            control.id, len(self._payload.view) if self._payload else 0, u=data
        )

    def _encode(self, value: ControlValue) -> bytes:
        control = self.control
        if isinstance(value, str) and control.menu:
            value = self._item(value)
        try:
            if control.type == CtrlType.STRING and isinstance(value, str):
                return value.encode(errors="surrogateescape") + b"\0"
            if control.type == CtrlType.AREA and isinstance(value, abi.Area):
                return value.pack()
            if control.type in _ELEMENTS:
                items: Any = value if control.dims else [value]
                numbers = array.array(_ELEMENTS[control.type], list(items))
                size, dynamic = math.prod(control.dims), CtrlFlag.DYNAMIC_ARRAY in control.flags
                if len(numbers) == size or (dynamic and 0 < len(numbers) < size):
                    return numbers.tobytes()
            elif isinstance(value, bytes):
                return value
        except (TypeError, OverflowError):
            pass
        shape = f" array of shape {control.dims}" if control.dims else ""
        raise ValueError(f"{control.key} ({control.type.name}{shape}) cannot hold {value!r:.80}")

    def _item(self, label: str) -> int:
        menu = self.control.menu
        for same in (str, spelling):
            for index, item in menu.items():
                if same(str(item)) == same(label):
                    return index
        raise unknown(self.control.key, "item", label, [str(item) for item in menu.values()])

    def value(self, answer: abi.ExtControl) -> ControlValue:
        control = self.control
        data = bytes(self._payload.view[: answer.size]) if self._payload else answer.u
        if control.type in _ELEMENTS:
            items = array.array(_ELEMENTS[control.type], data)
            if control.dims:
                return tuple(items)
            return bool(items[0]) if control.type == CtrlType.BOOLEAN else items[0]
        if control.type == CtrlType.STRING and not control.dims:
            return data.partition(b"\0")[0].decode(errors="surrogateescape")
        if control.type == CtrlType.AREA and not control.dims:
            return abi.Area.unpack(data)
        return data
