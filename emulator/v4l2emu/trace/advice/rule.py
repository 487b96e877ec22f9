"""What the rules share: the streams that run, and the way to report a finding."""

import dataclasses
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from ..lines import Line, queue_of

_T = TypeVar("_T")
QueueKey = tuple[str, int, str]
Readers = dict[str, Callable[[Line], object]]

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

    def is_codec(self, node: str) -> bool:
        return str(self.nodes.get(node, {}).get("kind")).startswith("m2m")


class Rule:
    """Follows a trace for one kind of mistake. It keeps nothing that grows with the run."""

    kind: ClassVar[str]
    remedy: ClassVar[str]

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self._found: dict[Hashable, Advice] = {}

    def readers(self) -> Readers:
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


class Following(Rule, Generic[_T]):
    """Keeps something for each queue, and gives a verdict on it at the end."""

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self.followed: dict[QueueKey, _T] = {}

    def verdict(self, state: _T) -> Advice | None:
        raise NotImplementedError

    def follow(self, line: Line, state: _T) -> None:
        self.followed[queue_of(line)] = state

    def of_handle(self, line: Line) -> list[_T]:
        return [state for key, state in self.followed.items() if key[1] == line["handle"]]

    def settle(self, key: QueueKey) -> None:
        if key in self.followed and (advice := self.verdict(self.followed.pop(key))):
            self.report(advice)

    def settle_queue(self, line: Line) -> None:
        self.settle(queue_of(line))

    def closed(self, line: Line) -> None:
        for key in [key for key in self.followed if key[1] == line["handle"]]:
            self.settle(key)

    def suspected(self) -> Iterable[Advice]:
        return filter(None, map(self.verdict, self.followed.values()))


def _count(found: dict[Hashable, Advice], advice: Advice, subject: str) -> None:
    key = advice.node, subject
    if first := found.get(key):
        found[key] = dataclasses.replace(first, count=first.count + 1)
    elif len(found) < _MOST_FOUND:
        found[key] = advice
