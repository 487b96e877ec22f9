"""All the emulated cards, and what an operator can do to them."""

import weakref
from collections.abc import Callable, Sequence
from pathlib import Path

from ...model.card import Kernel, Model
from ...model.document import json_path
from ...model.errors import Misfit, ModelError, did_you_mean, printable
from ...model.load import parse_model
from ...model.node import NodeSpec
from ...model.rules import Rule
from ...model.scenario import parse_scenario
from ...model.values import member
from ...picture.drawing import PictureSource
from ..base.observer import Observer
from ..base.refusal import Refusal
from ..base.state import NodeState, OperatorError
from ..device.card import Card
from ..device.engines.paced import PacedEngine
from ..device.frontend import Sink
from ..device.handle import Handle
from ..device.node import Node
from ..device.port import Port
from ..device.system import PLUGS, System
from ..faults.fault import Fault
from ..ioctls.dispatch import Rows
from ..ioctls.file import File
from ..ioctls.file_calls import immediately
from .arming import Arming
from .board import Board
from .loopback import Loopback
from .numbering import Numbering

MAX_FAULTS = 10_000
MAX_NODES = 256  # The minor numbers that Linux has for video nodes.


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
        self.numbering = Numbering(first_node)
        try:
            self._kernel: Kernel | None = None if kernel is None else member(Kernel, kernel)
        except ValueError as error:
            raise OperatorError(f"kernel: {error}") from None
        self.nodes: list[Node] = []
        """Only ever grows. An unplugged node may share its name with one that has taken it."""
        self.boards: dict[Card, Board] = {}
        self._rows: dict[Node, Rows] = {}
        self._targets: weakref.WeakKeyDictionary[Fault, Node] = weakref.WeakKeyDictionary()
        cards = [Card(model, n, self._kernel or model.kernel) for n, model in enumerate(models)]
        nodes = self._new_nodes(cards)
        self._install(nodes, {card: self._new_board(card, nodes) for card in cards})
        for card in cards:
            self.faults.add(self._quirks(self.boards[card]))

    def programs_keep_up(self) -> bool:
        """Whether the next deadline could come at once, and cost no program a frame."""
        return all(each.is_kept_up_with for each in self.timers if isinstance(each, PacedEngine))

    def _new_nodes(self, cards: Sequence[Card]) -> list[Node]:
        places = [(card, *each) for card in cards for each in enumerate(card.model.nodes)]
        places.sort(key=lambda place: place[2].numbered_last)
        names = self._free_names([spec for _, _, spec in places], self.nodes)
        return [
            Node(self, card, spec, name, minor, index)
            for (card, index, spec), (name, minor) in zip(places, names, strict=True)
        ]

    def _new_board(self, card: Card, nodes: Sequence[Node]) -> Board:
        own = sorted((node for node in nodes if node.card is card), key=lambda node: node.index)
        return Board(own, self._renumber)

    def _install(self, nodes: Sequence[Node], boards: dict[Card, Board]) -> None:
        self.cards += boards
        self.boards |= boards
        self.nodes += nodes
        self._rows |= {node: Rows(node) for node in nodes}

    def _free_names(
        self, specs: Sequence[NodeSpec], others: Sequence[Node]
    ) -> list[tuple[str, int]]:
        """Names with their minors. An unplugged card keeps its names, unless it renumbers."""
        taken = {node.name for node in others if node.present or not node.card.model.renumber}
        taken |= {h.node_name for node in self.nodes for h in node.dead_handles if h.in_use}
        names = []
        for spec in specs:
            names.append(self.numbering.lowest_free(spec, taken))
            taken.add(names[-1][0])
        return names

    def _renumber(self, nodes: Sequence[Node]) -> None:
        others = [node for node in self.nodes if node not in nodes]
        names = self._free_names([node.spec for node in nodes], others)
        for node, name in zip(nodes, names, strict=True):
            node.name, node.minor = name
        self._named(nodes)

    def _named(self, nodes: Sequence[Node]) -> None:
        """Rules stay with their nodes, and the observer learns what the names now stand for."""
        by_name = self.by_name()
        for fault, node in self._targets.items():
            fault.node, fault.displaced = node.name, by_name[node.name] is not node
        self._introduce(nodes)

    def add(self, document: object, source: str, folder: str | None) -> list[NodeState]:
        """Plug in one more card. Its model may name files inside `folder`."""
        if self.new_file is not File:
            raise OperatorError("no card can be added while a device is recorded or replayed")
        model = parse_model(document, source, folder=None if folder is None else Path(folder))
        if len(self.nodes) + len(model.nodes) > MAX_NODES:
            raise OperatorError(f"{source}: there would be more than {MAX_NODES} nodes")
        card = Card(model, len(self.cards), self._kernel or model.kernel)
        nodes = self._new_nodes([card])
        board = self._new_board(card, nodes)
        board.show_picture()
        quirks = self._quirks(board)
        self._install(nodes, {card: board})
        self._named(nodes)
        self.changed.add(PLUGS)
        self.faults.add(quirks)
        return [node.state for node in board.nodes]

    def open(self, node: Node) -> File:
        """A new open file description."""
        return self.new_file(node, self._rows[node]).open()

    def access(self, node: Node) -> Refusal | None:
        """What a rule says to access(2) on a node. Without one, its permissions decide."""
        if any(f.is_on(node.name) and "access" in f.rule.when.call for f in self.faults.active):
            try:
                immediately(Handle(node), "access", lambda: None)
            except Refusal as refusal:
                return refusal
        return None

    def watch(self, observer: Observer) -> None:
        """Attach an observer, and tell it what there is."""
        self.observer = observer
        self._introduce(self.nodes)

    def _introduce(self, nodes: Sequence[Node]) -> None:
        for node in nodes:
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

    def by_name(self) -> dict[str, Node]:
        """Where nodes share a name, it is that of the one that is plugged in."""
        plugged = {node.name: node for node in self.nodes if node.present}
        return {node.name: node for node in self.nodes} | plugged

    def node(self, name: str | None) -> Node:
        """A node by its name or its path. The default is the first video node, or the first."""
        by_name = self.by_name()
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

        self.show(node, None if path is None else open_picture(Path(path)))

    def ask_for_pictures(self, node: str | None, path: str) -> None:
        """The same with a function that answers at the socket `path`."""
        from ...picture.asked import Asked

        try:
            self.show(node, Asked(path))
        except OSError as error:
            raise OperatorError(f"the emulator cannot reach the function: {error}") from None

    def show(self, node: str | None, picture: PictureSource | None) -> None:
        showing = self.node(node)
        if not showing.spec.type.is_capture:
            raise OperatorError(f"{showing.name} does not capture video")
        showing.picture = picture
        showing.refresh()

    def unplug(self, node: str | None) -> None:
        """Pull out the card of a node."""
        self.boards[self.node(node).card].unplug()

    def replug(self, node: str | None, renumber: bool = False) -> None:
        """Plug in the card that had this node, even if another has taken the name since."""
        name = self.node(node).name
        if unplugged := [each for each in self.nodes if each.name == name and not each.present]:
            self.boards[unplugged[0].card].replug(renumber)

    def inject(self, node: str | None, document: object, source: str, seed: int | None) -> None:
        """Apply a scenario to running cards. `node` is for the rules that name none."""
        scenario = parse_scenario(document, source)
        if scenario.model:
            cause = "a running card cannot change; start with it instead"
            raise ModelError(f"{source}: $.model: {cause}")
        default = {"node": (self.node(node).name,)} if node else {}
        rules = [
            rule if "node" in rule.model_fields_set else rule.model_copy(update=default)
            for rule in scenario.rules
        ]
        self.apply(rules, source, scenario.seed if seed is None else seed)

    def apply(self, rules: Sequence[Rule], source: str, seed: int) -> None:
        """Put rules in force, all or none. Their time and their counts begin now."""
        faults = self._faults(rules, self.nodes, self.boards, source, "rules", seed)
        self.faults.add(faults, [node.name for node in self.nodes if node.is_streaming])

    def clear_faults(self) -> None:
        self.faults.lift()

    def _quirks(self, board: Board) -> list[Fault]:
        card = board.nodes[0].card
        model = card.model
        return self._faults(model.quirks, board.nodes, {card: board}, model.card, "quirks", 0)

    def _faults(
        self,
        rules: Sequence[Rule],
        nodes: Sequence[Node],
        boards: dict[Card, Board],
        source: str,
        key: str,
        seed: int,
    ) -> list[Fault]:
        faults, arming = [], Arming(nodes, self.node, boards)
        for index, rule in enumerate(rules):
            label = f"{source}: {key}[{index}]"
            try:
                for fault, node in arming.faults(rule, label, f"{seed}/{index}", key == "quirks"):
                    faults.append(fault)
                    self._targets[fault] = node
            except Misfit as misfit:
                place = json_path([key, index, *misfit.path])
                raise ModelError(printable(f"{source}: {place}: {misfit}")) from None
            if len(self.faults.active) + len(faults) > MAX_FAULTS:
                raise ModelError(f"{source}: more than {MAX_FAULTS} rules would be in force")
        return faults

    def _output(self, name: str) -> Node:
        node = self.node(name)
        if not (node.spec.type.is_output or node.relay):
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
