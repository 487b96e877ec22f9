"""The part of a model that describes controls."""

import functools
import json
import math
import re
from collections.abc import Mapping
from importlib import resources
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from v4l2kit import abi
from v4l2kit.abi import MENU_TYPES, CtrlType

from .document import Spec
from .errors import Misfit
from .values import U32, U32_MAX, Name, Switch, flags_of, member, one_of, parsed, shorthand

MAX_PAYLOAD = 1 << 20
BUTTON_FLAGS = abi.CtrlFlag.WRITE_ONLY | abi.CtrlFlag.EXECUTE_ON_WRITE

_S64 = Annotated[int, Field(strict=True, ge=-(2**63), lt=2**63)]
_S32_RANGE = -(2**31), 2**31 - 1
_RANGES = {
    CtrlType.INTEGER: _S32_RANGE,
    CtrlType.BOOLEAN: _S32_RANGE,
    CtrlType.MENU: (0, 1023),
    CtrlType.INTEGER_MENU: (0, 1023),
    CtrlType.BUTTON: _S32_RANGE,
    CtrlType.INTEGER64: (-(2**63), 2**63 - 1),
    CtrlType.STRING: (0, MAX_PAYLOAD),
    CtrlType.BITMASK: (0, 2**32 - 1),
    CtrlType.U8: (0, 2**8 - 1),
    CtrlType.U16: (0, 2**16 - 1),
    CtrlType.U32: (0, 2**32 - 1),
    CtrlType.AREA: (0, 0),
}
ARRAY_CODES = {
    CtrlType.INTEGER: "i",
    CtrlType.INTEGER64: "q",
    CtrlType.U8: "B",
    CtrlType.U16: "H",
    CtrlType.U32: "I",
}
"""The types that can be arrays, and their `struct` codes."""


@functools.cache
def _table(name: str) -> dict[int, dict[str, Any]]:
    table = json.loads(resources.files(__package__).joinpath(f"{name}_controls.json").read_bytes())
    return {abi.Cid[key.upper()]: row for key, row in table.items()}


@functools.cache
def standard_controls() -> dict[int, dict[str, Any]]:
    """The name, type, flags and menu that the kernel gives to each standard control."""
    return _table("standard") | _table("further")


def _kernels_keys(control: Mapping[str, Any]) -> dict[str, Any]:
    id = control.get("id")
    # Version 1 lets a model define a codec or radio control wholly, by its number and a name.
    defined = "name" in control and str(id)[:1].isdigit()
    return (_table("standard") if defined else standard_controls()).get(_control_id(id), {})


def _control_id(value: object) -> int:
    number = int(member(abi.Cid, value))
    if not 0x00010000 <= number < abi.CID_PRIVATE_BASE or number & 0xFFFF <= 1:
        raise ValueError(f"{number:#010x} is not an id that a control can have")
    return number


ControlId = Annotated[int, *parsed(_control_id, type=["string", "integer"], title="control")]


def _number_or(text: Any, many: Any = _S64) -> PlainValidator:
    """Picks the branch by the type: a union would report the errors of all."""

    def parse(value: object) -> object:
        kind = text if isinstance(value, str) else many if isinstance(value, list) else _S64
        return _adapter(kind).validate_python(value)

    return PlainValidator(parse, json_schema_input_type=_S64 | text | many)


@functools.cache
def _adapter(annotation: Any) -> TypeAdapter[object]:
    return TypeAdapter(annotation)


def area_of(text: str) -> abi.Area | None:
    """Such as "1120x1120". An area need not be one of pixels, so its sides have 32 bits."""
    sides = re.fullmatch(r"\s*(\d{1,10})\s*[xX\u00d7]\s*(\d{1,10})\s*", text, re.ASCII)
    fits = sides and max(map(int, sides.groups())) <= U32_MAX
    return abi.Area(*map(int, sides.groups())) if sides and fits else None


class Dependency(Spec):
    """The values of another control."""

    control: ControlId
    """The other control."""
    values: tuple[_S64, ...]
    """Its values."""


class ControlSpec(Spec):
    """One control. A standard one has the kernel's name, type, flags and menu by default."""

    id: ControlId
    """A standard control such as "brightness", or a number such as "0x0098f900"."""
    name: Name | None = None
    """Its name."""
    type: Annotated[CtrlType, *one_of(CtrlType)] = CtrlType.INTEGER
    """Its type. Of the compound types, U8, U16, U32 and AREA are emulated."""
    min: _S64 = 0
    """The lowest value; for a string, the least length."""
    max: _S64 = 255
    """The highest value. A boolean, a menu and a button have their own default. With `default`
    it may be below `min`, as on some real cards."""
    step: Annotated[_S64, Field(ge=0)] = 1
    """The step between values."""
    default: _S64 | None = None
    """Default: the middle for a picture control, else zero or the nearest end of the range."""
    value: Annotated[int | str | tuple[int, ...], _number_or(str, tuple[_S64, ...])] | None = None
    """What it holds at first, which may be out of range, as on some real cards. An array takes one
    number for all its elements, or a flat list; an AREA needs a size."""
    menu: tuple[Annotated[int | str, _number_or(Name)] | None, ...] = ()
    """The items from index 0: names, or numbers for an INTEGER_MENU; null for a gap."""
    dims: tuple[Annotated[U32, Field(ge=1)], ...] = Field((), max_length=4)
    """The dimensions of an array of INTEGER, INTEGER64, U8, U16 or U32. With one dimension and the
    flag DYNAMIC_ARRAY it is the greatest length."""
    flags: Annotated[abi.CtrlFlag, *flags_of(abi.CtrlFlag)] = abi.CtrlFlag(0)
    """Its flags. A button also has WRITE_ONLY and EXECUTE_ON_WRITE."""
    without_flags: Annotated[abi.CtrlFlag, *flags_of(abi.CtrlFlag)] = abi.CtrlFlag(0)
    """Flags that its type implies and that the driver does not set."""
    inactive_when: Dependency | None = None
    """When it has the INACTIVE flag, as a manual setting has while its automatic is on."""
    grabbed_while_streaming: Switch = False
    """Whether it cannot be changed during streaming."""

    @property
    def default_value(self) -> int:
        if self.default is not None:
            return self.default
        if self.type in MENU_TYPES:
            return next((i for i in range(self.min, self.max + 1) if self.offers(i)), self.min)
        if self.id in _CENTRED:
            step = self.step or 1
            return self.min + (self.max - self.min + 1) // 2 // step * step
        return 0 if self.type is CtrlType.STRING else max(self.min, min(0, self.max))

    @property
    def is_dynamic(self) -> bool:
        """Whether it is an array whose length programs choose."""
        return abi.CtrlFlag.DYNAMIC_ARRAY in self.flags and len(self.dims) == 1

    def offers(self, index: int) -> bool:
        """Whether the menu has an item at `index`."""
        in_range = self.min <= index <= self.max and index < len(self.menu)
        return in_range and self.menu[index] not in (None, "")

    @model_validator(mode="before")
    @classmethod
    def _with_standard_defaults(cls, value: object) -> object:
        if not isinstance(value, Mapping):
            return value
        try:
            row = _kernels_keys(value) | dict(value)
            kind = member(CtrlType, row.get("type", "INTEGER"))
        except ValueError:
            return value  # The field's own validator says what is wrong.
        if kind in MENU_TYPES:
            items = row.get("menu")
            return {"max": len(items) - 1 if isinstance(items, list) and items else 0} | row
        if "menu" not in value:
            row.pop("menu", None)
        implied: dict[CtrlType, dict[str, int]] = {
            CtrlType.BOOLEAN: {"max": 1},
            CtrlType.BUTTON: {"max": 0, "step": 0},
            CtrlType.BITMASK: {"step": 0},
            CtrlType.AREA: {"max": 0, "step": 0},
        }
        return implied.get(kind, {}) | row

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.name is None:
            raise Misfit("is missing, and this is not a standard control", "name")
        if self.type not in _RANGES:
            raise Misfit(f"{self.type.name} controls are not emulated", "type")
        low, high = _RANGES[self.type]
        for key in ("min", "max"):
            if not low <= getattr(self, key) <= high:
                raise Misfit(f"must be from {low} to {high} for this type", key)
        if self.max < self.min and self.default is None:
            cause = f"{self.max} is below min, {self.min}; if the card says so, give a default too"
            raise Misfit(cause, "max")
        self._check_shape()
        self._check_value()
        if self.type is not CtrlType.INTEGER64:
            self._check_width()
        return self

    def _check_value(self) -> None:
        value, elements = self.value, math.prod(self.dims)
        least = 1 if self.is_dynamic else elements
        if self.type is CtrlType.AREA:
            if not (isinstance(value, str) and area_of(value)):
                raise Misfit("must be a size for an AREA control, such as '1120x1120'", "value")
        elif value is not None and isinstance(value, str) != (self.type is CtrlType.STRING):
            raise Misfit("must be a string for a STRING control, and else a number", "value")
        elif isinstance(value, str) and len(value.encode()) > self.max:
            raise Misfit("is longer than max", "value")
        elif isinstance(value, tuple) and not self.dims:
            raise Misfit("can be a list only for an array, which has dims", "value")
        elif isinstance(value, tuple) and not least <= len(value) <= elements:
            wanted = f"1 to {elements}" if self.is_dynamic else elements
            raise Misfit(f"must have {wanted} elements, and has {len(value)}", "value")

    def _check_width(self) -> None:
        narrow = self.type >= CtrlType.U8 or self.type is CtrlType.BITMASK
        low, high = _RANGES[self.type] if narrow else _S32_RANGE
        for key in ("step", "default", "value"):
            given = getattr(self, key)
            numbers = given if isinstance(given, tuple) else [given]
            if any(isinstance(number, int) and not low <= number <= high for number in numbers):
                raise Misfit(f"must be from {low} to {high} for this type", key)

    def _check_shape(self) -> None:
        item_type = {CtrlType.MENU: str, CtrlType.INTEGER_MENU: int}.get(self.type)
        for index, item in enumerate(self.menu):
            if item is not None and type(item) is not item_type:
                raise Misfit(
                    "a MENU has names, an INTEGER_MENU numbers, others none", "menu", index
                )
        if self.dims and self.type not in ARRAY_CODES:
            raise Misfit("is for the types INTEGER, INTEGER64, U8, U16 and U32", "dims")
        most = MAX_PAYLOAD // (8 if self.type is CtrlType.INTEGER64 else 4)
        if math.prod(self.dims) > most:
            raise Misfit(f"is over the limit of {most} elements", "dims")


Controls = tuple[Annotated[ControlSpec, shorthand("id", ControlSpec)], ...]

_CENTRED = {abi.Cid.BRIGHTNESS, abi.Cid.CONTRAST, abi.Cid.SATURATION, abi.Cid.HUE}
