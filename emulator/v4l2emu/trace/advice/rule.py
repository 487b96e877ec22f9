"""What the rules share: the streams that run, and the way to report a finding."""

import dataclasses
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

from ..lines import Line, Reader

_MOST_FOUND = 100


@dataclass(frozen=True)
class Advice:
    """A mistake that the calls show, which this card may have forgiven and another will not."""

    kind: str
    """Its name, such as "frames-lost". Unlike the sentences, it stays as it is."""
    node: str
    time: int
    """Monotonic nanoseconds at its first occurrence."""
    problem: str
    remedy: str
    count: int = 1
    """How often it occurred."""

    def __str__(self) -> str:
        again = f" ({self.count} times)" if self.count > 1 else ""
        return f"{self.node}: {self.kind}: {self.problem}{again} {self.remedy}"


class Scene:
    """What the trace has told so far. It has seen a line before the rules do."""

    def __init__(self) -> None:
        self.now = 0
        self.nodes: dict[str, Line] = {}

    def receiver(self, node: str) -> str:
        """The node that has the input of `node`: itself, or the sub-device that feeds it."""
        source: str = self.nodes.get(node, {}).get("source", node)
        return source


class Rule:
    """Follows a trace for one kind of mistake. It keeps nothing that grows with the run."""

    kind: ClassVar[str]
    remedy: ClassVar[str]

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._found: dict[Hashable, Advice] = {}

    def readers(self) -> dict[str, Reader]:
        """By the names of notes and of calls that succeed, with blanks between several.

        "refused" is given every call that fails, and "called" every call.
        """
        raise NotImplementedError

    def suspected(self) -> Iterable[Advice]:
        """What is a mistake if the run ends here."""
        return ()

    def about(self, line: Line, problem: str) -> Advice:
        return Advice(self.kind, line["node"], line["time"], problem, self.remedy)

    def report(self, advice: Advice, subject: str = "") -> None:
        """Mistakes with the same node and subject are counted as one."""
        _count(self._found, advice, subject)

    def advice(self) -> Iterator[Advice]:
        found = dict(self._found)
        for advice in self.suspected():
            _count(found, advice, "")
        return iter(found.values())


def _count(found: dict[Hashable, Advice], advice: Advice, subject: str) -> None:
    key = advice.node, subject
    if first := found.get(key):
        found[key] = dataclasses.replace(first, count=first.count + 1)
    elif len(found) < _MOST_FOUND:
        found[key] = advice
