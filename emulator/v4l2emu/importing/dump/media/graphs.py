"""From listings, which may be repeated or cut, to whole graphs."""

import re

from v4l2kit.abi import EntityFunction, PadFlag

from ...facts import Entity, Facts, Graph, Link, Pad, Port
from ...writer.graph import MOST_ENTITIES, MOST_LINKS
from ..paste import Paste
from ..words import squeezed
from .reader import Arrow, Listing, Printed


def merged(listings: list[Listing], paste: Paste) -> list[Listing]:
    """One for each media device. An entity is as it was printed last, unless that was cut."""
    devices: list[Listing] = []
    for listing in listings:
        if not listing.entities:
            paste.note(listing.line, "this listing of media-ctl has no entities")
        elif twin := next((each for each in devices[::-1][:64] if _is_same(each, listing)), None):
            if twin.entities.keys() & listing.entities.keys():
                paste.note(listing.line, "the graph is printed again: the later state is kept")
            for id, new in listing.entities.items():
                old = twin.entities.get(id, new)
                twin.entities[id] = new if len(new.entity.pads) >= len(old.entity.pads) else old
            twin.info, twin.path = twin.info | listing.info, twin.path or listing.path
        else:
            devices.append(listing)
    return devices


def _is_same(old: Listing, new: Listing) -> bool:
    if any(old.info.get(key, value) != value for key, value in new.info.items()):
        return False
    if old.path and new.path and old.path != new.path:
        return False
    shared = old.entities.keys() & new.entities.keys()
    names = ({id: squeezed(each.entities[id].entity.name) for id in shared} for each in (old, new))
    return next(names) == next(names) and bool(shared or not new.info or not old.info)


def graph_of(listing: Listing, paste: Paste) -> Graph:
    """Its entities have the nodes that the listing names."""
    printed = sorted(listing.entities.values(), key=lambda each: each.entity.id)
    if printed[MOST_ENTITIES:]:
        paste.note(listing.line, f"only the first {MOST_ENTITIES} entities are kept")
        printed = printed[:MOST_ENTITIES]
    graph = Graph(listing.info, [each.entity for each in printed])
    _connect(graph, printed, paste)
    for entity in graph.entities[len(printed) :]:
        if [(index, pad.is_sink) for index, pad in entity.pads.items()] == [(0, True)]:
            # Where the frames end, a program needs a node.
            entity.subdevice, entity.function = False, EntityFunction.IO_V4L
            entity.attach(Facts())
    nodes: dict[str | None, Facts] = {}
    for each in printed:
        _fill_pads(each, paste)
        if facts := _node(each, paste):
            twin = nodes.setdefault(each.path, facts) if each.path else facts
            if twin is not facts and not _are_two_sides(twin, each.entity):
                paste.note(each.line, f"another entity has {each.path}: this one gets another node")
                twin, facts.path = facts, None
            each.entity.attach(twin)
    return graph


def _are_two_sides(node: Facts, entity: Entity) -> bool:
    """As those of a memory-to-memory device."""
    sides = sorted(pad.is_sink for pad in (*node.pads.values(), *entity.pads.values()))
    return sides == [False, True] and not (node.subdevice or entity.subdevice)


def _connect(graph: Graph, printed: list[Printed], paste: Paste) -> None:
    """Each link is printed at both its ends, which tells apart entities that have one name."""
    named: dict[str, list[Printed]] = {}
    for each in printed:
        named.setdefault(squeezed(each.entity.name), []).append(each)
    links: dict[tuple[int, int, int, int], tuple[int, Link]] = {}
    arrows = [(each, arrow) for each in printed for arrow in each.arrows]
    if arrows[2 * MOST_LINKS :]:
        paste.note(arrows[2 * MOST_LINKS][1].line, "too many links: the rest is left out")
        del arrows[2 * MOST_LINKS :]
    # The kernel lists the links of a source in their order.
    for own, arrow in sorted(arrows, key=lambda pair: not pair[1].outward):
        if squeezed(arrow.name) not in named:
            if len(graph.entities) >= MOST_ENTITIES:
                continue
            paste.note(arrow.line, "the entity at the other end is not listed, so it is made up")
            free = max(entity.id for entity in graph.entities) + 1
            stand_in = Printed(arrow.line, Entity(free, arrow.name), 0)
            named[squeezed(arrow.name)] = [stand_in]
            graph.entities.append(stand_in.entity)
        far = max(named[squeezed(arrow.name)], key=lambda each: _agrees(each, own, arrow))
        far.entity.pads.setdefault(arrow.pad, Pad(PadFlag(2 - arrow.outward)))
        ends = [(own.entity, arrow.own_pad), (far.entity, arrow.pad)]
        (source, out), (sink, into) = ends if arrow.outward else ends[::-1]
        key = source.id, out, sink.id, into
        if source.pads[out].is_sink or not sink.pads[into].is_sink:
            paste.note(
                arrow.line, "this link is left out: it does not lead from a source to a sink"
            )
        elif key not in links or links[key][0] < arrow.line:
            links[key] = arrow.line, Link(source, out, sink, into, arrow.flags)
    for _, link in links.values():
        graph.connect(link)


def _agrees(far: Printed, own: Printed, arrow: Arrow) -> bool:
    mirror = not arrow.outward, arrow.pad, squeezed(own.entity.name), arrow.own_pad
    return any((a.outward, a.own_pad, squeezed(a.name), a.pad) == mirror for a in far.arrows)


def _fill_pads(printed: Printed, paste: Paste) -> None:
    pads = printed.entity.pads
    missing = [index for index in range(printed.pad_count) if index not in pads]
    if missing:
        paste.note(printed.line, f"{len(missing)} of the pads of this entity are not listed")
    side = PadFlag.SOURCE if printed.entity.subdevice else PadFlag.SINK
    filled = {index: Pad(side) for index in missing} | pads
    printed.entity.pads = dict(sorted(filled.items()))


def _node(printed: Printed, paste: Paste) -> Facts | None:
    entity, port, path = printed.entity, printed.port, printed.path
    if not printed.typed and path and "video" in path:
        entity.subdevice, entity.function = False, EntityFunction.IO_V4L
    if path and not entity.subdevice and not re.fullmatch(r"/dev/video\d+", path):
        paste.note(printed.line, f"{path} is not emulated: its entity has no node")
        return None
    if not entity.subdevice:
        return Facts(path) if path or entity.function is EntityFunction.IO_V4L else None
    if not (path or any(pad.streams for pad in entity.pads.values())):
        return None
    facts = Facts(path, subdevice=True, routes=printed.routes)
    if port != Port():
        facts.inputs[0] = port
        # media-ctl asks for the timings that are set only after it has queried the signal.
        shown = {
            "DV_TIMINGS_CAP": port.limits,
            "QUERY_DV_TIMINGS": port.signal,
            "G_DV_TIMINGS": port.timings or not port.signal,
        }
        facts.lacking = {call: None for call, sign in shown.items() if not sign}
        for pad in entity.pads.values() if port.limits else ():
            pad.has_timings = bool(pad.has_timings)
    return facts
