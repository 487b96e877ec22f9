"""All the emulated cards, and what an operator can do to them."""

import collections
from collections.abc import Callable, Sequence
from pathlib import Path

from ...model.card import Kernel, Model
from ...model.document import json_path
from ...model.errors import Misfit, ModelError, did_you_mean, printable
from ...model.node import NodeSpec, NodeType
from ...model.rules import Rule
from ...model.scenario import parse_scenario
from ...model.values import member
from ..base.observer import Observer
from ..base.state import NodeState, OperatorError
from ..device.card import Card
from ..device.frontend import Sink
from ..device.node import Node
from ..device.port import Port
from ..device.system import System
from ..faults.fault import Fault
from ..ioctls.dispatch import Rows
from ..ioctls.file import File
from .actions import card_action
from .board import Board
from .loopback import Loopback

MAX_FAULTS = 10_000


class Machine(System):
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
        super().__init__(now, paced, observer)
        self.new_file: Callable[[Node, Rows], File] = File
        """Recording and replaying put files of their own in the place of the core's."""
        self._first_node = first_node
        self._claimed: collections.Counter[str] = collections.Counter()
        try:
            level = None if kernel is None else member(Kernel, kernel)
        except ValueError as error:
            raise OperatorError(f"kernel: {error}") from None
        self.cards += [Card(model, n, level or model.kernel) for n, model in enumerate(models)]
        places = [(card, *each) for card in self.cards for each in enumerate(card.model.nodes)]
        places.sort(key=lambda place: place[2].numbered_last)
        self.nodes = [self._new_node(*place) for place in places]
        in_order = sorted(self.nodes, key=lambda node: node.index)
        self.boards = {card: Board([n for n in in_order if n.card is card]) for card in self.cards}
        self._rows = {node: Rows(node) for node in self.nodes}
        for card, board in self.boards.items():
            self._enforce(card.model.quirks, board.nodes, card.model.card, "quirks", 0)

    def _new_node(self, card: Card, index: int, spec: NodeSpec) -> Node:
        """It gets the next free name of its kind, and the next minor number."""
        stem = spec.type.stem
        number = minor = self._first_node + self._claimed[stem]
        if spec.type is not NodeType.MEDIA:
            minor = self._first_node + self._claimed.total() - self._claimed["media"]
        name = f"{stem}{number}"
        self._claimed[stem] += 1
        return Node(self, card, spec, name, minor, index)

    def open(self, node: Node) -> File:
        """A new open file description."""
        return self.new_file(node, self._rows[node]).open()

    def watch(self, observer: Observer) -> None:
        """Attach an observer, and tell it what there is."""
        self.observer = observer
        for node in self.nodes:
            node.note(
                "node",
                card=node.card.model.card,
                driver=node.driver,
                kernel=node.level.name,
                kind=node.spec.type.value,
                paced=self.paced,
                **({"source": node.source.name} if node.source else {}),
                **node.reception,
            )

    def node(self, name: str | None) -> Node:
        """A node by its name or its path. The default is the first video node, or the first."""
        by_name = {node.name: node for node in self.nodes}
        name = name or next((each for each in by_name if "video" in each), self.nodes[0].name)
        short = name.rpartition("/")[2]
        if short not in by_name:
            raise OperatorError(f"there is no node {name!r}{did_you_mean(short, by_name)}")
        return by_name[short]

    def _input(self, name: str | None, input: int | None) -> tuple[Node, Port]:
        node = self.node(name)
        node = node.source or node
        if node.port is None or node.spec.transmits:
            raise OperatorError(f"{node.name} has no input")
        if input is not None and not 0 <= input < len(node.ports):
            raise OperatorError(f"{node.name} has inputs 0 to {len(node.ports) - 1}, not {input}")
        return node, node.port if input is None else node.ports[input]

    def states(self) -> list[NodeState]:
        return [node.state for node in self.nodes]

    def state(self, node: str | None) -> NodeState:
        return self.node(node).state

    def set_signal(self, node: str | None, signal: object, input: int | None = None) -> None:
        """Change what the cable of an input carries. Default: the current input."""
        receiver, port = self._input(node, input)
        try:
            parsed = port.spec.parse_signal(signal)
        except ValueError as error:
            raise OperatorError(f"{receiver.name}: {error}") from None
        receiver.set_signal(port, parsed)

    def set_picture(self, node: str | None, path: str | None) -> None:
        """Show a picture in the place of the test card, or with None the test card again."""
        from ...picture.files import open_picture

        picture, showing = None if path is None else open_picture(Path(path)), self.node(node)
        if showing.spec.transmits or showing.spec.type.is_m2m or not showing.spec.type.is_video:
            raise OperatorError(f"{showing.name} does not capture video")
        showing.picture = picture
        showing.refresh()

    def unplug(self, node: str | None) -> None:
        """Pull out the card of a node."""
        self.boards[self.node(node).card].unplug()

    def replug(self, node: str | None) -> None:
        self.boards[self.node(node).card].replug()

    def inject(self, node: str | None, document: object, source: str, seed: int | None) -> None:
        """Apply a scenario to running cards. `node` is for the rules that name none."""
        scenario = parse_scenario(document, source)
        if scenario.model:
            cause = "a running card cannot change; start with it instead"
            raise ModelError(f"{source}: $.model: {cause}")
        default = {"node": self.node(node).name} if node else {}
        rules = [
            rule if "node" in rule.model_fields_set else rule.model_copy(update=default)
            for rule in scenario.rules
        ]
        self.apply(rules, source, scenario.seed if seed is None else seed)

    def apply(self, rules: Sequence[Rule], source: str, seed: int) -> None:
        """Put rules in force, all or none. Their time and their counts begin now."""
        self._enforce(rules, self.nodes, source, "rules", seed)

    def clear_faults(self) -> None:
        self.faults.lift()

    def _enforce(
        self, rules: Sequence[Rule], nodes: Sequence[Node], source: str, key: str, seed: int
    ) -> None:
        if len(self.faults.active) + len(rules) > MAX_FAULTS:
            raise ModelError(f"{source}: more than {MAX_FAULTS} rules would be in force")
        faults = []
        for index, rule in enumerate(rules):
            try:
                node = self._node_of(rule, nodes)
                action = card_action(rule.do, node, self.boards[node.card])
                label, its_seed = f"{source}: {key}[{index}]", f"{seed}/{index}"
                permanent = key == "quirks"
                faults.append(Fault(self, rule, node.name, action, label, its_seed, permanent))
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
        if port.index in node.cables:
            raise OperatorError(f"input {port.index} of {node.name} already has a cable")
        Loopback(sender, node, port.index)
