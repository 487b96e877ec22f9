"""Adds what the other tools have seen to the cards that it fits."""

import re

from v4l2kit.abi import BufType

from ....model.errors import ModelError
from ...facts import Facts, Listed, Queue
from ..paste import MOST_DEVICES, Node
from ..words import squeezed
from .sighting import Sighting

_CAPTURE = (BufType.VIDEO_CAPTURE, BufType.VIDEO_CAPTURE_MPLANE)


def with_sightings(cards: list[list[Node]], sightings: list[Sighting]) -> list[list[Node]]:
    """A later tool knows the driver's order of formats better. v4l2-ctl is never overruled."""
    if len(sightings) > 4 * MOST_DEVICES:
        raise ModelError(f"line {sightings[-1].line}: over the limit of {MOST_DEVICES} devices")
    names = []
    for sighting in sorted(sightings, key=_is_faint):
        home = None
        for facts in sighting.nodes:
            scored = [
                (score, card, node)
                for card in ([home] if home else cards)
                for node in card
                if (score := _likeness(node, card, facts, sighting)) is not None
            ]
            if scored:
                _, home, node = max(scored, key=lambda each: each[0])
                _add(node.facts, facts, home)
            elif _is_faint(sighting):
                continue
            else:
                bus = facts.identity.get("bus_info")
                home = home or next((c for c in cards if bus and _told(c, "bus_info") == bus), None)
                if home and home[-1].facts.graph:
                    break  # Its graph has no room for another node.
                if not home:
                    cards.append(home := [])
                home.append(node := Node(facts, sighting.line, tools=[]))
                _settle_type(facts, facts)
            node.tools.append(sighting.tool)
            node.notes += sighting.notes
        if home and sighting.name:
            names.append((home, sighting.name))
    for card, name in names:
        if not _told(card, "card"):
            card[0].facts.identity["card"] = name.encode(errors="replace")[:31].decode(
                errors="ignore"
            )
    return cards


def _is_faint(sighting: Sighting) -> bool:
    """Whether it is too little for a card of its own."""
    return not any(facts.identity or facts.queues for facts in sighting.nodes)


def _told(card: list[Node], key: str) -> object:
    return next((node.facts.identity[key] for node in card if key in node.facts.identity), None)


def _formats(facts: Facts) -> list[Listed]:
    return [entry for type in _CAPTURE for entry in facts.queues.get(type, Queue()).formats]


def _likeness(node: Node, card: list[Node], new: Facts, seen: Sighting) -> tuple[bool, ...] | None:
    """How much speaks for the two being one node; None if anything speaks against it."""
    old = node.facts
    same_path = bool(old.path) and old.path == new.path
    if old.graph or (old.path and new.path and not same_path):
        return None
    is_camera = not old.subdevice and not (old.function and not old.pads)
    if not same_path and not (is_camera and {*old.queues} <= {*_CAPTURE}):
        return None
    usb = {key: value for each in card for key, value in each.facts.usb.items()}
    pairs = [(_told(card, key), new.identity.get(key)) for key in ("driver", "bus_info")]
    pairs += [(usb.get(key), new.usb.get(key)) for key in ("vendor", "product")]
    if any(a and b and a != b for a, b in pairs):
        return None
    same_ids = "product" in usb and "product" in new.usb
    # Kernels differ in what they append to a camera's name.
    name, other = (
        squeezed(str(each or "").partition(":")[0]).lower()[:24]
        for each in (_told(card, "card"), new.identity.get("card"))
    )
    listed = squeezed(seen.name or "").lower()
    ids = f"{new.usb.get('vendor')}:{new.usb.get('product')}"
    same_name = bool(name) and (name == other or name in listed or ids in str(_told(card, "card")))
    if name and other and not (same_name or same_ids):
        return None
    alike = _are_alike(_formats(old), _formats(new))
    if alike is False or (seen.tool in node.tools and not same_path and not _repeats(old, new)):
        return None
    if _is_faint(seen) and seen.tool == "lsusb":
        is_usb = re.match("usb-|None", str(_told(card, "bus_info")))
        if not (same_ids or (same_name and is_usb and "product" not in usb)):
            return None
    return same_path, same_ids, same_name, bool(alike)


def _repeats(old: Facts, new: Facts) -> bool:
    """Whether a second run of one tool shows nothing that another device would."""
    known = {entry.fourcc: {s.least for s in entry.sizes or ()} for entry in _formats(old)}
    return all({s.least for s in e.sizes or ()} == known.get(e.fourcc) for e in _formats(new))


def _are_alike(old: list[Listed], new: list[Listed]) -> bool | None:
    """None if the lists do not tell. Either may be cut, so half of the shorter must agree."""
    if not (old and new):
        return None
    if {entry.fourcc for entry in old}.isdisjoint(entry.fourcc for entry in new):
        return False
    ours, theirs = (
        {(e.fourcc, s.least) for e in formats for s in e.sizes or () if not s.most}
        for formats in (old, new)
    )
    return 2 * len(ours & theirs) > min(len(ours), len(theirs)) if ours and theirs else None


def _settle_type(old: Facts, new: Facts) -> None:
    """These tools do not say whether a node is multi-planar."""
    plain, planar = _CAPTURE
    is_planar = planar in old.queues or "MPLANE" in str(old.capabilities.name)
    if is_planar and plain in new.queues:
        new.queues[planar] = new.queues.pop(plain)


def _add(old: Facts, new: Facts, card: list[Node]) -> None:
    old.path, old.usb = old.path or new.path, new.usb | old.usb
    old.identity |= {key: value for key, value in new.identity.items() if not _told(card, key)}
    if "device_caps" in new.identity:
        old.identity.setdefault("device_caps", new.identity["device_caps"])
    if not old.inputs:
        old.inputs = new.inputs
    old.controls = old.controls or new.controls
    old.extension_units = old.extension_units or new.extension_units
    old.buffer_caps = old.buffer_caps or new.buffer_caps
    old.lacking = new.lacking | old.lacking
    _settle_type(old, new)
    for type, told in new.queues.items():
        queue = old.queue(type)
        first, second = (told, queue) if queue.cut or not queue.formats else (queue, told)
        for entry in first.formats:
            twin = next((each for each in second.formats if each.fourcc == entry.fourcc), None)
            if twin and _complete(entry, twin):
                queue.cut = True
        if first is told:
            listed = {entry.fourcc for entry in told.formats}
            rest = [entry for entry in queue.formats if entry.fourcc not in listed]
            queue.formats, queue.cut = told.formats + rest, True
        is_listed = told.current and told.current.fourcc in [e.fourcc for e in queue.formats]
        if not queue.current and (is_listed or not queue.formats):
            queue.current, queue.parm = told.current, queue.parm or told.parm


def _complete(entry: Listed, twin: Listed) -> bool:
    """Give a format what only its twin knows. Returns whether it got its sizes so."""
    entry.description, entry.flags = entry.description or twin.description, entry.flags | twin.flags
    if entry.sizes is None:
        entry.sizes = twin.sizes
        return bool(twin.sizes)
    known = {(each.least, each.most): each for each in twin.sizes or ()}
    for sizes in entry.sizes:
        other = known.get((sizes.least, sizes.most))
        if other and not (sizes.intervals or sizes.interval_range):
            sizes.intervals, sizes.interval_range = other.intervals, other.interval_range
    return False
