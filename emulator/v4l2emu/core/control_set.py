"""The controls of a node or of a memory-to-memory context: their values and their rules."""

import errno
import math
import struct
from collections.abc import Callable
from typing import TYPE_CHECKING

from v4l2kit import abi
from v4l2kit.abi import CtrlChange, CtrlClass, CtrlFlag, CtrlType

from ..model.controls import ARRAY_CODES, BUTTON_FLAGS, Controls, ControlSpec
from .refusal import Refusal

if TYPE_CHECKING:
    from .handle import Handle

Value = int | bytes
"""A number, the bytes of a string without its NUL, or a packed array."""

CLASS_MASK = 0x0FFF0000
_CLASS_NAMES = {
    CtrlClass.USER: "User",
    CtrlClass.CODEC: "Codec",
    CtrlClass.CAMERA: "Camera",
    CtrlClass.FM_TX: "FM Radio Modulator",
    CtrlClass.FLASH: "Flash",
    CtrlClass.JPEG: "JPEG Compression",
    CtrlClass.IMAGE_SOURCE: "Image Source",
    CtrlClass.IMAGE_PROC: "Image Processing",
    CtrlClass.DV: "Digital Video",
    CtrlClass.FM_RX: "FM Radio Receiver",
    CtrlClass.RF_TUNER: "RF Tuner",
    CtrlClass.DETECT: "Detection",
    CtrlClass.CODEC_STATELESS: "Stateless Codec",
    CtrlClass.COLORIMETRY: "Colorimetry",
}


def signed32(value: int) -> int:
    return (value + 2**31) % 2**32 - 2**31


class Control:
    def __init__(self, spec: ControlSpec) -> None:
        self.spec = spec
        self.id, self.type = spec.id, spec.type
        self.flags = spec.flags
        self.elems = math.prod(spec.dims)
        self.elem_size = 8 if self.type is CtrlType.INTEGER64 else 4
        self.is_array = self.type in ARRAY_CODES
        if self.is_array:
            self._format = f"={self.elems}{ARRAY_CODES[self.type]}"
            self.elem_size = struct.calcsize(ARRAY_CODES[self.type])
        elif self.type is CtrlType.STRING:
            self.elem_size = spec.max + 1
        if self.is_array or self.type is CtrlType.STRING:
            self.flags |= CtrlFlag.HAS_PAYLOAD
        elif self.type is CtrlType.BUTTON:
            self.flags |= BUTTON_FLAGS
        self.flags &= ~spec.without_flags
        self.default = self._as_value(spec.default_value)
        self.value = self.default if spec.value is None else self._as_value(spec.value)

    def _as_value(self, written: int | str) -> Value:
        if isinstance(written, str):
            return written.encode()
        if self.type is CtrlType.STRING:
            return b" " * self.spec.min
        if self.is_array:
            return struct.pack(self._format, *[written] * self.elems)
        return written if self.type is CtrlType.INTEGER64 else signed32(written)

    @property
    def is_32_bit(self) -> bool:
        """Whether G_CTRL and S_CTRL can reach it."""
        return isinstance(self.value, int) and self.type is not CtrlType.INTEGER64

    def __str__(self) -> str:
        return repr(self.spec.name)

    def adjusted(self, value: Value) -> Value:
        """The value that it would take. Numbers are rounded; menus and strings are refused."""
        spec = self.spec
        if isinstance(value, bytes):
            if self.is_array:
                numbers = struct.unpack(self._format, value)
                return struct.pack(self._format, *map(self._rounded, numbers))
            if len(value) < spec.min or (len(value) - spec.min) % (spec.step or 1):
                raise Refusal(
                    errno.ERANGE,
                    f"{self} takes {spec.min} to {spec.max} characters in steps of {spec.step}",
                )
            return value
        match self.type:
            case CtrlType.BOOLEAN:
                return int(bool(value))
            case CtrlType.BITMASK:
                return signed32(value & spec.max)
            case CtrlType.BUTTON:
                return 0
            case CtrlType.MENU | CtrlType.INTEGER_MENU:
                if not spec.min <= value <= spec.max:
                    raise Refusal(errno.ERANGE, f"{self} has items {spec.min} to {spec.max}")
                if not spec.offers(value):
                    raise Refusal(errno.EINVAL, f"{self} has a gap at item {value}; see QUERYMENU")
                return value
        return self._rounded(value)

    def _rounded(self, value: int) -> int:
        spec, step = self.spec, self.spec.step or 1
        clamped = max(spec.min, min(value + step // 2, spec.max))
        return spec.min + (clamped - spec.min) // step * step

    def as_event(self, changes: CtrlChange) -> bytes:
        spec = self.spec
        number = self.value if isinstance(self.value, int) else 0
        limits = map(signed32, (spec.min, spec.max, spec.step, spec.default_value))
        value = abi.Value64(number).pack()
        return abi.EventCtrl(changes, self.type, value, self.flags, *limits).pack()


def _class_control(control_class: CtrlClass) -> Control:
    return Control(
        ControlSpec.model_construct(
            id=control_class | 1,
            name=f"{_CLASS_NAMES.get(control_class, 'Other')} Controls",
            type=CtrlType.CTRL_CLASS,
            max=0,
            step=0,
            flags=CtrlFlag.READ_ONLY | CtrlFlag.WRITE_ONLY,
        )
    )


class ControlSet:
    def __init__(
        self, specs: Controls, announce: Callable[[Control, CtrlChange, "Handle | None"], None]
    ) -> None:
        classes = {CtrlClass(spec.id & CLASS_MASK) for spec in specs}
        controls = [*map(Control, specs), *map(_class_control, classes)]
        self.by_id = {control.id: control for control in sorted(controls, key=lambda c: c.id)}
        self._announce = announce
        self._update_inactive()

    def find(self, id: int) -> Control | None:
        """Old programs number a driver's own controls from CID_PRIVATE_BASE."""
        id &= abi.CTRL_ID_MASK
        if id < abi.CID_PRIVATE_BASE:
            return self.by_id.get(id)
        private = [
            control
            for control in self.by_id.values()
            if control.id & CLASS_MASK == CtrlClass.USER
            and control.id & 0xFFFF >= 0x1000
            and control.is_32_bit
        ]
        index = id - abi.CID_PRIVATE_BASE
        return private[index] if index < len(private) else None

    def store(self, control: Control, value: Value, by: "Handle | None" = None) -> None:
        if value != control.value or CtrlFlag.EXECUTE_ON_WRITE in control.flags:
            control.value = value
            self._announce(control, CtrlChange.VALUE, by)
            self._update_inactive()

    def report(self, id: int, value: int) -> None:
        """The driver sets a control that shows the state of the hardware, if it has it."""
        if (control := self.by_id.get(id)) and control.is_32_bit:
            self.store(control, signed32(value))

    def set_streaming(self, streaming: bool) -> None:
        for control in self.by_id.values():
            if control.spec.grabbed_while_streaming:
                self._set_flag(control, CtrlFlag.GRABBED, streaming)

    def _update_inactive(self) -> None:
        for control in self.by_id.values():
            if rule := control.spec.inactive_when:
                inactive = self.by_id[rule.control].value in rule.values
                self._set_flag(control, CtrlFlag.INACTIVE, inactive)

    def _set_flag(self, control: Control, flag: CtrlFlag, on: bool) -> None:
        if (flag in control.flags) != on:
            control.flags ^= flag
            self._announce(control, CtrlChange.FLAGS, None)

    def number(self, id: int) -> int:
        """The value of a control; 0 if there is none."""
        control = self.by_id.get(id)
        return control.value if control and isinstance(control.value, int) else 0

    def deviation(self, id: int) -> float:
        """How far a control is from its default: -1 at its minimum, 1 at its maximum."""
        control = self.by_id.get(id)
        if control is None:
            return 0
        spec = control.spec
        offset = self.number(id) - spec.default_value
        span = spec.max - spec.default_value if offset > 0 else spec.default_value - spec.min
        return max(-1, min(offset / span, 1)) if span > 0 else 0
