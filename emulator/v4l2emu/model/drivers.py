"""`behaves_like`: the keys that a driver's preset gives to a card and to each type of node."""

import functools
import json
from collections.abc import Mapping
from importlib import resources
from typing import Any


@functools.cache
def presets() -> dict[str, Any]:
    folder = resources.files("v4l2emu.devices") / "drivers"
    return {
        file.name.removesuffix(".json"): json.loads(file.read_text("utf-8"))
        for file in folder.iterdir()
    }


def with_preset(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """The model with the preset's keys where it has none. What is wrong with it stays so."""
    name, others = document.get("behaves_like"), document.get("other_nodes", ())
    preset = presets().get(name) if isinstance(name, str) else None
    if not (preset and isinstance(others, list | tuple)):
        return document
    if _type_of(document) != "capture":  # The other nodes of a preset refer to that one.
        return {**preset["card"], **document}
    listed = {_type_of(node) for node in (document, *others)}
    added = [{"type": type, "numbered_last": True} for type in preset["adds"] if type not in listed]
    first, *rest = (
        _merged(preset["nodes"].get(_type_of(node), {}), node)
        for node in (document, *others, *added)
    )
    merged: Mapping[str, Any] = _merged(preset["card"], first) | {"other_nodes": rest}
    return merged


def _type_of(node: object) -> str:
    written = node.get("type", "capture") if isinstance(node, Mapping) else ""
    return str(written).lower().replace("_", "-").removesuffix("-mplane")


def _merged(defaults: Any, given: Any) -> Any:
    if not (isinstance(defaults, Mapping) and isinstance(given, Mapping)):
        return given
    return {**defaults, **{key: _merged(defaults.get(key), given[key]) for key in given}}
