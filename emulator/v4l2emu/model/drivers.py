"""`behaves_like`: the keys that a driver's preset gives to a card and to each type of node."""

import functools
import json
from collections.abc import Mapping
from importlib import resources
from typing import Any

_ABOUT_THE_CAPTURE = ("follows", "links")


@functools.cache
def presets() -> dict[str, Any]:
    folder = resources.files("v4l2emu.devices") / "drivers"
    return {
        file.name.removesuffix(".json"): json.loads(file.read_text("utf-8"))
        for file in folder.iterdir()
    }


def with_preset(document: Mapping[str, Any]) -> Mapping[str, Any]:
    """The model with the preset's keys where it has none. What is wrong with it stays so."""
    name = str(document.get("behaves_like")).strip().lower()
    preset, others = presets().get(name), document.get("other_nodes", ())
    if not (preset and isinstance(others, list | tuple)):
        return document
    unwanted = document.get("without_nodes")
    settled = {_type_of(node) for node in (document, *others)}
    settled |= {*map(_spelled, unwanted if isinstance(unwanted, list | tuple) else ())}
    added = [
        {"type": type, "numbered_last": True}
        for type in added_types(name, _type_of(document))
        if type not in settled
    ]
    first, *rest = (
        _merged(node_keys(name, _type_of(node), _type_of(document)), node)
        for node in (document, *others, *added)
    )
    merged: Mapping[str, Any] = _merged(preset["card"], first) | {"other_nodes": rest}
    return {**merged, "behaves_like": name}


def added_types(driver: str | None, first: str) -> list[str]:
    """The types of the nodes that a preset adds to a card whose first node is of type `first`."""
    types: list[str] = presets().get(driver or "", {}).get("adds", [])
    has_capture = _spelled(first) == "capture"
    return [type for type in types if has_capture or "follows" not in node_keys(driver, type)]


def node_keys(driver: str | None, type: str, first: str = "capture") -> dict[str, Any]:
    """What a preset gives to a node; nothing if the driver has no preset."""
    keys: dict[str, Any] = presets().get(driver or "", {}).get("nodes", {}).get(_spelled(type), {})
    left_out = () if _spelled(first) == "capture" else _ABOUT_THE_CAPTURE
    return {key: value for key, value in keys.items() if key not in left_out}


def without_repeats(keys: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that are left to write beside a preset's `defaults`."""
    own = {}
    for key, value in keys.items():
        default = defaults.get(key)
        if isinstance(value, Mapping) and isinstance(default, Mapping):
            value, default = without_repeats(value, default), {}
        if value != default:
            own[key] = value
    return own


def _type_of(node: object) -> str:
    return _spelled(node.get("type", "capture") if isinstance(node, Mapping) else "")


def _spelled(type: object) -> str:
    return str(type).strip().lower().replace("_", "-").removesuffix("-mplane")


def _merged(defaults: Any, given: Any) -> Any:
    if not (isinstance(defaults, Mapping) and isinstance(given, Mapping)):
        return given
    return {**defaults, **{key: _merged(defaults.get(key), given[key]) for key in given}}
