"""All the emulated cards, their common clock, and what an operator can do to them."""

import collections
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

from v4l2kit import standards

from ..model.card import Kernel, Model
from ..model.errors import did_you_mean
from ..model.values import member
from . import intervals
from .card import Card
from .loopback import Loopback
from .node import Node
from .observe import Observer
from .output import Sink
from .port import Port


class OperatorError(ValueError):
    """An operation names a node, an input or a signal that there is not."""


class Timer(Protocol):
    @property
    def due(self) -> int | None: ...
    def fire(self) -> None: ...


@dataclass(frozen=True)
class NodeState:
    """What an operator sees of a node. What it does not have is None."""

    node: str
    card: str
    plugged: bool
    handles: int
    input: int | None
    """The current input or output."""
    signal: str | None
    """What the cable of that input carries."""
    setting: str | None
    """The timings or the standard that it is set to."""
    fourcc: str | None
    size: tuple[int, int] | None
    frame_rate: Fraction | None
    buffers: int
    streaming: bool


class Machine:
    """Nothing here waits or reads a clock: the way in calls `advance` and sleeps to `deadline`."""

    def __init__(
        self,
        models: Sequence[Model],
        *,
        now: int,
        first_node: int = 0,
        kernel: str | None = None,
        paced: bool = True,
        observer: Observer | None = None,
    ) -> None:
        self.now, self.paced, self.observer = now, paced, observer
        self.timers: list[Timer] = []
        self.buffer_memory = 0
        self.open_handles = self.handles_made = 0
        self._first_node = first_node
        self._claimed: collections.Counter[str] = collections.Counter()
        try:
            level = None if kernel is None else member(Kernel, kernel)
        except ValueError as error:
            raise OperatorError(f"kernel: {error}") from None
        self.cards = [Card(self, model, n, level or model.kernel) for n, model in enumerate(models)]
        self.nodes = [node for card in self.cards for node in card.nodes]

    def claim_name(self, stem: str) -> tuple[str, int]:
        """The next free name that begins with `stem`, and the next minor number."""
        name = f"{stem}{self._first_node + self._claimed[stem]}"
        minor = self._first_node + self._claimed.total()
        self._claimed[stem] += 1
        return name, minor

    def deadline(self) -> int | None:
        """When `advance` next has work; None while the cards are idle."""
        earliest = None
        for timer in self.timers:
            due = timer.due
            if due is not None and (earliest is None or due < earliest):
                earliest = due
        return earliest

    def advance(self, now: int) -> None:
        """Do all that is due up to `now`, in the order of time."""
        while self.timers and (due := self.deadline()) is not None and due <= now:
            self.now = max(self.now, due)
            next(timer for timer in self.timers if timer.due == due).fire()
        if now > self.now:
            self.now = now

    def node(self, name: str) -> Node:
        """A node by its name or its path."""
        by_name = {node.name: node for node in self.nodes}
        short = name.rpartition("/")[2]
        if short not in by_name:
            raise OperatorError(f"there is no node {name!r}{did_you_mean(short, by_name)}")
        return by_name[short]

    def _input(self, name: str, input: int | None) -> tuple[Node, Port]:
        node = self.node(name)
        node = node.source or node
        if node.port is None or node.spec.transmits:
            raise OperatorError(f"{node.name} has no input")
        if input is not None and not 0 <= input < len(node.ports):
            raise OperatorError(f"{node.name} has inputs 0 to {len(node.ports) - 1}, not {input}")
        return node, node.port if input is None else node.ports[input]

    def set_signal(self, name: str, signal: object, input: int | None = None) -> None:
        """Change what the cable of an input carries. Default: the current input."""
        node, port = self._input(name, input)
        try:
            parsed = port.spec.parse_signal(signal)
        except ValueError as error:
            raise OperatorError(f"{node.name}: {error}") from None
        node.set_signal(port, parsed)

    def unplug(self, name: str) -> None:
        """Pull out the card of a node."""
        self.node(name).card.unplug()

    def replug(self, name: str) -> None:
        self.node(name).card.replug()

    def _output(self, name: str) -> Node:
        node = self.node(name)
        if not node.spec.type.is_output:
            raise OperatorError(f"{node.name} is not an output")
        return node

    def add_sink(self, name: str, sink: Sink) -> None:
        """Hand every frame that an output sends to `sink`."""
        self._output(name).sinks.append(sink)

    def loop(self, output: str, receiver: str, input: int | None = None) -> None:
        """Plug an output into an input."""
        sender, (node, port) = self._output(output), self._input(receiver, input)
        if sender.port is None:
            raise OperatorError(f"{sender.name} has no video output to plug in")
        if any(cable.ends_at(node, port) for cable in node.loops):
            raise OperatorError(f"input {port.index} of {node.name} already has a cable")
        Loopback(sender, node, port.index)

    def state(self, name: str) -> NodeState:
        node = self.node(name)
        port = node.feed
        contexts = [handle.context for handle in node.handles] or [node.context]
        stream = next(iter(contexts[0].streams), None)
        period = intervals.seconds(stream.interval) if stream else None
        setting = None
        if port and port.has_source:
            setting = port.timings.name if port.timings else standards.name_of(port.std)
        return NodeState(
            node=node.name,
            card=node.card.model.card,
            plugged=node.present,
            handles=len(node.handles),
            input=port.index if port else None,
            signal=port.signal.name if port and not node.spec.transmits else None,
            setting=setting,
            fourcc=stream.format.spec.fourcc if stream else None,
            size=(stream.format.size[0], stream.format.size[1]) if stream else None,
            frame_rate=1 / period if period else None,
            buffers=len(stream.queue.slots) if stream else 0,
            streaming=bool(stream and stream.queue.streaming),
        )
