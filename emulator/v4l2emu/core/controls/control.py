"""One control: its value, and the values that it takes."""

import errno
import math
import struct

from v4l2kit import abi
from v4l2kit.abi import CtrlChange, CtrlFlag, CtrlType

from ...model.controls import ARRAY_CODES, BUTTON_FLAGS, ControlSpec
from ...model.values import signed32
from ..base.refusal import Refusal

Value = int | bytes
"""A number, the bytes of a string without its NUL, or a packed array."""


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

    def clamped(self, value: int) -> Value:
        """As `adjusted`, in uvcvideo's unsigned arithmetic: far below the range can be the top."""
        spec, step = self.spec, self.spec.step or 1
        if self.type is CtrlType.BOOLEAN:
            return max(0, min(value, 1))
        if self.type is not CtrlType.INTEGER:
            return self.adjusted(value)
        rounded = (spec.min + (value - spec.min + step // 2) % 2**32 // step * step) % 2**32
        is_signed = spec.min < 0 or self.id in (abi.Cid.BRIGHTNESS, abi.Cid.HUE)
        return min(max(signed32(rounded) if is_signed else rounded, spec.min), spec.max)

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
