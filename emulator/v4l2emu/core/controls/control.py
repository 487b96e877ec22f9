"""One control: its value, and the values that it takes."""

import array
import errno
import math
import struct
from collections.abc import Iterable

from v4l2kit import abi
from v4l2kit.abi import CtrlChange, CtrlFlag, CtrlType

from ...model.controls import ARRAY_CODES, BUTTON_FLAGS, ControlSpec, area_of
from ...model.values import signed32
from ..base.refusal import Refusal

Value = int | bytes
"""A number, the bytes of a string without its NUL, or a packed array or area."""


class Control:
    def __init__(self, spec: ControlSpec) -> None:
        self.spec = self.declared = spec
        """A driver may change the range in `spec`."""
        self.id, self.type = spec.id, spec.type
        self.flags = spec.flags
        self.elem_size = 8 if self.type is CtrlType.INTEGER64 else 4
        self.is_compound = bool(spec.dims) or self.type >= CtrlType.U8
        """Whether it is listed with NEXT_COMPOUND."""
        if self.type in ARRAY_CODES:
            self.elem_size = struct.calcsize(ARRAY_CODES[self.type])
        elif self.type is CtrlType.AREA:
            self.elem_size = abi.Area.sizeof
        elif self.type is CtrlType.STRING:
            self.elem_size = spec.max + 1
        if self.is_compound or self.type is CtrlType.STRING:
            self.flags |= CtrlFlag.HAS_PAYLOAD
        elif self.type is CtrlType.BUTTON:
            self.flags |= BUTTON_FLAGS
        self.flags &= ~spec.without_flags
        self.value = self._as_value(spec.default_value if spec.value is None else spec.value)
        self._first = self.value

    def _as_value(self, written: int | str | tuple[int, ...]) -> Value:
        if isinstance(written, tuple):
            return self._packed(written)
        if isinstance(written, str):
            area = area_of(written) if self.type is CtrlType.AREA else None
            return area.pack() if area else written.encode()
        if self.type is CtrlType.STRING:
            return b" " * self.spec.min
        if self.is_compound:
            return self._packed([written]) * math.prod(self.spec.dims)
        return written if self.type is CtrlType.INTEGER64 else signed32(written)

    def _packed(self, numbers: Iterable[int]) -> bytes:
        return array.array(ARRAY_CODES[self.type], numbers).tobytes()

    @property
    def elems(self) -> int:
        """How many elements it has now."""
        if self.is_compound and isinstance(self.value, bytes):
            return len(self.value) // self.elem_size
        return 1

    @property
    def default(self) -> Value:
        """That of a dynamic array is as long as its value."""
        if self.type is CtrlType.AREA:
            return self._first
        default = self._as_value(self.spec.default_value)
        if self.spec.is_dynamic and isinstance(default, bytes):
            return default[: self.elems * self.elem_size]
        return default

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
            if self.type is CtrlType.AREA:
                area = abi.Area.unpack(value)
                if not (area.width and area.height):
                    raise Refusal(errno.EINVAL, f"neither side of {self} can be 0")
                return value
            if self.is_compound:
                return self._packed(map(self.rounded, array.array(ARRAY_CODES[self.type], value)))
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
        return self.rounded(value)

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

    def rounded(self, value: int) -> int:
        spec, step = self.spec, self.spec.step or 1
        clamped = max(spec.min, min(value + step // 2, spec.max))
        return spec.min + (clamped - spec.min) // step * step

    def as_event(self, changes: CtrlChange) -> bytes:
        spec = self.spec
        number = self.value if isinstance(self.value, int) else 0
        limits = map(signed32, (spec.min, spec.max, spec.step, spec.default_value))
        value = abi.Value64(number).pack()
        return abi.EventCtrl(changes, self.type, value, self.flags, *limits).pack()
