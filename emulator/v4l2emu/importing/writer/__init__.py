"""From the facts of a card's nodes to a short model that behaves like the card."""

import contextlib
import dataclasses
import itertools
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
from .graph import with_likes, write_graph
from .linked import guess_queues, is_undescribed
from .node import draft_node, type_of
from .preset import added_nodes, driver_of, preset_keys, tie_followers
from .usb import write_usb

_ORDER = (
    *(
        "type",
        "name",
        "number",
        "io_mc",
        "read_only",
        "follows",
        "io",
        "extra_capabilities",
        "unsupported",
    ),
    *("start", "parm", "buffers", "crop", "crop_bounds", "compose", "audio", "tuners", "inputs"),
    *("outputs", "format_defaults", "formats", "output_formats", "overlay", "sensor", "pads"),
    *("routes", "own_controls", "controls", "extension_units", "device_info", "entities", "links"),
)
# These mean something although they are empty.
_PRESENT = ("sensor", "routes", "entities", "links")
_MOST_NAMED = 4
_SHORTHANDS = {"formats": "fourcc", "output_formats": "fourcc", "inputs": "name", "outputs": "name"}


def write_model(
    nodes: Sequence[Facts], description: str, alone: bool = False
) -> tuple[Json, list[str]]:
    """The model of one card, and a line for each thing that was assumed or left out.

    With `alone`, the driver's preset adds no node.
    """
    kernel = _kernel(nodes)
    drafts = _drafts(nodes, kernel)
    tie_followers(drafts)
    card = _card(drafts, kernel, description, alone)
    for draft in drafts:
        if draft.facts.graph:
            write_graph(draft, drafts, card["card"])
    claimed, served = Cap(0), Cap.DEVICE_CAPS
    with _running(card, drafts) as devices:
        for draft, device in zip(drafts, devices, strict=True):
            fit_keys(draft, device)
            claimed |= draft.facts.identity.get("capabilities", 0)
            served |= device.info.card_capabilities | draft.facts.capabilities
    if claimed & ~served:
        card["card_capabilities"] = written(claimed & ~served)
    for draft in drafts:
        if not draft.graph:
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
    document = _document(card, drafts) | ({"quirks": quirks[:MAX_RULES]} if quirks else {})
    return document, _notes(drafts)


def _drafts(nodes: Sequence[Facts], kernel: Kernel) -> list[Draft]:
    driver = driver_of(nodes)
    graph = next((facts.graph for facts in nodes if facts.graph), None)
    guessed = [is_undescribed(facts) for facts in nodes]
    for facts in itertools.compress(nodes, guessed):
        guess_queues(facts, driver)
    drafts = []
    for facts, is_guessed in zip(nodes, guessed, strict=True):
        preset = node_keys(driver, type_of(facts).value, type_of(nodes[0]).value)
        drafts.append(draft := draft_node(facts, kernel.value, preset, graph, is_guessed))
        if is_guessed:
            draft.notes = [
                "only the graph tells of it, so its kind and formats are guessed from its link; "
                "ask for v4l2-ctl --all --list-formats-ext"
            ]
    return drafts


def _notes(drafts: list[Draft]) -> list[str]:
    """Each once, after the nodes that it is about."""
    about: dict[str, list[str]] = {}
    for index, draft in enumerate(drafts):
        for note in dict.fromkeys(draft.notes):
            usual = "the media node" if draft.facts.graph else draft.facts.name or f"node {index}"
            about.setdefault(note, []).append(draft.facts.path or usual)
    notes = []
    for note, names in about.items():
        more = f" and {len(names) - _MOST_NAMED} more" if names[_MOST_NAMED:] else ""
        notes.append(f"{', '.join(names[:_MOST_NAMED])}{more}: {note}" if drafts[1:] else note)
    return notes


def _kernel(nodes: Sequence[Facts]) -> Kernel:
    """The nearer of the kernels that we mimic."""
    new = any(facts.identity.get("version", 0) >> 16 >= 6 for facts in nodes)
    listed = (entry for f in nodes for queue in f.queues.values() for entry in queue.formats)
    line_based = any(FmtFlag.META_LINE_BASED in entry.flags for entry in listed)
    new |= any(facts.routes is not None for facts in nodes)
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
        yield [emulator.open(state.node) for state in emulator.states()[: len(drafts)]]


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
    if drafts[0].graph and "behaves_like" not in card:
        first, *others = with_likes([_with_format_defaults(node) for node in (first, *others)])
    return card | first | ({"other_nodes": others} if others else {})


def _with_format_defaults(node: Json) -> Json:
    formats = node.get("formats", [])
    if len(formats) < 3 or not all(isinstance(each, dict) for each in formats):
        return node
    first = {key: value for key, value in formats[0].items() if key != "fourcc"}
    shared = {k: v for k, v in first.items() if all(each.get(k) == v for each in formats)}
    own = [{k: v for k, v in each.items() if k not in shared} for each in formats]
    shorter = node | _short({"formats": own}) | {"format_defaults": shared}
    return {key: shorter[key] for key in _ORDER if key in shorter} if shared else node


def _tidy(keys: Json, preset: Json) -> Json:
    """An empty or false key is a default, unless the preset has another."""
    node = {
        key: keys[key]
        for key in _ORDER
        if keys.get(key)
        or (key in preset and keys.get(key) is False)
        or (key in _PRESENT and key in keys)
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
