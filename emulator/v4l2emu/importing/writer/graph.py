"""The media node of a card, and the names and numbers of the nodes in its graph."""

import collections
import re
from collections.abc import Sequence

from v4l2kit import Device, abi
from v4l2kit.abi import EntityFlag, EntityFunction, LinkFlag, PadFlag

from ...model.media import FIXED_LINK
from ...model.node import NodeType
from ...model.values import written
from ..facts import Entity, Graph, Link, Pad
from .draft import Draft, Json
from .pads import MOST_PADS

MOST_ENTITIES, MOST_LINKS = 256, 1024
_ROOM = {"driver": 15, "serial": 39, "bus_info": 31}


def write_graph(media: Draft, drafts: Sequence[Draft], card: str) -> None:
    graph = media.facts.graph
    assert graph
    _number(drafts)
    entities = sorted(graph.entities, key=lambda entity: entity.id)[:MOST_ENTITIES]
    kept = {*entities}
    links = [
        link
        for link in graph.links
        if {link.source, link.sink} <= kept and max(link.source_pad, link.sink_pad) < MOST_PADS
    ][:MOST_LINKS]
    if len(entities) < len(graph.entities) or len(links) < len(graph.links):
        limits = f"{MOST_ENTITIES} entities of {MOST_PADS} pads, and {MOST_LINKS} links"
        media.note(f"a model has at most {limits}: the rest is left out")
    if (model := media.fitted(graph.info.get("model", card))) != card:
        media.keys["name"] = model
    names = collections.Counter(media.fitted(entity.name, 63) for entity in entities)
    media.keys["entities"] = [_entity(media, entity, drafts, card) for entity in entities]
    media.keys["links"] = [_link(link, names) for link in links]


def _number(drafts: Sequence[Draft]) -> None:
    """Nodes keep the numbers in their names. Those without one take what is left."""
    for stem in {draft.kind.stem for draft in drafts}:
        alike = [draft for draft in drafts if draft.kind.stem == stem]
        found = [re.search(rf"\b{stem}(\d{{1,3}})$", draft.facts.path or "") for draft in alike]
        known = [int(each[1]) if each and int(each[1]) < 256 else None for each in found]
        spare = (number for number in range(256) if number not in known)
        taken: set[int] = set()
        for draft, given in zip(alike, known, strict=True):
            number = next(spare) if given is None else given
            if not taken.issuperset(range(number)):
                draft.keys["number"] = number
            taken.add(number)


def _entity(media: Draft, entity: Entity, drafts: Sequence[Draft], card: str) -> Json:
    keys: Json = {"id": entity.id}
    name, function = media.fitted(entity.name, 63), EntityFunction.V4L2_SUBDEV_UNKNOWN
    flags = [entity.pads.get(n, Pad()).flags for n in range(max(entity.pads, default=-1) + 1)]
    pads: list[PadFlag] | None = []
    own = None
    if found := [(at, draft) for at, draft in enumerate(drafts) if draft.facts is entity.node]:
        place, node = found[0]
        own = node.keys.get("name")
        is_clear = own != card and [d.keys.get("name") for d in drafts].count(own) == 1
        keys["node"] = own if own and is_clear else place
        if node.kind is NodeType.SUBDEV:
            pads = None
            function = EntityFunction.CAM_SENSOR if "sensor" in node.keys else function
        else:
            pads = [PadFlag.SOURCE if node.kind.is_output else PadFlag.SINK]
            function = EntityFunction.IO_SWRADIO if node.kind.is_sdr else EntityFunction.IO_V4L
    elif not entity.subdevice:
        keys["subdev"] = False
    if not own or name != own:
        keys["name"] = name
    if entity.function != function:
        keys["function"] = written(entity.function)
    if pads is not None and flags != pads:
        keys["pads"] = [written(each) for each in flags[:MOST_PADS]]
    if others := EntityFlag(entity.flags & ~int(EntityFlag.DEFAULT)):
        keys["flags"] = written(others)
    return keys | {"default": True} if EntityFlag.DEFAULT in entity.flags else keys


def _link(link: Link, names: collections.Counter[str]) -> Json | str:
    source, sink = (
        end.name if names[end.name] == 1 and re.fullmatch(r'\w[^">]*\S', end.name) else f"#{end.id}"
        for end in (link.source, link.sink)
    )
    if LinkFlag.ANCILLARY_LINK in link.flags:
        return {"source": source, "sink": sink, "flags": ["ANCILLARY_LINK"]}
    words = ",".join(str(flag.name) for flag in LinkFlag if flag in link.flags)
    flags = "" if link.flags == FIXED_LINK else f" [{words}]"
    return f"{source}:{link.source_pad} -> {sink}:{link.sink_pad}{flags}"


def fit_identity(media: Draft, graph: Graph, device: Device) -> None:
    """Give `device_info` what differs from the card's."""
    ours, known = device.ioctl(abi.MEDIA_IOC_DEVICE_INFO), dict(graph.info)
    known |= {key: media.fitted(known[key], room) for key, room in _ROOM.items() if key in known}
    media.keys["device_info"] = {
        key: known[key]
        for key in (*_ROOM, "hw_revision")
        if key in known and known[key] != getattr(ours, key)
    }
    media.facts.answer("MEDIA_IOC_DEVICE_INFO", {}).update(
        {key: value for key, value in known.items() if key.endswith("version")}
    )


def with_likes(nodes: list[Json]) -> list[Json]:
    """A node that differs from an earlier one only in name and number says so."""

    def rest(node: Json) -> Json:
        return {key: value for key, value in node.items() if key not in ("name", "number")}

    names = collections.Counter(node.get("name") for node in nodes)
    short = []
    for index, node in enumerate(nodes):
        twins = (each for each in nodes[:index] if "name" in each and names[each["name"]] == 1)
        twin = next((each for each in twins if rest(each) == rest(node)), None)
        own = {key: node[key] for key in ("name", "number") if key in node}
        short.append(own | {"like": twin["name"]} if twin and "name" in own else node)
    return short
