"""Frames that found no buffer."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..lines import Line, queue_of
from .rule import Advice, Readers, Rule, Scene


@dataclass
class _Queue:
    began: bool = False
    gap: int = 0
    """The frames lost since the last that had a buffer."""
    unseen: dict[int, int] = field(default_factory=dict)
    """The gap before the frame in each buffer that is done."""


class FramesLost(Rule):
    """Only a gap that the program got to see counts: not one before it starts or as it stops."""

    kind = "frames-lost"
    remedy = "Give each buffer back sooner, do slow work in another thread, or use more buffers."

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._queues: dict[tuple[str, int, str], _Queue] = {}
        self._totals: dict[str, int] = {}

    def readers(self) -> Readers:
        return {
            "stream-on": self._on,
            "stream-off": self._off,
            "lost": self._lost,
            "frame": self._frame,
            "DQBUF": self._dequeued,
        }

    def _on(self, line: Line) -> None:
        self._queues[queue_of(line)] = _Queue()

    def _off(self, line: Line) -> None:
        self._queues.pop(queue_of(line), None)

    def _lost(self, line: Line) -> None:
        if (queue := self._queues.get(queue_of(line))) and queue.began:
            queue.gap += line["count"]

    def _frame(self, line: Line) -> None:
        if not (queue := self._queues.get(queue_of(line))):
            return
        # read() has no DQBUF, but a buffer that is filled again has been read.
        self._count(line, queue.unseen.pop(line["index"], 0))
        if "OUTPUT" in line["type"]:
            self._count(line, queue.gap)
        elif queue.gap:
            queue.unseen[line["index"]] = queue.gap
        queue.began, queue.gap = True, 0

    def _dequeued(self, line: Line) -> None:
        if (queue := self._queues.get(queue_of(line))) and queue.unseen:
            self._count(line, queue.unseen.pop(line["answer"]["index"], 0))

    def _count(self, line: Line, lost: int) -> None:
        if lost:
            self._totals[line["node"]] = self._totals.get(line["node"], 0) + lost
            self.report(self.about(line, ""))

    def advice(self) -> Iterator[Advice]:
        for advice in super().advice():
            total = self._totals[advice.node]
            frames = "1 frame was" if total == 1 else f"{total} frames were"
            problem = f"The queue ran empty, and {frames} lost."
            yield dataclasses.replace(advice, problem=problem)
