"""Entities, interfaces, pads and links, with the ids that the kernel would give them."""

import errno
from collections.abc import Sequence
from typing import NamedTuple

from v4l2kit import abi
from v4l2kit.abi import EntityFlag, EntityFunction, InterfaceType, LinkFlag, PadFlag

from ...model.media import EntitySpec, LinkSpec
from ..base.refusal import Refusal

# One count runs through all objects. The top byte of an id says which kind it is.
_PAD, _LINK, _INTERFACE = 1 << 24, 2 << 24, 3 << 24
_NEXT = 1 << 31
_FIXED = LinkFlag.ENABLED | LinkFlag.IMMUTABLE


class GraphNode(NamedTuple):
    place: int
    name: str
    function: EntityFunction
    interface: InterfaceType
    number: abi.MediaDevnode


class Graph:
    def __init__(
        self, nodes: Sequence[GraphNode], entities: Sequence[EntitySpec], links: Sequence[LinkSpec]
    ) -> None:
        self.entities: list[abi.MediaEntity] = []
        self.interfaces: list[abi.MediaInterface] = []
        self.pads: list[abi.MediaPad] = []
        self.links: list[abi.MediaLink] = []
        self.numbers: dict[int, abi.MediaDevnode] = {}
        """Of the entities that are nodes, by id."""
        self._count = 0
        self._pads_of: dict[str | int, list[int]] = {}
        entered = [node.place for node in nodes if any(link.sink == node.place for link in links)]
        ids = {node.place: self._add_node(node, node.place in entered[:1]) for node in nodes}
        for place in entered:
            self._add_pads(place, ids[place], [PadFlag.SINK])
        for spec in entities:
            self.entities.append(abi.MediaEntity(self._new_id(), spec.name, spec.function))
            self._add_pads(spec.name, self.entities[-1].id, spec.pads)
        for link in links:
            source = self._pads_of[link.source][link.source_pad]
            sink = self._pads_of[link.sink][link.sink_pad]
            self.links.append(abi.MediaLink(self._new_id(_LINK), source, sink, _FIXED))
            self._new_id()  # for the link back, which no program sees

    def _new_id(self, kind: int = 0) -> int:
        self._count += 1
        return kind | self._count

    def _add_node(self, node: GraphNode, is_default: bool) -> int:
        entity, interface = self._new_id(), self._new_id(_INTERFACE)
        flags = EntityFlag.DEFAULT if is_default else EntityFlag(0)
        self.entities.append(abi.MediaEntity(entity, node.name, node.function, flags))
        self.interfaces.append(
            abi.MediaInterface(interface, node.interface, raw=node.number.pack())
        )
        link_flags = _FIXED | LinkFlag.INTERFACE_LINK
        self.links.append(abi.MediaLink(self._new_id(_LINK), interface, entity, link_flags))
        self.numbers[entity] = node.number
        return entity

    def _add_pads(self, name: str | int, entity: int, directions: Sequence[PadFlag]) -> None:
        pads = [abi.MediaPad(self._new_id(_PAD), entity, d, n) for n, d in enumerate(directions)]
        self._pads_of[name] = [pad.id for pad in pads]
        self.pads += pads

    def entity(self, id: int) -> abi.MediaEntity:
        """With MEDIA_ENT_ID_FLAG_NEXT, the one after that id."""
        for entity in self.entities:
            if entity.id > id & ~_NEXT if id & _NEXT else entity.id == id:
                return entity
        reason = "that was the last entity" if id & _NEXT else f"there is no entity {id}"
        raise Refusal(errno.EINVAL, reason)

    def pads_of(self, entity: abi.MediaEntity) -> list[abi.MediaPadDesc]:
        return [_described(pad) for pad in self.pads if pad.entity_id == entity.id]

    def links_from(self, entity: abi.MediaEntity) -> list[abi.MediaLinkDesc]:
        pads = {pad.id: _described(pad) for pad in self.pads}
        return [
            abi.MediaLinkDesc(pads[link.source_id], pads[link.sink_id], link.flags)
            for link in self.links
            if link.source_id in pads and pads[link.source_id].entity == entity.id
        ]


def _described(pad: abi.MediaPad) -> abi.MediaPadDesc:
    return abi.MediaPadDesc(pad.entity_id, pad.index, pad.flags)
