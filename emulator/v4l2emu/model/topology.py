"""The graph that a model describes, with every name looked up and every default filled in."""

from collections.abc import Sequence
from typing import NamedTuple

from v4l2kit.abi import EntityFlag, EntityFunction, InterfaceType, LinkFlag, PadFlag

from .errors import Misfit, did_you_mean
from .media import FIXED_LINK, EntitySpec, LinkSpec
from .node import NodeSpec, NodeType


class Entity(NamedTuple):
    name: str
    function: EntityFunction
    pads: tuple[PadFlag, ...]
    place: int | None = None
    """That of its node in the model."""
    interface: InterfaceType | None = None
    flags: EntityFlag = EntityFlag(0)
    id: int | None = None
    late_pads: bool = False
    """Whether it gets its pads only after all such entities have their ids, as in uvcvideo."""
    is_subdev: bool = True


class End(NamedTuple):
    entity: int
    """Its index in the topology."""
    pad: int


class Link(NamedTuple):
    source: End
    sink: End
    flags: LinkFlag


class Topology(NamedTuple):
    entities: Sequence[Entity]
    links: Sequence[Link]


def topology_of(
    nodes: Sequence[NodeSpec], card: str, media: NodeSpec | None, only: int | None = None
) -> Topology:
    """Misfit, with a path inside the media node, if its keys do not fit the nodes."""
    specs, links = (media.entities, media.links) if media else ((), ())
    places = [_place(spec, nodes, index) for index, spec in enumerate(specs)]
    entities = [
        _entity(EntitySpec.model_construct(), place, nodes, card)._replace(late_pads=True)
        for place, node in enumerate(nodes)
        if place not in places and node.type is not NodeType.MEDIA
    ]
    unlisted = len(entities)
    for index, (spec, place) in enumerate(zip(specs, places, strict=True)):
        if spec.id is not None and any(spec.id == other.id for other in entities):
            raise Misfit(f"{spec.id} is there twice", "entities", index, "id")
        if place is None and spec.id is None and any(spec.name == other.name for other in entities):
            raise Misfit(f"{spec.name!r} is there twice", "entities", index, "name")
        entities.append(_entity(spec, place, nodes, card))
    found = [_link(spec, entities, index) for index, spec in enumerate(links)]
    for index, link in enumerate(found):
        if any(link[:2] == other[:2] for other in found[:index]):
            raise Misfit("is there twice", "links", index)
    indexes = {entity.place: index for index, entity in enumerate(entities)}
    subdevs = {node.name: at for at, node in enumerate(nodes) if node.type is NodeType.SUBDEV}
    for place, node in enumerate(nodes):
        if node.source in subdevs and node.source and only in (None, place):
            source = End(indexes[subdevs[node.source]], len(nodes[subdevs[node.source]].pads) - 1)
            found.append(Link(source, End(indexes[place], 0), FIXED_LINK))
    # A video node that the model does not list has a pad only if it needs one.
    linked = [index for index in range(unlisted) if _is_linked(index, found)]
    videos = [index for index in range(unlisted) if not entities[index].is_subdev]
    first = next((index for index in videos if index in linked), None)
    for index in videos:
        pads = entities[index].pads if index in linked else ()
        entities[index] = entities[index]._replace(pads=pads, flags=EntityFlag(index == first))
    return Topology(entities, found)


def _is_linked(entity: int, links: Sequence[Link]) -> bool:
    return any(entity in (link.source.entity, link.sink.entity) for link in links)


def _place(spec: EntitySpec, nodes: Sequence[NodeSpec], index: int) -> int | None:
    if spec.node is None:
        return None
    usable = {at: node for at, node in enumerate(nodes) if node.type is not NodeType.MEDIA}
    places = [at for at, node in usable.items() if spec.node in (at, node.name)]
    if len(places) != 1:
        hint = did_you_mean(str(spec.node), [node.name for node in usable.values() if node.name])
        cause = "names several nodes; give its place" if places else f"is no node of the card{hint}"
        raise Misfit(cause, "entities", index, "node")
    if spec.pads is not None and nodes[places[0]].type is NodeType.SUBDEV:
        raise Misfit("belong in the keys of the sub-device", "entities", index, "pads")
    return places[0]


def _entity(spec: EntitySpec, place: int | None, nodes: Sequence[NodeSpec], card: str) -> Entity:
    name, function, interface = spec.name, EntityFunction.V4L2_SUBDEV_UNKNOWN, None
    pads: tuple[PadFlag, ...] = ()
    if place is not None:
        node = nodes[place]
        name = name or node.name or card
        if node.type is NodeType.SUBDEV:
            interface, pads = InterfaceType.SUBDEV, tuple(pad.flags for pad in node.pads)
            function = EntityFunction.CAM_SENSOR if node.sensor else function
        else:
            pads = (PadFlag.SOURCE if node.type.is_output else PadFlag.SINK,)
            function, interface = EntityFunction.IO_V4L, InterfaceType.VIDEO
            if node.type.is_sdr:
                function, interface = EntityFunction.IO_SWRADIO, InterfaceType.SWRADIO
    function = function if spec.function is None else spec.function
    pads = pads if spec.pads is None else spec.pads
    flags = spec.flags | EntityFlag(spec.default)
    is_subdev = spec.subdev if place is None else interface is InterfaceType.SUBDEV
    return Entity(name or "", function, pads, place, interface, flags, spec.id, False, is_subdev)


def _link(spec: LinkSpec, entities: Sequence[Entity], index: int) -> Link:
    ends = []
    for key, name, pad in (
        ("source", spec.source, spec.source_pad),
        ("sink", spec.sink, spec.sink_pad),
    ):
        found = [at for at, e in enumerate(entities) if name in (e.name, e.place, f"#{e.id}")]
        if len(found) != 1:
            hint = did_you_mean(str(name), [entity.name for entity in entities])
            cause = "names several entities" if found else f"is neither an entity nor a node{hint}"
            raise Misfit(cause, "links", index, key)
        pads = entities[found[0]].pads
        fits = pad < len(pads) and PadFlag[key.upper()] in pads[pad]
        if not (fits or LinkFlag.ANCILLARY_LINK in spec.flags):
            raise Misfit(f"is not a {key} pad of {name!r}", "links", index, f"{key}_pad")
        ends.append(End(found[0], pad))
    return Link(ends[0], ends[1], spec.flags)
