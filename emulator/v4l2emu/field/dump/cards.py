"""What can be settled only once the whole paste is read: which facts and nodes belong together."""

from v4l2kit._pixels.table import PIXEL_FORMATS
from v4l2kit.abi import BufType, Cap, Cid, InputCap

from ...model.signal import Reception
from ..facts import Facts, Port, Queue
from .block import Node
from .listing import printed

_PLANAR = {
    BufType.VIDEO_CAPTURE: (BufType.VIDEO_CAPTURE_MPLANE, Cap.VIDEO_CAPTURE_MPLANE),
    BufType.VIDEO_OUTPUT: (BufType.VIDEO_OUTPUT_MPLANE, Cap.VIDEO_OUTPUT_MPLANE),
}


def cards_of(nodes: list[Node], listed: dict[str, dict[str, str]]) -> list[list[Node]]:
    """The nodes of each card, in the order of the paste, but with video nodes first."""
    cards: dict[object, list[Node]] = {}
    last: object = None
    for node in nodes:
        facts = node.facts
        _settle(node)
        if facts == Facts(path=facts.path, subdevice=facts.subdevice):
            continue
        facts.must_stream = True
        if not (node.apart or facts.subdevice):
            facts.identity = listed.get(facts.path or "", {}) | facts.identity
        name = facts.identity.get("bus_info") or facts.identity.get("card")
        key = node.line if node.apart else name or last
        # Two cards in a paste may have been in the same socket.
        known = [n.facts.identity.get("driver") for n in cards.get(key, ())]
        if name and any(driver not in (None, facts.identity.get("driver")) for driver in known):
            key = name, facts.identity.get("driver")
        if name and None in cards and all(n.facts.subdevice for n in cards[None]):
            cards[key] = cards.pop(None)
        cards.setdefault(key, []).append(node)
        last = key
    return [sorted(card, key=lambda node: _rank(node.facts)) for card in cards.values()]


def _rank(facts: Facts) -> int:
    data_only = facts.queues and not any("VIDEO" in type.name for type in facts.queues)
    return 2 if facts.subdevice else 1 if data_only else 0


def _settle(node: Node) -> None:
    facts = node.facts
    facts.queues = {type: queue for type, queue in facts.queues.items() if queue != Queue()}
    for plain, (planar, capability) in _PLANAR.items():
        if plain in facts.queues and _is_planar(facts, plain, planar, capability):
            queue, twin = facts.queues.pop(plain), facts.queue(planar)
            twin.formats, twin.cut = (
                (queue if queue.formats else twin).formats,
                queue.cut or twin.cut,
            )
            twin.current, twin.parm = twin.current or queue.current, queue.parm | twin.parm
    for queue in facts.queues.values():
        _exact_rate(queue)
    _ports(node)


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
    _power(facts)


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
