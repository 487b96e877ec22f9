"""What can be settled only once the whole paste is read: which facts and nodes belong together."""

import re
from collections.abc import Iterator

from v4l2kit.abi import BufType, Cap, Cid, InputCap
from v4l2kit.pixels import PIXEL_FORMATS

from ...model.drivers import node_keys
from ...model.signal import Reception
from ..facts import Facts, Port, Queue
from .absences import settle_absences
from .listing import printed
from .paste import Node

_PLANAR = {
    BufType.VIDEO_CAPTURE: (BufType.VIDEO_CAPTURE_MPLANE, Cap.VIDEO_CAPTURE_MPLANE),
    BufType.VIDEO_OUTPUT: (BufType.VIDEO_OUTPUT_MPLANE, Cap.VIDEO_OUTPUT_MPLANE),
}


def cards_of(nodes: list[Node], listed: dict[str, dict[str, str]]) -> list[list[Node]]:
    """The nodes of each card, in the order of the paste, but with a video node first."""
    cards: dict[object, list[Node]] = {}
    last: object = None
    for node in nodes:
        facts = node.facts
        _settle(node)
        if facts == Facts(
            facts.path, subdevice=facts.subdevice, lacking=facts.lacking, name=facts.name
        ):
            continue
        facts.must_stream = True
        if not (node.apart or facts.subdevice):
            facts.identity = listed.get(facts.path or "", {}) | facts.identity
        name = facts.identity.get("bus_info") or facts.identity.get("card")
        # A node without a name goes with the last card, unless both have video.
        joins = _rank(facts) or all(_rank(other.facts) for other in cards.get(last, ()))
        key = id(node) if node.apart else name or (last if joins else id(node))
        if name and any(_took_the_place(facts, other.facts) for other in cards.get(key, ())):
            key = name, facts.identity["driver"]
        if name and None in cards and all(n.facts.subdevice for n in cards[None]):
            cards[key] = cards.pop(None)
        cards.setdefault(key, []).append(node)
        last = key
    return [_in_order(card) for card in cards.values()]


def _in_order(card: list[Node]) -> list[Node]:
    """Video nodes come first, unless the driver puts a metadata node after each of them."""
    ranked = sorted(card, key=lambda node: _rank(node.facts))
    if "follows" not in node_keys(ranked[0].facts.identity.get("driver"), "meta-capture"):
        return ranked
    numbers = [re.search(r"video(\d{1,9})$", node.facts.path or "") for node in card]
    if all(numbers):
        places = {id(node): int(n[1]) for node, n in zip(card, numbers, strict=True) if n}
        card = sorted(card, key=lambda node: places[id(node)])
    first = min(card, key=lambda node: _rank(node.facts))
    return [first, *(node for node in card if node is not first)]


def _took_the_place(new: Facts, old: Facts) -> bool:
    """One card can have two drivers, on two nodes. Two cards may have been in the same socket."""
    drivers = {facts.identity.get("driver") for facts in (new, old)} - {None}
    return len(drivers) > 1 and (new.path == old.path or None in (new.path, old.path))


def undescribed(cards: list[list[Node]], listed: dict[str, dict[str, str]]) -> Iterator[str]:
    """A note for each card that has nodes which only --list-devices names."""
    described = [node.facts for nodes in cards for node in nodes]
    known = {facts.path for facts in described}
    paths: dict[tuple[str, str], list[str]] = {}
    for path, names in listed.items():
        paths.setdefault((names["card"], names["bus_info"]), []).append(path)
    for (card, bus), all_paths in paths.items():
        nodes = [path for path in all_paths if "media" not in path] or all_paths
        missing = [path for path in nodes if path not in known]
        unplaced = sum(f.path not in nodes and f.identity.get("bus_info") == bus for f in described)
        if len(missing) > unplaced:
            which = f"all but {unplaced} of " * bool(unplaced) + ", ".join(missing)
            yield f"{card} ({bus}): left out, since only --list-devices shows them: {which}"


def _rank(facts: Facts) -> int:
    data_only = facts.queues and not any("VIDEO" in type.name for type in facts.queues)
    return 2 if facts.subdevice else 1 if data_only else 0


def _settle(node: Node) -> None:
    facts = node.facts
    facts.queues = {type: queue for type, queue in facts.queues.items() if queue != Queue()}
    for plain, (planar, capability) in _PLANAR.items():
        if plain in facts.queues and _is_planar(facts, plain, planar, capability):
            queue, twin = facts.queues.pop(plain), facts.queue(planar)
            twin.formats, twin.cut = queue.formats or twin.formats, queue.cut or twin.cut
            twin.current, twin.parm = twin.current or queue.current, queue.parm | twin.parm
    for queue in facts.queues.values():
        _exact_rate(queue)
    _ports(node)
    settle_absences(node)


def _is_planar(facts: Facts, plain: BufType, planar: BufType, capability: Cap) -> bool:
    """Some versions name the plain type for a multi-planar queue."""
    if facts.capabilities:
        return bool(facts.capabilities & (capability | Cap.VIDEO_M2M_MPLANE))
    drawn = (PIXEL_FORMATS.get(entry.fourcc) for entry in facts.queues[plain].formats)
    return planar in facts.queues or any(each and each.memory_planes > 1 for each in drawn)


def _exact_rate(queue: Queue) -> None:
    """G_PARM is printed as a fraction, and so tells what a rounded rate of the list is."""
    now, current = queue.parm.get("timeperframe"), queue.current
    if not (now and now.numerator and now.denominator and current):
        return
    for entry in queue.formats:
        for sizes in entry.sizes or ():
            sizes.intervals = [
                now if printed(each) == printed(now) and each.denominator else each
                for each in sizes.intervals
            ]


def _ports(node: Node) -> None:
    facts = node.facts
    sends = bool(facts.outputs) and not facts.inputs
    ports, current = (facts.outputs, facts.output) if sends else (facts.inputs, facts.input)
    for index, seen in node.ports.items():
        if seen == Port():
            continue
        if index is None:
            index = next((n for n in node.ports if n is not None), current)
        if node.input is None and not sends:
            index = facts.input = _first_that_fits(ports, seen)
        port = ports.setdefault(index, Port())
        for name, value in vars(seen).items():
            setattr(port, name, value or getattr(port, name))
    listing = next((port for port in ports.values() if port.standards), None)
    for port in ports.values():
        # The inputs of one decoder share its list and its setting.
        mask = port.entry.get("std", 0)
        if listing and mask and mask == listing.entry.get("std"):
            port.standards = port.standards or listing.standards
        shared = next(
            (p.standard for p in ports.values() if p.standard and p.standard & mask), None
        )
        port.standard = port.standard or shared
    for index in node.blank_queries:
        _no_cable(facts.inputs.get(facts.input if index is None else index))
    _power(facts)


def _no_cable(port: Port | None) -> None:
    """No timings were detected. That tells of the cable only if the input is a digital one."""
    if port and port.signal is None:
        claimed = port.entry.get("capabilities", 0) & InputCap.DV_TIMINGS
        if claimed or port.timings or port.modes or port.limits:
            port.signal, port.digital = Reception.NO_CABLE, True


def _first_that_fits(ports: dict[int, Port], seen: Port) -> int:
    digital = seen.modes or seen.timings or seen.limits or seen.digital
    wanted = InputCap.DV_TIMINGS if digital else InputCap.STD
    return next((n for n, p in sorted(ports.items()) if p.entry.get("capabilities", 0) & wanted), 0)


def _power(facts: Facts) -> None:
    """The control that shows the source's 5 V tells whether a cable was plugged in."""
    port = facts.inputs.get(facts.input)
    for control in facts.controls:
        is_power = control.id == Cid.DV_RX_POWER_PRESENT or control.name == "power_present"
        if is_power and control.value == 0 and port and port.timings and port.signal is None:
            port.signal = Reception.NO_CABLE
