"""A constant of the kernel's headers by its name in C, and the control that one may stand for."""

import enum
import functools
from typing import Any

from v4l2kit import abi
from v4l2kit.abi.layout import Named, c_constants

from ..model.controls import standard_controls
from .sheet import Sheet
from .structs import STRUCTS
from .texts import texts

_MOST_SIBLINGS = 40


@functools.cache
def constants() -> dict[str, tuple[type[enum.Enum], str]]:
    """Standards have a sheet of their own."""
    return {name: found for name, found in c_constants().items() if found[0] is not abi.Std}


def explain_constant(sheet: Sheet, name: str) -> None:
    cls, key = constants()[name]
    value = cls[key].value
    sheet.heading(
        f"{name} = {value:#010x}"
        if issubclass(cls, enum.Flag) or value > 255
        else f"{name} = {value}"
    )
    if meaning := texts("constants").get(cls.__name__, {}).get(key):
        sheet.paragraph(meaning)
    facts = [
        ("kind", (cls.__doc__ or "").replace("`", "")),
        ("in Python", f"v4l2kit.abi.{cls.__name__}.{key}"),
    ]
    holders = [
        f"{struct.c_name}.{field}"
        for struct in STRUCTS.values()
        for field, codec in struct.definition.fields.items()
        if isinstance(codec, Named) and codec.names is cls
    ]
    if holders:
        facts.append(("goes in", " ".join(holders)))
    if cls is abi.Cid:
        facts += _control(standard_controls().get(value, {}))
    sheet.table(facts)
    if 1 < len(cls.__members__) <= _MOST_SIBLINGS:
        sheet.heading("Of the same kind")
        sheet.paragraph(" ".join(each for each, found in constants().items() if found[0] is cls))


def _control(row: dict[str, Any]) -> list[tuple[str, str]]:
    if not row:
        return []
    facts = [("name", row["name"]), ("type", " ".join([row["type"], *row.get("flags", ())]))]
    if menu := row.get("menu"):
        items = menu.items() if isinstance(menu, dict) else enumerate(menu)
        facts.append(("menu", ", ".join(f"{index}: {item}" for index, item in items if item)))
    return [*facts, ("range", "is each driver's own; ask QUERYCTRL")]
