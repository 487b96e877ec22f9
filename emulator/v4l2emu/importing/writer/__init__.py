"""From the facts of a card's nodes to a short model that behaves like the card."""

import contextlib
import dataclasses
from collections.abc import Iterator, Sequence

from v4l2kit import Device, abi
from v4l2kit.abi import Cap, FmtFlag

from ...core.device.kernel_level import LEVELS
from ...model.card import VERSION, Kernel
from ...model.drivers import node_keys, without_repeats
from ...model.node import NodeSpec
from ...model.rules import MAX_RULES
from ...model.shortfalls import shortfalls
from ...model.values import written
from ...serve.inprocess.clock import VirtualClock
from ...testing.emulator import Emulator
from ..facts import Facts
from .draft import NAME_ROOM, Draft, Json
from .fitting import add_quirks, fit_keys
from .node import draft_node, type_of
from .preset import added_nodes, driver_of, preset_keys, tie_followers
from .usb import write_usb

_ORDER = (
    *("type", "name", "io_mc", "read_only", "follows", "io", "extra_capabilities", "unsupported"),
    *("start", "parm", "buffers", "crop", "crop_bounds", "compose", "audio", "tuners", "inputs"),
    *("outputs", "formats", "output_formats", "overlay", "pads", "own_controls", "controls"),
    "extension_units",
)
_SHORTHANDS = {"formats": "fourcc", "output_formats": "fourcc", "inputs": "name", "outputs": "name"}


def write_model(
    nodes: Sequence[Facts], description: str, alone: bool = False
) -> tuple[Json, list[str]]:
    """The model of one card, and a line for each thing that was assumed or left out.

    With `alone`, the driver's preset adds no node.
    """
    kernel, driver, first = _kernel(nodes), driver_of(nodes), type_of(nodes[0]).value
    drafts = [
        draft_node(facts, kernel.value, node_keys(driver, type_of(facts).value, first))
        for facts in nodes
    ]
    tie_followers(drafts)
    card = _card(drafts, kernel, description, alone)
    claimed, served = Cap(0), Cap.DEVICE_CAPS
    with _running(card, drafts) as devices:
        for draft, device in zip(drafts, devices, strict=True):
            fit_keys(draft, device)
            claimed |= draft.facts.identity.get("capabilities", 0)
            served |= device.info.card_capabilities | draft.facts.capabilities
    if claimed & ~served:
        card["card_capabilities"] = written(claimed & ~served)
    for draft in drafts:
        _shorten_start(card, draft)
    with _running(card, drafts) as devices:
        for draft, device in zip(drafts, devices, strict=True):
            add_quirks(draft, device)
            draft.notes += shortfalls(NodeSpec.model_validate(_tidy(draft.keys, draft.preset)))
    quirks = [
        ({"node": index} if index else {}) | rule
        for index, draft in enumerate(drafts)
        for rule in draft.quirks
    ]
    if len(quirks) > MAX_RULES:
        drafts[0].note(f"only the first {MAX_RULES} quirks are kept")
    notes = [
        f"{draft.facts.path or f'node {index}'}: {note}" if len(drafts) > 1 else note
        for index, draft in enumerate(drafts)
        for note in dict.fromkeys(draft.notes)
    ]
    return _document(card, drafts) | ({"quirks": quirks[:MAX_RULES]} if quirks else {}), notes


def _kernel(nodes: Sequence[Facts]) -> Kernel:
    """The nearer of the kernels that we mimic."""
    new = any(facts.identity.get("version", 0) >> 16 >= 6 for facts in nodes)
    listed = (entry for f in nodes for queue in f.queues.values() for entry in queue.formats)
    line_based = any(FmtFlag.META_LINE_BASED in entry.flags for entry in listed)
    return Kernel.V6_12 if new or line_based else Kernel.V5_15


def _card(drafts: list[Draft], kernel: Kernel, description: str, alone: bool) -> Json:
    first = drafts[0]
    identity = {k: v for draft in reversed(drafts) for k, v in draft.facts.identity.items()}
    card: Json = {"version": VERSION, "description": description, "card": "Unknown card"}
    for key, room in NAME_ROOM.items():
        if key in identity:
            card[key] = first.fitted(identity[key], room)
    if missing := [key for key in NAME_ROOM if key not in identity]:
        first.note(f"made up, since not known: {', '.join(missing)}")
    if usb := write_usb(drafts, card):
        card["usb"] = usb
    card = preset_keys(card, drafts, alone)
    if kernel is not Kernel.V5_15:
        card["kernel"] = kernel.value
    version = identity.get("version", LEVELS[kernel].version)
    if version >> 24:
        first.facts.answer("QUERYCAP", {})["version"] = version
    elif version != LEVELS[kernel].version:
        card["driver_version"] = ".".join(map(str, version.to_bytes(3, "big")))
    return card


@contextlib.contextmanager
def _running(card: Json, drafts: list[Draft]) -> Iterator[list[Device]]:
    with Emulator(_document(card, drafts), clock=VirtualClock()) as emulator:
        yield [emulator.open(name) for name in emulator.nodes[: len(drafts)]]


def _shorten_start(card: Json, draft: Draft) -> None:
    """Take out the keys of `start` that change nothing."""
    start = draft.part("start")
    # A card may have hundreds of formats, and no more than these two can be the first.
    small = dataclasses.replace(draft, keys=draft.keys | {"controls": [], "follows": None})
    for key in ("formats", "output_formats"):
        formats = small.keys.get(key, [])
        small.keys[key] = formats[:1] + [f for f in formats if f["fourcc"] == start.get("fourcc")]
    for key in ("inputs", "outputs"):
        small.keys[key] = [port | {"formats": []} for port in small.keys.get(key, [])]

    def state() -> object:
        with _running(card, [small]) as (device,):
            types = draft.kind.buffer_types
            rate = "G_PARM" not in draft.keys["unsupported"] and draft.kind.is_video
            return [*map(device.get_format, types)], rate and device.ioctl(
                abi.VIDIOC_G_PARM, abi.StreamParm(types[-1])
            )

    whole = state() if start else None
    for key in ("rate", "size", "fourcc"):
        if key in start:
            kept = dict(start)
            del start[key]
            if state() != whole:
                start.clear()
                start.update(kept)


def _document(card: Json, drafts: list[Draft]) -> Json:
    first, *others = (without_repeats(_tidy(d.keys, d.preset), d.preset) for d in drafts)
    others += added_nodes(card, drafts)
    if first.get("name") == card["card"]:
        del first["name"]
    return card | first | ({"other_nodes": others} if others else {})


def _tidy(keys: Json, preset: Json) -> Json:
    """An empty or false key is a default, unless the preset has another."""
    node = {
        key: keys[key]
        for key in _ORDER
        if keys.get(key) or (key in preset and keys.get(key) is False)
    }
    if node["type"] == "capture":
        del node["type"]
    for key, usual in (("inputs", "Camera"), ("outputs", "Output")):
        if key in node:
            node[key] = [_short(_own_formats(port, keys.get("formats", []))) for port in node[key]]
            if node[key] == [{"name": usual}] and node.get("type") != "subdev":
                del node[key]
    return _short(node)


def _own_formats(port: Json, shared: list[Json]) -> Json:
    return {key: value for key, value in port.items() if (key, value) != ("formats", shared)}


def _short(keys: Json) -> Json:
    """With plain text for each object that has only its required key."""
    return keys | {
        key: [item[only] if len(item) == 1 else item for item in keys[key]]
        for key, only in _SHORTHANDS.items()
        if key in keys
    }
