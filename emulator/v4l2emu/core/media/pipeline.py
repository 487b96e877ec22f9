"""Which pads take part when a node streams, and whether their links agree."""

import errno
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from v4l2kit import abi
from v4l2kit.abi import LinkFlag, PadFlag
from v4l2kit.links import LinkEnd, mismatch

from ...model.topology import End, Link
from ..base.refusal import Refusal
from .graph import Graph
from .pads import Key, Pads


class Stage(NamedTuple):
    """A sub-device on the way of the frames to a node."""

    place: int
    source: Key
    sink: Key | None


class Pipelines:
    """Nodes are named by their places in the model."""

    def __init__(
        self,
        graph: Graph,
        subdevs: Mapping[int, Pads],
        format_of: Callable[[int], LinkEnd | None],
        exclusive: bool = False,
    ) -> None:
        """`format_of` is asked about nodes with buffers. None fits anything."""
        self.graph, self._subdevs, self._format_of = graph, subdevs, format_of
        self._exclusive = exclusive
        self._running: dict[int, list[End]] = {}

    def _pads(self, entity: int) -> Pads | None:
        place = self.graph.entities[entity].place
        return None if place is None else self._subdevs.get(place)

    def _ends(self, entity: int) -> list[End]:
        return [End(entity, pad) for pad in range(len(self.graph.entities[entity].pads))]

    def _flags(self, end: End) -> PadFlag:
        return self.graph.entities[end.entity].pads[end.pad]

    def _own(self, place: int) -> End | None:
        entities = enumerate(self.graph.entities)
        return next(
            (End(at, 0) for at, each in entities if each.place == place and each.pads), None
        )

    def _enabled(self, end: End) -> list[Link]:
        links = self.graph.links
        return [link for link in links if end in link[:2] and LinkFlag.ENABLED in link.flags]

    def _upstream(self, place: int) -> Iterator[tuple[Link, int, Key | None]]:
        """From the node back: each link, its stream, and the sink before it.

        Where no link is enabled it takes the first that could be.
        """
        end, stream, seen = self._own(place), 0, set()
        while end and end not in seen:
            seen.add(end)
            links = (*self._enabled(end), *self.graph.links)
            if not (link := next((each for each in links if each.sink == end), None)):
                return
            sink = self._sink_of(link.source, stream)
            yield link, stream, sink
            end, stream = (End(link.source.entity, sink.pad), sink.stream) if sink else (None, 0)

    def _sink_of(self, source: End, stream: int) -> Key | None:
        pads, key = self._pads(source.entity), Key(source.pad, stream)
        if pads and (key in pads.sinks or pads.routes is not None):
            return pads.sinks.get(key)
        entered = {link.sink for link in self.graph.links}
        sinks = [end for end in self._ends(source.entity) if end in entered]
        return Key(max(sinks, key=lambda end: bool(self._enabled(end))).pad) if sinks else None

    def path(self, place: int) -> list[Stage]:
        """The sub-devices that feed a node, the farthest first."""
        stages = []
        for link, stream, sink in self._upstream(place):
            at = self.graph.entities[link.source.entity].place
            if at in self._subdevs and at is not None:
                stages.append(Stage(at, Key(link.source.pad, stream), sink))
        return stages[::-1]

    def _pipeline(self, place: int) -> list[End]:
        """All pads that enabled links and the entities between them join to a node."""
        found = [end] if (end := self._own(place)) else []
        for end in found:
            pads = self._pads(end.entity)
            near = [e for e in self._ends(end.entity) if not pads or pads.joins(end.pad, e.pad)]
            near += [each for link in self._enabled(end) for each in link[:2]]
            found += [each for each in dict.fromkeys(near) if each not in found]
        return found

    def check(self, place: int) -> None:
        """Refusal if the node cannot start."""
        pipeline = self._pipeline(place)
        for other, taken in self._running.items():
            if self._exclusive and not {*taken}.isdisjoint(pipeline):
                name = next(each.name for each in self.graph.entities if each.place == other)
                raise Refusal(errno.EINVAL, f'"{name}" is streaming, and has taken the pipeline')
        for end in pipeline:
            links = self._enabled(end)
            if not links and PadFlag.MUST_CONNECT in self._flags(end):
                raise Refusal(errno.ENOLINK, f"no link of {self.graph.name(end)} is enabled")
            for link in links:
                if link.sink == end and (refusal := self._disagreement(link)):
                    raise refusal
        if refusal := self.interruption(place):
            raise refusal

    def interruption(self, place: int) -> Refusal | None:
        """What keeps frames from reaching a node, if anything."""
        for link, stream, _ in self._upstream(place):
            pads = self._pads(link.source.entity)
            if LinkFlag.ENABLED not in link.flags:
                return Refusal(errno.EPIPE, f"{self._name(link)} is not enabled")
            if pads and Key(link.source.pad, stream) not in pads.keys:
                return Refusal(errno.EPIPE, f"no active route leads to {self._name(link)}")
            if refusal := self._disagreement(link):
                return refusal
        return None

    def _name(self, link: Link) -> str:
        return f"the link {self.graph.name(link.source)} -> {self.graph.name(link.sink)}"

    def _disagreement(self, link: Link) -> Refusal | None:
        sent, taken = self._formats(link.source), self._formats(link.sink)
        for stream, sink in taken.items():
            if stream not in sent and self._pads(link.sink.entity):
                reason = f"{self._name(link)} carries no stream {stream}, which its sink routes"
                return Refusal(errno.EINVAL, reason)
            if sink and (source := sent.get(stream)) and (why := mismatch(source, sink)):
                return Refusal(errno.EPIPE, f"on {self._name(link)}, {why}")
        return None

    def _formats(self, end: End) -> dict[int, LinkEnd | None]:
        """By stream."""
        if pads := self._pads(end.entity):
            return {
                key.stream: LinkEnd.of_pad(pads.format(key)) if pads.has_format(key) else None
                for key in pads.keys
                if key.pad == end.pad
            }
        place = self.graph.entities[end.entity].place
        return {0: None if place is None else self._format_of(place)}

    def switch(self, place: int, streaming: bool) -> None:
        if streaming:
            self._running[place] = self._pipeline(place)
        else:
            self._running.pop(place, None)

    def setup_link(self, request: abi.MediaLinkDesc) -> None:
        link = self.graph.link(request)
        fixed = link.flags & ~LinkFlag.ENABLED
        if LinkFlag.IMMUTABLE in link.flags and request.flags != link.flags:
            raise Refusal(errno.EINVAL, f"{self._name(link)} is immutable")
        if request.flags not in (fixed, fixed | LinkFlag.ENABLED):
            raise Refusal(errno.EINVAL, f"only the flag ENABLED of {self._name(link)} can change")
        in_use = any(end in link[:2] for taken in self._running.values() for end in taken)
        if in_use and request.flags != link.flags and LinkFlag.DYNAMIC not in link.flags:
            raise Refusal(errno.EBUSY, f"{self._name(link)} cannot change while its pads stream")
        self.graph.links[self.graph.links.index(link)] = link._replace(flags=request.flags)
