"""What a paste has told so far, and of which device."""

import collections
from dataclasses import dataclass, field
from typing import Any

from v4l2kit.abi import BufType
from v4l2kit.timings import Timings

from ...model.errors import ModelError
from ..facts import Control, Facts, Listed, Port

MOST_DEVICES = 256


@dataclass
class Node:
    """One device of a paste."""

    facts: Facts = field(default_factory=Facts)
    line: int = 0
    apart: bool = False
    """Whether it contradicts an earlier device of the same name."""
    tools: list[str] = field(default_factory=lambda: ["v4l2-ctl"])
    """Those that tell of it."""
    notes: list[str] = field(default_factory=list)
    """They hold if its card is the one that is imported."""
    input: int | None = None
    output: int | None = None
    blank_queries: set[int | None] = field(default_factory=set)
    """The inputs for which zeros were printed as the detected timings, and no error."""
    ports: dict[int | None, Port] = field(default_factory=dict)
    """The standards and timings that were printed while an input, or an unknown one, was chosen."""

    @property
    def port(self) -> Port:
        return self.ports.setdefault(self.input, Port())


class Paste:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.command = ""
        """The options of the last v4l2-ctl that the paste shows."""
        self.query_failed = False
        """Whether the next timings follow the error of QUERY_DV_TIMINGS."""
        self.line = 0
        self.next_key: str | None = None
        self.unused_lines: dict[str, list[int]] = collections.defaultdict(list)
        self.notes: list[tuple[int, str]] = []
        self._path: str | None = None
        self._by_path: dict[str | None, Node] = {}
        self._modes: dict[tuple[int, int], Timings] = {}
        self._controls: dict[tuple[int, str], Control] = {}

    def note(self, line: int, text: str) -> None:
        self.notes.append((line, text))

    def unused(self, line: int, what: str) -> None:
        self.unused_lines[what].append(line)

    def turn_to(self, path: str) -> None:
        """What follows is about this device."""
        self._path = path

    @property
    def node(self) -> Node:
        """The device that the present output is about."""
        if self._path not in self._by_path:
            # A paste often begins just after its first command.
            subdevice = "subdev" in (self._path or "")
            if None in self._by_path and subdevice == self._by_path[None].facts.subdevice:
                self._by_path[self._path] = self._by_path.pop(None)
            else:
                self._add_node(self.line).facts.subdevice = subdevice
            self._by_path[self._path].facts.path = self._path
        return self._by_path[self._path]

    def _add_node(self, line: int, apart: bool = False) -> Node:
        if len(self.nodes) == MOST_DEVICES:
            raise ModelError(f"line {line}: over the limit of {MOST_DEVICES} devices")
        node = self._by_path[self._path] = Node(line=line, apart=apart)
        node.facts.path = self._path
        self.nodes.append(node)
        return node

    def identify(self, known: dict[str, Any], line: int) -> None:
        """--info was printed. If it contradicts the last one, it is of another device."""

        def agrees(node: Node) -> bool:
            same = all(node.facts.identity.get(key, value) == value for key, value in known.items())
            return same and node.facts.path == self._path

        if not agrees(self.node):
            earlier = next((n for n in self.nodes if n.facts.identity and agrees(n)), None)
            self._by_path[self._path] = earlier or self._add_node(line)
        self.node.facts.identity |= known

    def list_formats(self, type: BufType, formats: list[Listed], cut: bool, line: int) -> None:
        """A list that contradicts the last one is of another device."""
        for node in (self.node, *(n for n in self.nodes if n.facts.path == self._path)):
            queue = node.facts.queue(type)
            both = _merged(queue.formats, formats, cut or queue.cut)
            if both is not None and (queue.formats or node is self.node):
                queue.cut = cut and (queue.cut or not queue.formats)
                queue.formats, self._by_path[self._path] = both, node
                return
        queue = self._add_node(line, apart=True).facts.queue(type)
        queue.formats, queue.cut = formats, cut

    def list_mode(self, index: int, timings: Timings) -> None:
        port = self.node.port
        if self._modes.get((id(port), index)) != timings:
            self._modes[id(port), index] = timings
            port.modes.append(timings)

    def add_control(self, control: Control) -> Control:
        """The control as it is known from all its printings; the last has the last word."""
        facts = self.node.facts
        known = self._controls.get((id(facts), control.name))
        if known is None or (known.id or control.id) != (control.id or known.id):
            facts.controls.append(control)
            self._controls[id(facts), control.name] = control
            return control
        known.id, known.type, known.flags = known.id or control.id, control.type, control.flags
        known.numbers |= control.numbers
        known.value = known.value if control.value is None else control.value
        known.menu |= control.menu
        return known


def _merged(old: list[Listed], new: list[Listed], partial: bool) -> list[Listed] | None:
    """Two printings of a list as one. None if they cannot be of one device."""
    if not partial and [entry.fourcc for entry in old] != [entry.fourcc for entry in new]:
        shared = min(len(old), len(new))
        if [e.fourcc for e in old[:shared]] != [e.fourcc for e in new[:shared]]:
            return None
    longer, shorter = (new, old) if len(new) > len(old) else (old, new)
    result = [Listed(**vars(entry)) for entry in longer]
    unmatched: dict[str, list[Listed]] = {}
    for entry in reversed(result):
        unmatched.setdefault(entry.fourcc, []).append(entry)
    for entry in shorter:
        if not unmatched.get(entry.fourcc):
            result.append(entry)
            continue
        twin = unmatched[entry.fourcc].pop()
        ours, theirs = _flat(twin), _flat(entry)
        if not (partial or ours[: len(theirs)] == theirs[: len(ours)]):
            return None
        if len(theirs) > len(ours) or twin.sizes is None:
            twin.sizes = entry.sizes
        twin.description = twin.description or entry.description
        twin.flags |= entry.flags
    return result


def _flat(entry: Listed) -> list[object]:
    return [item for sizes in entry.sizes or () for item in (sizes.least, *sizes.intervals)]
