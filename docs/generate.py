"""Rewrites the sections of the manual that are made from the code: `python docs/generate.py`."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from v4l2emu.core.device.kernel_level import LEVELS
from v4l2emu.core.ioctls.row import Row
from v4l2emu.core.ioctls.table import TABLES
from v4l2emu.model.card import Model
from v4l2emu.model.load import bundled_names, load_model
from v4l2emu.model.node import NodeSpec
from v4l2emu.model.scenario import Scenario, bundled_scenarios, parse_scenario, scenario_document
from v4l2emu.model.schema import schema_of
from v4l2emu.model.state import STATE

_SECTION = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
_MOST_NAMES = 16
_PLAIN_TYPES = {"boolean": "true or false", "string": "text", "integer": "number"}
_Schema = dict[str, Any]


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    return "".join(f"| {' | '.join(' '.join(c.split()) for c in line)} |\n" for line in lines)


def _ioctl(row: Row[Any]) -> list[str]:
    name, struct = row.ioctl.name, row.ioctl.struct
    nodes = [
        kind.removesuffix(" node")
        for kind, rows in TABLES.items()
        if any(r.ioctl is row.ioctl for r in rows)
    ]
    lacking = [level.name for level in LEVELS.values() if name in level.missing_ioctls]
    notes = {
        "priority": row.checks_priority,
        f"reads up to `{row.reads_up_to}`": row.reads_up_to,
        f"follows `{row.pointer and row.pointer.field}`": row.pointer,
        "answers on error": row.copies_back_on_error,
        f"not in {', '.join(lacking)}": lacking,
    }
    return [
        f"`{name}`",
        f"`{struct.c_name}`" if struct.c_name else f"u{8 * struct.sizeof}" if struct.sizeof else "",
        ", ".join(nodes),
        row.need.what,
        "; ".join(note for note, applies in notes.items() if applies),
    ]


def ioctls() -> str:
    first = {}
    for row in (row for rows in TABLES.values() for row in rows):
        first.setdefault(row.ioctl, row)
    rows = first.values()
    return _table(["Ioctl", "Argument", "Node", "Present on", "Notes"], map(_ioctl, rows))


def bundled() -> str:
    models = {name: load_model(name) for name in bundled_names()}
    rows = ([f"`{name}`", m.kernel.value, m.description] for name, m in models.items())
    return _table(["Model", "Kernel", "Card"], rows)


def _heading(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name.removesuffix("Spec")).capitalize()


def _value(schema: _Schema) -> str:
    """How a value is written."""
    if "$ref" in schema:
        heading = _heading(schema["$ref"].rpartition("/")[2])
        return f"[{heading.lower()}](#{heading.lower().replace(' ', '-')})"
    if "anyOf" in schema:
        choices = [each for each in schema["anyOf"] if each.get("type") != "null"]
        choices = [each for each in choices if "enum" in each] or choices
        return " or ".join(dict.fromkeys(_value(each) for each in choices))
    if names := schema.get("enum"):
        shown = names if len(names) <= _MOST_NAMES else names[:3]
        return ", ".join(f"`{name}`" for name in shown) + (", ..." if shown != names else "")
    if schema.get("type") == "array":
        limit = f" (up to {schema['maxItems']})" if "maxItems" in schema else ""
        return f"list of {_value(schema['items'])}{limit}"
    # Our own kinds of value have a title in lower case; pydantic's titles only repeat the key.
    if schema.get("title", "").islower():
        return str(schema["title"])
    most = schema["exclusiveMaximum"] - 1 if "exclusiveMaximum" in schema else schema.get("maximum")
    if most is not None and most < 10**9:
        return f"{schema.get('minimum', 0)} to {most}"
    types = schema.get("type", "value")
    return " or ".join(_PLAIN_TYPES.get(t, t) for t in ([types] if type(types) is str else types))


def _keys(name: str, schema: _Schema, without: Iterable[str] = ()) -> str:
    keys, required = schema["properties"], schema.get("required", ())

    def rows() -> Iterator[list[str]]:
        for key, described in sorted(keys.items(), key=lambda item: item[0] not in required):
            default = described.get("default")
            shown = "" if default in (None, "", []) else f"`{json.dumps(default)}`"
            if key not in without:
                yield [
                    f"`{key}`",
                    _value(described),
                    "required" if key in required else shown,
                    described.get("description", ""),
                ]

    table = _table(["Key", "Value", "Default", "Meaning"], rows())
    return f"### {_heading(name)}\n\n{schema['description']}\n\n{table}"


def _objects(schema: _Schema, first: str, without: Iterable[str] = ()) -> list[str]:
    """The sections of an object and of all that it holds, each after its first holder."""
    objects, order = schema["$defs"], [first]
    for name in order:
        held = re.findall(r"#/\$defs/(\w+)", json.dumps(objects[name]))
        order += [each for each in dict.fromkeys(held) if each not in (*order, *without)]
    return [_keys(name, objects[name]) for name in order]


def reference() -> str:
    schema: _Schema = schema_of(Model)
    card = _keys("Model", schema, without=NodeSpec.model_fields)
    host = [_keys(name, schema["$defs"][name]) for name in ("UsbSpec", "PermissionsSpec")]
    text = "\n".join([card, *host, *_objects(schema, "NodeSpec")])
    return text.replace("(#rule)", "(scenarios.md#rule)")


def scenarios() -> str:
    loaded = {name: parse_scenario(*scenario_document(name)) for name in bundled_scenarios()}
    return _table(["Scenario", "Fault"], ([f"`{n}`", s.description] for n, s in loaded.items()))


def state() -> str:
    return _table(["State", "Is"], ([f"`{name}`", each.meaning] for name, each in STATE.items()))


def scenario_keys() -> str:
    schema: _Schema = schema_of(Scenario)
    text = "\n".join([_keys("Scenario", schema), *_objects(schema, "Rule", ["CustomTimings"])])
    return text.replace("(#custom-timings)", "(models.md#custom-timings)")


_MAKERS: dict[str, Callable[[], str]] = {
    maker.__name__: maker for maker in (ioctls, bundled, reference, scenarios, state, scenario_keys)
}


def stale_pages() -> dict[Path, str]:
    """The pages that are out of date, with the text that they should have."""
    stale = {}
    for path in sorted(Path(__file__).parent.glob("*.md")):
        text = path.read_text(encoding="utf-8")
        current = _SECTION.sub(lambda found: found[1] + _MAKERS[found[2]]() + found[3], text)
        if current != text:
            stale[path] = current
    return stale


if __name__ == "__main__":
    for path, text in stale_pages().items():
        path.write_text(text, encoding="utf-8")
        print(f"rewrote {path}")
