"""Naming a field inside a struct, and a value for it, in the words that the trace uses."""

import enum
import re
from collections.abc import Callable, Sequence
from typing import Any

from v4l2kit import abi, standards
from v4l2kit.abi import Struct
from v4l2kit.abi.layout import Member, Named, Raw, Record, Repeated, Text

from .errors import did_you_mean
from .values import member, string

FOURCC_FIELDS = frozenset({"pixelformat", "pixel_format", "dataformat"})
_NAMED_NUMBERS: dict[str, type[enum.Enum]] = {"id": abi.Cid, "mbus_code": abi.MbusCode}

Change = Callable[[Any], Any]


def change_of(cls: type[Struct], path: str, value: object) -> Change:
    """What sets the field at `path`, such as "pix.width". ValueError if there is none."""
    change = _change(cls.definition, path.split("."), value, "")
    change(cls()).pack()
    return change


def _change(field: Any, steps: Sequence[str], value: object, name: str) -> Change:
    if not steps:
        parsed = _value(field, name, value)
        return lambda old: parsed
    step, rest = steps[0], steps[1:]
    if isinstance(field, Repeated):
        if not (step.isascii() and step.isdecimal() and len(step) < 4 and int(step) < field.count):
            raise ValueError(f"{name} has the items 0 to {field.count - 1}, not {step[:60]!r}")
        at, item = int(step), _change(field.item, rest, value, name)
        return lambda old: (*old[:at], item(old[at]), *old[at + 1 :])
    if not isinstance(field, Record):
        raise ValueError(f"{name} has no fields")
    if step in field.fields:
        inner = _change(field.fields[step], rest, value, step)
        return lambda old: old.replace(**{step: inner(getattr(old, step))})
    members = {key: m for key, m in vars(field.cls).items() if isinstance(m, Member)}
    if step not in members:
        hint = did_you_mean(step, [*field.fields, *members])
        raise ValueError(f"{field.cls.__name__} has no field {step[:60]!r}{hint}")
    union, reading = members[step].union, members[step].cls.definition
    inner = _change(reading, rest or (["value"] if "value" in reading.fields else []), value, step)

    def change_member(old: Struct) -> Struct:
        packed = inner(getattr(old, step)).pack()
        return old.replace(**{union: packed + getattr(old, union)[len(packed) :]})

    return change_member


def _value(field: Any, name: str, value: object) -> object:
    if isinstance(field, Named):
        if field.names is abi.Std and isinstance(value, str):
            return standards.parse(value)
        if issubclass(field.names, enum.IntFlag) and isinstance(value, list):
            return field.names(sum({int(member(field.names, item)) for item in value}))
        return member(field.names, value)
    if isinstance(field, Text):
        return string(value, "text")
    if isinstance(field, Raw):
        return bytes.fromhex(string(value, "ff00"))
    if isinstance(field, Record) and field.cls is abi.Fract:
        numerator, _, denominator = string(value, "1/30").partition("/")
        if not (numerator.isdecimal() and denominator.isdecimal()):
            raise ValueError("must be a fraction, such as '1/30'")
        return abi.Fract(int(numerator), int(denominator))
    if isinstance(field, Record | Repeated):
        raise ValueError(f"{name} has fields of its own; name one, with a dot before it")
    if isinstance(value, str):
        if name in FOURCC_FIELDS:
            return abi.fourcc(value)
        if name in _NAMED_NUMBERS:
            return int(member(_NAMED_NUMBERS[name], value))
        if re.fullmatch(r"0x[0-9a-fA-F]{1,16}", value):
            return int(value, 16)
    if type(value) is not int:
        raise ValueError("must be a whole number")
    return value
