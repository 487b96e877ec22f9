"""Entities, interfaces, pads and links, with the ids that the kernel would give them."""

import errno
from collections.abc import Mapping, Sequence

from v4l2kit import abi
from v4l2kit.abi import EntityFunction, LinkFlag

from ...model.media import FIXED_LINK
from ...model.topology import End, Link, Topology
from ..base.refusal import Refusal

# One count runs through all objects. The top byte of an id says which kind it is.
_PAD, _LINK, _INTERFACE = 1 << 24, 2 << 24, 3 << 24
_NEXT = 1 << 31
_UNKNOWN_NODE = EntityFunction(0x1FFFF)


class Graph:
    def __init__(
        self, topology: Topology, numbers: Mapping[int, abi.MediaDevnode], ancillary: bool = True
    ) -> None:
        """`numbers` are those of the nodes, by place. Old kernels have no `ancillary` links."""
        self.entities, self._numbers = topology.entities, numbers
        self.links = [link for link in topology.links if LinkFlag.ANCILLARY_LINK not in link.flags]
        """Those that carry data, with the flags that they have now."""
        self._taken = {entity.id for entity in self.entities}
        self._count = 0
        self._ids: list[int] = []
        self._pad_ids: dict[End, int] = {}
        self._link_ids: dict[tuple[End, End], int] = {}
        self._interfaces: dict[int, abi.MediaInterface] = {}
        self._other_links: list[abi.MediaLink] = []
        self._register(topology.links if ancillary else self.links)

    def _register(self, links: Sequence[Link]) -> None:
        """In the order of a driver: entities, links, and last the nodes of sub-devices."""
        late: list[int] = []
        for index, entity in enumerate(self.entities):
            while late and not entity.late_pads:
                self._add_pads(late.pop(0))
            self._count = entity.id or self._new_id()
            self._ids.append(self._count)
            if entity.late_pads:
                late.append(index)
            else:
                self._add_pads(index)
            if not entity.is_subdev:
                self._add_interface(index)
        for index in late:
            self._add_pads(index)
        self._count = 0
        for link in links:
            if LinkFlag.ANCILLARY_LINK in link.flags:
                ends = self._ids[link.source.entity], self._ids[link.sink.entity]
                flags = link.flags | FIXED_LINK
                self._other_links.append(abi.MediaLink(self._new_id(_LINK), *ends, flags))
            else:
                self._link_ids[link[:2]] = self._new_id(_LINK)
                self._new_id()  # for the link back, which no program sees
        before = len(self._taken)
        for index, entity in enumerate(self.entities):
            if entity.is_subdev:
                self._add_interface(index)
        self.version = len(self._taken) - before
        """How many objects were made after the media node."""

    def _new_id(self, kind: int = 0) -> int:
        self._count += 1
        while self._count in self._taken:
            self._count += 1
        self._taken.add(self._count)
        return kind | self._count

    def _add_pads(self, entity: int) -> None:
        for pad in range(len(self.entities[entity].pads)):
            self._pad_ids[End(entity, pad)] = self._new_id(_PAD)

    def _add_interface(self, index: int) -> None:
        place, type = self.entities[index].place, self.entities[index].interface
        if place is None or type is None:
            return
        if place not in self._interfaces:
            number = self._numbers[place].pack()
            self._interfaces[place] = abi.MediaInterface(self._new_id(_INTERFACE), type, raw=number)
        ends = self._interfaces[place].id, self._ids[index]
        flags = FIXED_LINK | LinkFlag.INTERFACE_LINK
        self._other_links.append(abi.MediaLink(self._new_id(_LINK), *ends, flags))

    def find(self, id: int) -> int:
        """The index of an entity. With MEDIA_ENT_ID_FLAG_NEXT, of the one after that id."""
        for each in sorted(self._ids):
            if each > id & ~_NEXT if id & _NEXT else each == id:
                return self._ids.index(each)
        reason = "that was the last entity" if id & _NEXT else f"there is no entity {id}"
        raise Refusal(errno.EINVAL, reason)

    def name(self, end: End) -> str:
        """As media-ctl writes it."""
        return f'"{self.entities[end.entity].name}":{end.pad}'

    def describe(self, index: int) -> abi.MediaEntityDesc:
        """In the old form, which knows only a few functions."""
        entity = self.entities[index]
        is_old = EntityFunction.IO_V4L - 1 <= entity.function <= EntityFunction.TUNER
        unknown = EntityFunction.V4L2_SUBDEV_UNKNOWN if entity.is_subdev else _UNKNOWN_NODE
        return abi.MediaEntityDesc(
            id=self._ids[index],
            name=entity.name.encode()[:31].decode(errors="ignore"),
            type=entity.function if is_old else unknown,
            flags=entity.flags,
            pads=len(entity.pads),
            links=len(self.links_from(index)),
            raw=b"" if entity.place is None else self._numbers[entity.place].pack(),
        )

    def pads_of(self, index: int) -> list[abi.MediaPadDesc]:
        return [self._pad(End(index, pad)) for pad in range(len(self.entities[index].pads))]

    def links_from(self, index: int) -> list[abi.MediaLinkDesc]:
        return [
            abi.MediaLinkDesc(self._pad(link.source), self._pad(link.sink), link.flags)
            for link in self.links
            if link.source.entity == index
        ]

    def _pad(self, end: End) -> abi.MediaPadDesc:
        flags = self.entities[end.entity].pads[end.pad]
        return abi.MediaPadDesc(self._ids[end.entity], end.pad, flags)

    def link(self, request: abi.MediaLinkDesc) -> Link:
        source, sink = (End(self.find(p.entity), p.index) for p in (request.source, request.sink))
        for link in self.links:
            if link[:2] == (source, sink):
                return link
        raise Refusal(errno.EINVAL, f"there is no link {self.name(source)} -> {self.name(sink)}")

    def objects(self) -> dict[str, list[abi.Struct]]:
        """What G_TOPOLOGY gives, by the name of each kind."""
        entities = [
            abi.MediaEntity(id, entity.name, entity.function, entity.flags)
            for id, entity in zip(self._ids, self.entities, strict=True)
        ]
        pads = [
            abi.MediaPad(id, self._ids[entity], self.entities[entity].pads[pad], pad)
            for (entity, pad), id in self._pad_ids.items()
        ]
        links = [
            abi.MediaLink(self._link_ids[a, b], self._pad_ids[a], self._pad_ids[b], flags)
            for a, b, flags in self.links
        ]
        return {
            "entities": [*sorted(entities, key=lambda entity: entity.id)],
            "interfaces": [*self._interfaces.values()],
            "pads": [*pads],
            "links": [*sorted((*links, *self._other_links), key=lambda link: link.id)],
        }
