"""A struct: its fields with their offsets, from the same definition that packs it."""

import enum
import re
from collections.abc import Iterator
from typing import Any

from v4l2kit import abi
from v4l2kit.abi import Struct
from v4l2kit.abi.layout import WORD, Member, Named, Raw, Record, Repeated, Text

from ..core.ioctls.table import VIDEO_ROWS
from .sheet import Sheet
from .texts import texts

STRUCTS: dict[str, type[Struct]] = {
    vars(each)["c_name"]: each
    for each in (getattr(abi, name) for name in abi.__all__)
    if isinstance(each, type) and Struct in each.__bases__ and vars(each)["c_name"]
}
_MOST_NAMES = 40


def _c_type(field: Any) -> str:
    match field:
        case Record(cls=cls):
            return _struct_type(cls)
        case Repeated():
            return f"{_c_type(field.item)}[{field.count}]"
        case Text():
            return f"char[{field.sizeof()}]"
        case Raw():
            return f"u32[{field.sizeof() // 4}]" if field.align == 4 else f"u8[{field.sizeof()}]"
        case Named():
            return _c_type(field.subcon)
    return f"{'s' if field.fmtstr[-1].islower() else 'u'}{8 * field.sizeof()}"


def _struct_type(cls: Any) -> str:
    """Some of ours only wrap a member of a union, which C has as a plain value."""
    fields = cls.definition.fields
    return str(cls.c_name or (_c_type(fields["value"]) if "value" in fields else "struct"))


def meaning(cls: type[Struct], name: str) -> str:
    fields = texts("fields")
    return fields.get(cls.__name__, {}).get(name) or fields["any"][name]


def field_rows(cls: type[Struct], base: int = 0) -> Iterator[tuple[int, int, str, str, str]]:
    """The offset, size, type, name and meaning of each field, and of each member of a union."""
    members = {name: each for name, each in vars(cls).items() if isinstance(each, Member)}
    for name, field in cls.definition.fields.items():
        offset, size = base + cls.definition.offsets[name], field.sizeof()
        if readings := {key: each.cls for key, each in members.items() if each.union == name}:
            yield offset, size, "union", name if name != "u" else "", ""
            for key, reading in readings.items():
                yield offset, reading.sizeof, f"  {_struct_type(reading)}", key, meaning(cls, key)
        else:
            yield offset, size, "union" if name == "m" else _c_type(field), name, meaning(cls, name)
        if isinstance(field, Record) and not getattr(field.cls, "c_name", ""):
            for start, length, type, inner, text in field_rows(field.cls, offset):
                yield start, length, f"  {type}", inner, text


def layout(sheet: Sheet, cls: type[Struct]) -> None:
    sheet.heading(f"struct {cls.c_name}: {cls.sizeof} bytes on this {8 * WORD}-bit machine")
    sheet.paragraph((cls.__doc__ or "").replace("`", ""))
    sheet.table([("offset", "size", "type", "field", ""), *field_rows(cls)])


def _values(names: type[enum.Enum]) -> str:
    written = "{}={:#x}" if issubclass(names, enum.Flag) else "{}={}"
    members = [written.format(name, each.value) for name, each in names.__members__.items()]
    more = len(members) - _MOST_NAMES
    return " ".join(members[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")


def _holds(outer: type[Struct], cls: type[Struct]) -> bool:
    fields = (getattr(field, "item", field) for field in outer.definition.fields.values())
    inner = [field.cls for field in fields if isinstance(field, Record)]
    inner += [each.cls for each in vars(outer).values() if isinstance(each, Member)]
    return outer is cls or any(_holds(each, cls) for each in inner)


def explain_struct(sheet: Sheet, cls: type[Struct]) -> None:
    layout(sheet, cls)
    named = {name: f.names for name, f in cls.definition.fields.items() if isinstance(f, Named)}
    if named:
        sheet.heading("Values")
        sheet.table((name, _values(names)) for name, names in named.items())
    users = [
        ioctl.name
        for ioctl in abi.IOCTLS.values()
        if _holds(ioctl.struct, cls)
        or any(r.pointer and r.pointer.item is cls for r in VIDEO_ROWS if r.ioctl is ioctl)
    ]
    if users:
        sheet.heading("Used by")
        sheet.paragraph(" ".join(users))


def fields_named(word: str) -> list[tuple[type[Struct], str]]:
    """`bytesused`, `v4l2_buffer.bytesused`, or as in a program: `fmt.fmt.pix.width`."""
    *owners, name = re.split(r"\.|->", word.removeprefix("struct "))
    name = "m" if owners[-1:] == ["m"] or name in ("userptr", "mem_offset") else name
    found = [
        (cls, name) for cls in STRUCTS.values() if any(row[3] == name for row in field_rows(cls))
    ]
    members = {
        each.cls
        for cls in STRUCTS.values()
        for key, each in vars(cls).items()
        if isinstance(each, Member) and key in owners[-1:]
    }
    meant = [
        each
        for each in found
        if each[0] in members or {each[0].c_name, each[0].c_name.removeprefix("v4l2_")} & {*owners}
    ]
    return meant or found


def explain_fields(sheet: Sheet, fields: list[tuple[type[Struct], str]]) -> None:
    for cls, name in fields:
        offset, size, type, _, text = next(row for row in field_rows(cls) if row[3] == name)
        sheet.heading(f"{cls.c_name}.{name}")
        facts = [
            ("is", text or "a union"),
            ("type", f"{type.strip()}: {size} bytes at offset {offset}"),
        ]
        if isinstance(codec := cls.definition.fields.get(name), Named):
            facts.append(("values", _values(codec.names)))
        sheet.table(facts)
