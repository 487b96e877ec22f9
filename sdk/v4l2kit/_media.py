"""The media controller: finding a node's graph, reading its formats, and switching its links."""

import contextlib
import dataclasses
import errno
import re
from collections.abc import Callable, Iterator
from typing import Self, TypeVar

from . import abi
from ._errors import DeviceError, InvalidArgumentError, UnsupportedError
from ._formats import Formats
from ._graph import Entity, Graph, Link, Pad
from ._handle import Handle, warn_left_out
from ._pads import Pads
from ._topology import read_topology
from .abi import LinkFlag, MbusCode, MbusFramefmt, PadFlag
from .links import LinkEnd, mismatch

_T = TypeVar("_T")
_NO_CODE = (MbusCode(0),)


def _optional(question: Callable[[], _T]) -> _T | None:
    try:
        return question()
    except (InvalidArgumentError, UnsupportedError):
        return None


class _Reader(Formats, Pads):
    """The node of an entity, while its formats are read."""

    def pads(self, entity: Entity) -> Iterator[Pad]:
        routes = _optional(self.get_routes) if entity.subdevice else None
        for pad in entity.pads:
            if not entity.subdevice:
                yield dataclasses.replace(pad, formats=self._buffer_format(pad))
                continue
            streams = {
                stream
                for route in routes or ()
                for at, stream in (
                    (route.sink_pad, route.sink_stream),
                    (route.source_pad, route.source_stream),
                )
                if at == pad.index and abi.RouteFlag.ACTIVE in route.flags
            }
            yield self._subdev_pad(pad, [0] if routes is None else sorted(streams))

    def _subdev_pad(self, pad: Pad, streams: list[int]) -> Pad:
        formats = {}
        for stream in streams:
            with contextlib.suppress(InvalidArgumentError, UnsupportedError):
                formats[stream] = LinkEnd.of_pad(self.get_pad_format(pad.index, stream=stream))
        crop = _optional(lambda: self.get_pad_selection(pad=pad.index))
        return dataclasses.replace(pad, formats=formats, crop=crop)

    def _type_at(self, pad: Pad) -> abi.BufType | None:
        word = "CAPTURE" if PadFlag.SINK in pad.flags else "OUTPUT"
        return next((type for type in self.info.types if word in type.name), None)

    def _buffer_format(self, pad: Pad) -> dict[int, LinkEnd]:
        type = self._type_at(pad)
        format = _optional(lambda: self.get_format(type)) if type else None
        if not (format and format.width):
            return {}
        picture = MbusFramefmt(format.width, format.height, field=format.field or abi.Field.NONE)
        return {0: LinkEnd(picture, format.pixelformat)}

    def fitted(self, pad: Pad, own: LinkEnd, other: LinkEnd) -> LinkEnd:
        """Only a node with IO_MC tells whether its format goes with a bus code."""
        if not (other.codes and abi.Cap.IO_MC in self.info.capabilities):
            return own
        offered = self.enum_formats(self._type_at(pad), mbus_code=other.codes[0])
        fits = own.name in [each.pixelformat for each in offered]
        return dataclasses.replace(own, codes=other.codes if fits else _NO_CODE)


def _problem(source: Pad, sink: Pad, readers: dict[int, _Reader]) -> str | None:
    for stream, taken in sink.formats.items():
        if sent := source.formats.get(stream):
            if not taken.codes:
                taken = readers[sink.entity_id].fitted(sink, taken, sent)
            elif not sent.codes:
                sent = readers[source.entity_id].fitted(source, sent, taken)
            if found := mismatch(sent, taken):
                return f"in stream {stream}, {found}" if stream else found
    return None


class Media(Formats, Pads):
    @contextlib.contextmanager
    def _media(self) -> Iterator[tuple[Handle, Graph]]:
        """The media node that this node is or belongs to, and its graph without formats."""
        transport = self._handle.transport
        nodes = transport.neighbours()
        if self.info.media:
            yield self._handle, read_topology(self._handle, nodes)
            return
        own, denied = nodes.get(self.name), None
        for path in sorted(each for each in nodes if re.search(r"media[0-9]+$", each)):
            with contextlib.ExitStack() as stack:
                try:
                    handle = Handle(transport.open_neighbour(path))
                    stack.callback(handle.transport.close)
                    graph = read_topology(handle, nodes)
                except DeviceError as error:
                    denied = error
                    continue
                if any(entity.node and nodes[entity.node] == own for entity in graph.entities):
                    yield handle, graph
                    return
        reason = "no media node beside it has this node in its graph"
        raise denied or self._handle.failure(errno.ENOTTY, "MEDIA_IOC_G_TOPOLOGY", reason)

    def get_graph(self) -> Graph:
        """The graph of a media node, or that which any other node is in.

        It opens the node of every entity for its formats, and changes nothing.
        """
        with self._media() as (_, graph), contextlib.ExitStack() as stack:
            readers, entities = {}, {}
            for entity in graph.entities:
                entities[entity.id] = entity
                if entity.node and entity.pads:
                    try:
                        reader = _Reader(self._handle.transport.open_neighbour(entity.node))
                        stack.callback(reader.transport.close)
                        pads = tuple(reader.pads(entity))
                    except DeviceError as error:
                        warn_left_out(f"the format of {entity.name!r}", error)
                        continue
                    readers[entity.id] = reader
                    entities[entity.id] = dataclasses.replace(entity, pads=pads)
            links = []
            for link in graph.links:
                source, sink = (
                    entities[p.entity_id].pads[p.index] for p in (link.source, link.sink)
                )
                problem = _problem(source, sink, readers) if link.enabled else None
                links.append(Link(source=source, sink=sink, flags=link.flags, problem=problem))
        ancillary = tuple((entities[a.id], entities[b.id]) for a, b in graph.ancillary)
        return dataclasses.replace(
            graph, entities=tuple(entities.values()), links=tuple(links), ancillary=ancillary
        )

    def set_link(
        self, source: tuple[str | int, int], sink: tuple[str | int, int], enabled: bool = True
    ) -> None:
        """Switch a link on or off. Each end is the name or id of an entity, and a pad's index."""
        with self._media() as (handle, graph):
            link = graph.link(source, sink)
            ends = [abi.MediaPadDesc(p.entity_id, p.index) for p in (link.source, link.sink)]
            flags = LinkFlag(link.flags & ~int(LinkFlag.ENABLED) | enabled)
            handle.call(abi.MEDIA_IOC_SETUP_LINK, abi.MediaLinkDesc(ends[0], ends[1], flags))

    def open_entity(self, name: str | int) -> Self:
        """Open the node of an entity in the same graph, by the entity's name or id."""
        with self._media() as (_, graph):
            entity = graph.entity(name)
        if entity.node is None:
            reason = f"{entity.name!r} has no device node, or none beside this one"
            raise self._handle.failure(errno.ENOENT, "open", reason)
        return type(self)(self._handle.transport.open_neighbour(entity.node))
