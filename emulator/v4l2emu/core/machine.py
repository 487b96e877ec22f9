"""All the emulated cards, their common clock, and what an operator can do to them."""

import collections
from collections.abc import Callable, Sequence
from typing import Protocol

from v4l2kit import standards

from .._state import NodeState as NodeState
from .._state import OperatorError as OperatorError
from ..model.card import Kernel, Model
from ..model.document import json_path
from ..model.errors import Misfit, ModelError, did_you_mean, printable
from ..model.rules import Rule
from ..model.values import member
from ..picture.drawing import PictureSource
from . import intervals
from .card import Card
from .engine import Engine
from .faults import Fault, Faults
from .handle import Handle
from .loopback import Loopback
from .node import Node
from .observe import Observer
from .output import Sink
from .port import Port

MAX_FAULTS = 10_000


class Timer(Protocol):
    @property
    def due(self) -> int | None: ...
    def fire(self) -> None: ...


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
        self.changed: set[Card] = set()
        """The cards on which a call that waits may now fare differently. The way in empties it."""
        self.faults = Faults(self)
        self.new_handle: Callable[[Node], Handle] = Handle
        """Recording and replaying put handles of their own in the place of the core's."""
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
        for card in self.cards:
            self._enforce(card.model.quirks, card.nodes, card.model.card, "quirks", 0)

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
            timer = next(timer for timer in self.timers if timer.due == due)
            if not isinstance(timer, Engine):
                self.changed.update(self.cards)
            timer.fire()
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

    def inject(self, rules: Sequence[Rule], source: str, seed: int = 0) -> None:
        """Put rules in force, all or none. Their time and their counts begin now."""
        self._enforce(rules, self.nodes, source, "rules", seed)

    def _enforce(
        self, rules: Sequence[Rule], nodes: Sequence[Node], source: str, key: str, seed: int
    ) -> None:
        if len(self.faults.active) + len(rules) > MAX_FAULTS:
            raise ModelError(f"{source}: more than {MAX_FAULTS} rules would be in force")
        faults = []
        for index, rule in enumerate(rules):
            try:
                node = self._node_of(rule, nodes)
                label = f"{source}: {key}[{index}]"
                faults.append(Fault(rule, node, label, f"{seed}/{index}", key == "quirks"))
            except Misfit as misfit:
                place = json_path([key, index, *misfit.path])
                raise ModelError(printable(f"{source}: {place}: {misfit}")) from None
        self.faults.add(faults)

    def _node_of(self, rule: Rule, nodes: Sequence[Node]) -> Node:
        try:
            return self.node(rule.node) if isinstance(rule.node, str) else nodes[rule.node]
        except IndexError:
            raise Misfit(f"there are only {len(nodes)} nodes", "node") from None
        except OperatorError as error:
            raise Misfit(str(error), "node") from None

    def show(self, name: str, picture: PictureSource | None) -> None:
        """Show a picture in the place of the test card, or with None the test card again."""
        node = self.node(name)
        if node.spec.transmits or node.spec.type.is_m2m or not node.spec.type.is_video:
            raise OperatorError(f"{node.name} does not capture video")
        node.picture = picture
        node.refresh()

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
            faults=tuple(
                fault.label
                for fault in self.faults.active
                if fault.node is node and not (fault.over or fault.permanent)
            ),
        )
