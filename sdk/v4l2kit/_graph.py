"""A media graph as values: entities, their pads, and the links between those."""

from dataclasses import dataclass, field

from .abi import EntityFlag, EntityFunction, LinkFlag, MediaDeviceInfo, PadFlag, Rect
from .links import LinkEnd


@dataclass(frozen=True, kw_only=True)
class Pad:
    """Where frames enter or leave an entity."""

    entity: str
    """The name of its entity."""
    entity_id: int
    index: int
    flags: PadFlag
    formats: dict[int, LinkEnd] = field(default_factory=dict, compare=False)
    """By stream, which is 0 without routing. Empty where no node tells."""
    crop: Rect | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return f'"{self.entity}":{self.index}'


@dataclass(frozen=True, kw_only=True)
class Entity:
    """A sensor, a processing block, or a video node."""

    id: int
    name: str
    function: EntityFunction
    flags: EntityFlag
    pads: tuple[Pad, ...]
    node: str | None
    """The path of its device node, if it has one and that was found."""
    subdevice: bool
    """False for an entity whose node has buffers."""


@dataclass(frozen=True, kw_only=True)
class Link:
    """A way for frames from a source pad to a sink pad."""

    source: Pad
    sink: Pad
    flags: LinkFlag
    problem: str | None = None
    """If it is enabled and its ends disagree: how. STREAMON fails until that is mended."""

    @property
    def enabled(self) -> bool:
        """Whether it is switched on."""
        return LinkFlag.ENABLED in self.flags

    def __str__(self) -> str:
        return f"{self.source} -> {self.sink}"


@dataclass(frozen=True, kw_only=True)
class Graph:
    """A media device as it was when `Device.get_graph` read it."""

    node: str
    """The path of its media node."""
    info: MediaDeviceInfo
    entities: tuple[Entity, ...]
    links: tuple[Link, ...]
    ancillary: tuple[tuple[Entity, Entity], ...] = ()
    """Entities that belong together, such as a sensor and its lens."""

    def entity(self, name: str | int) -> Entity:
        """By its name or its id. Of several with one name, the first."""
        for entity in self.entities:
            if name in (entity.name, entity.id):
                return entity
        names = ", ".join(repr(entity.name) for entity in self.entities)
        raise ValueError(f"{self.node} has no entity {name!r}; it has {names}")

    def link(self, source: tuple[str | int, int], sink: tuple[str | int, int]) -> Link:
        """Each end is an entity and the index of its pad."""
        ends = [(self.entity(entity).id, pad) for entity, pad in (source, sink)]
        for link in self.links:
            if [(pad.entity_id, pad.index) for pad in (link.source, link.sink)] == ends:
                return link
        raise ValueError(f"{self.node} has no link from {source!r} to {sink!r}")

    @property
    def wrong_links(self) -> tuple[Link, ...]:
        """Those that have a `problem`."""
        return tuple(link for link in self.links if link.problem)
