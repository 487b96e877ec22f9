"""Naming a field inside a struct, and a value for it, in the words that the trace uses."""

import enum
import functools
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from v4l2kit import abi, standards
from v4l2kit.abi import Struct
from v4l2kit.abi.layout import Member, Named, Raw, Record, Repeated, Text

from .errors import did_you_mean
from .values import member, string

FOURCC_FIELDS = frozenset({"pixelformat", "pixel_format", "dataformat"})
_NAMED_NUMBERS: dict[str, type[enum.Enum]] = {"id": abi.Cid, "mbus_code": abi.MbusCode}

Change = Callable[[Any], Any]


class Access(NamedTuple):
    """One field of a value that cannot be changed in place."""

    get: Callable[[Any], Any]
    put: Callable[[Any, Any], Any]
    """A copy of the whole with the field replaced."""
    parse: Callable[[object], Any]
    is_flags: bool = False


def access_to(cls: type[Struct], path: str) -> Access:
    """The field at `path`, such as "pix.width". ValueError if there is none."""
    inner = _access(cls.definition, path.split("."), "")

    def parse(written: object) -> object:
        value = inner.parse(written)
        inner.put(cls(), value).pack()
        return value

    return inner._replace(parse=parse)


def access_to_bytes(offset: str) -> Access:
    """The bytes from an offset on, written in hexadecimal. What lies past the end is left out."""
    if not (offset.isascii() and offset.isdecimal() and len(offset) < 6):
        raise ValueError(f"plain bytes go by their offset, such as 0, not {offset[:60]!r}")
    at = int(offset)

    def put(old: bytes, new: bytes) -> bytes:
        return (old[:at] + new + old[at + len(new) :])[: len(old)]

    return Access(lambda old: old[at:] or None, put, _hexadecimal)


def change_of(cls: type[Struct], path: str, value: object) -> Change:
    """What sets the field at `path`."""
    access = access_to(cls, path)
    parsed = access.parse(value)
    return lambda old: access.put(old, parsed)


def _hexadecimal(value: object) -> bytes:
    try:
        return bytes.fromhex(string(value, "ff00"))
    except ValueError:
        raise ValueError("must be pairs of hexadecimal digits, such as 'ff00'") from None


def _within(inner: Access, get: Callable[[Any], Any], put: Callable[[Any, Any], Any]) -> Access:
    return inner._replace(
        get=lambda old: inner.get(get(old)), put=lambda old, new: put(old, inner.put(get(old), new))
    )


def _access(field: Any, steps: Sequence[str], name: str) -> Access:
    if not steps:
        is_flags = isinstance(field, Named) and issubclass(field.names, enum.IntFlag)
        parse = functools.partial(_value, field, name)
        return Access(lambda old: old, lambda old, new: new, parse, is_flags)
    step, rest = steps[0], steps[1:]
    if isinstance(field, Repeated):
        if not (step.isascii() and step.isdecimal() and len(step) < 4 and int(step) < field.count):
            raise ValueError(f"{name} has the items 0 to {field.count - 1}, not {step[:60]!r}")
        at, item = int(step), _access(field.item, rest, name)
        return _within(item, lambda old: old[at], lambda old, new: (*old[:at], new, *old[at + 1 :]))
    if not isinstance(field, Record):
        raise ValueError(f"{name} has no fields")
    read = operator.attrgetter(step)
    if step in field.fields:
        inner = _access(field.fields[step], rest, step)
        return _within(inner, read, lambda old, new: old.replace(**{step: new}))
    members = {key: m for key, m in vars(field.cls).items() if isinstance(m, Member)}
    if step not in members:
        hint = did_you_mean(step, [*field.fields, *members])
        raise ValueError(f"{field.cls.__name__} has no field {step[:60]!r}{hint}")
    union, reading = members[step].union, members[step].cls.definition
    inner = _access(reading, rest or (["value"] if "value" in reading.fields else []), step)

    def put_member(old: Struct, new: Struct) -> Struct:
        packed = new.pack()
        return old.replace(**{union: packed + getattr(old, union)[len(packed) :]})

    return _within(inner, read, put_member)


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
        return _hexadecimal(value)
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
