"""The survey of a device, for a person."""

import enum
import textwrap
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

from .. import abi, standards
from .._formats import Format
from .._sizes import IntervalRange
from ..text import flag_names, printable
from .survey import Failed

_WIDTH = 100


def _word(value: Any) -> str:
    if isinstance(value, Failed):
        return f"({value.error})"
    if isinstance(value, abi.Std):
        return standards.name_of(value)
    if isinstance(value, enum.IntFlag):
        return " ".join(flag_names(value))
    if isinstance(value, enum.Enum):
        return value.name
    if isinstance(value, abi.Area):
        return f"{value.width}x{value.height}"
    if isinstance(value, tuple | bytes):
        return " ".join(map(str, value[:8])) + " ..." * (len(value) > 8)
    return "" if value is None else str(value)


def _line(label: str, *words: Any, depth: int = 0) -> Iterator[str]:
    """A label and its words, or nothing if there are none."""
    if text := printable(", ".join(filter(None, map(_word, words)))):
        head = f"{'  ' * depth}{printable(label)}".ljust(23) + " "
        yield from textwrap.wrap(
            text, _WIDTH, initial_indent=head, subsequent_indent=" " * 24, break_on_hyphens=False
        )


def _rate(interval: Fraction) -> str:
    return f"{float(1 / interval):.5g}" if interval else "0"


def _rates(intervals: Iterable[Fraction | IntervalRange]) -> str:
    rates = ", ".join(
        _rate(each)
        if isinstance(each, Fraction)
        else f"{_rate(each.maximum)} to {_rate(each.minimum)}"
        for each in intervals
    )
    return f" at {rates} fps" if rates else ""


def _hertz(value: Any) -> Any:
    return f"{float(value) / 1e6:.9g} MHz" if isinstance(value, Fraction) else value


def _connectors(facts: dict[str, Any]) -> Iterator[str]:
    for kind in ("input", "output", "audio_input", "audio_output"):
        for entry in facts[f"{kind}s"]:
            current = ("current", getattr(entry, "status", None))
            yield from _line(
                f"{kind.replace('_', ' ').capitalize()} {entry.index}",
                entry.name or "unnamed",
                *(current if entry.index == facts.get(kind) else ()),
            )
    for kind in ("tuner", "modulator"):
        for entry in facts[f"{kind}s"]:
            span = f"{_hertz(entry.rangelow)} to {_hertz(entry.rangehigh)}"
            yield from _line(f"{kind.capitalize()} {entry.index}", entry.name, span)
    yield from _line("Frequency", _hertz(facts["frequency"]))
    yield from _line("Signal", facts["detected_dv_timings"], facts["detected_standard"])
    yield from _line("Set to", facts["dv_timings"], facts["standard"])
    yield from _line("Standards", *(entry.name for entry in facts["standards"]))
    yield from _line("Timings", *facts["listed_dv_timings"])


def _queue(queue: dict[str, Any]) -> Iterator[str]:
    yield f"\n{queue['type'].name}"
    format, parm, window = queue["format"], queue["parm"], queue["window"]
    details: tuple[Any, ...] = ()
    if isinstance(format, Format):
        details = (f"{format.sizeimage} bytes",)
        details += (f"field {format.field.name}", format.colorspace) if format.field else ()
    yield from _line("Format", format, *details, depth=1)
    if isinstance(window, abi.Window):
        rect = window.w
        yield from _line("Window", f"{rect.width}x{rect.height}{rect.left:+}{rect.top:+}", depth=1)
    if interval := getattr(parm, "interval", None):
        yield from _line("Rate", f"{_rate(interval)} fps", depth=1)
    for offer in queue["formats"]:
        name = offer["pixelformat"]
        yield from _line(name, offer["description"] or name, offer["flags"], depth=1)
        for size in offer["sizes"]:
            yield from _line("", f"{size['size']}{_rates(size['intervals'])}")


def _control(control: dict[str, Any]) -> Iterator[str]:
    value, menu = control["value"], control["menu"]
    limits = f"{control['minimum']} to {control['maximum']}, default {control['default']}"
    if menu:
        limits = " | ".join(f"{index} {item}" for index, item in menu.items())
    elif control["type"] not in (abi.CtrlType.INTEGER, abi.CtrlType.INTEGER64):
        limits = control["type"].name.lower()
    shown = repr(value) if isinstance(value, str) else _word(value)
    yield from _line(control["key"], f"{shown} ({limits})".lstrip(), control["flags"], depth=1)


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    info = facts["info"]
    kind = ("sub-device", "read-only" if info.read_only else None) if info.subdevice else ()
    yield from _line("Node", facts["node"], *kind)
    yield from _line("Card", info.card, info.bus_info)
    kernel = "Linux " + ".".join(map(str, info.version)) if any(info.version) else None
    yield from _line("Driver", info.driver, kernel)
    yield from _line("Capabilities", info.capabilities)
    yield from _connectors(facts)
    for index, pad in enumerate(facts["pads"]):
        format = pad["format"]
        if isinstance(format, abi.MbusFramefmt):
            format = f"{format.code.name} {format.width}x{format.height}"
        yield from _line(f"Pad {index}", format)
        yield from _line("Codes", *pad["codes"], depth=1)
    for queue in facts["queues"]:
        yield from _queue(queue)
    if facts["controls"]:
        yield "\nControls"
    for control in facts["controls"]:
        yield from _control(control)


def as_text(facts: dict[str, Any]) -> str:
    return "\n".join(_lines(facts))
