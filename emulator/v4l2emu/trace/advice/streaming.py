"""The steps of streaming, left out or made on the wrong buffer."""

import collections
from collections.abc import Iterable
from dataclasses import dataclass

from ...core.base.timeline import SECOND
from ..lines import Line, queue_of
from .rule import Advice, Following, QueueKey, Readers, Rule, Scene

_PATIENCE = SECOND // 2
_PATIENCE_AT_FIRST = SECOND // 20
"""With a program that has never given a buffer back."""


@dataclass
class _Supply:
    refilled: bool = False
    waiting: Line | None = None


class NothingQueued(Following[_Supply]):
    """Another thread may still queue one, so only a wait that is never answered counts."""

    kind = "nothing-queued"
    remedy = (
        "A driver works only on buffers that are queued. "
        "After DQBUF, give each one back with QBUF as soon as you are done with it."
    )

    def readers(self) -> Readers:
        return {
            "stream-on": lambda line: self.follow(line, _Supply()),
            "in-vain": self._waits,
            "QBUF": self._queued,
            "stream-off": self.settle_queue,
        }

    def _waits(self, line: Line) -> None:
        if line["empty"] and (supply := self.followed.get(queue_of(line))):
            supply.waiting = supply.waiting or line

    def _queued(self, line: Line) -> None:
        if supply := self.followed.get(queue_of(line)):
            supply.refilled, supply.waiting = True, None

    def verdict(self, state: _Supply) -> Advice | None:
        waited = self.scene.now - state.waiting["time"] if state.waiting else 0
        if not state.waiting or waited < (_PATIENCE if state.refilled else _PATIENCE_AT_FIRST):
            return None
        problem = "The program waited for a buffer while none was queued, and queued none later."
        return self.about(state.waiting, problem)


@dataclass
class _Start:
    refusal: str = ""
    waited: Line | None = None


class NotStreaming(Following[_Start]):
    kind = "not-streaming"
    remedy = "Frames begin with STREAMON. Call it after the first QBUFs, and check its result."

    def readers(self) -> Readers:
        return {
            "REQBUFS": self._requested,
            "refused": self._refused,
            "poll-failed": self._waits,
            "stream-on": lambda line: self.followed.pop(queue_of(line), None),
            "close": self.closed,
        }

    def _requested(self, line: Line) -> None:
        self.settle_queue(line)
        if line["answer"]["count"]:
            self.follow(line, _Start())

    def _refused(self, line: Line) -> None:
        if line["call"] == "DQBUF" and line["errno"] == "EINVAL":
            self._waits(line)
        elif line["call"] == "STREAMON":
            for start in self.of_handle(line):
                start.refusal, start.waited = line["errno"], None

    def _waits(self, line: Line) -> None:
        for start in self.of_handle(line):
            start.waited = start.waited or line

    def verdict(self, state: _Start) -> Advice | None:
        # A codec's sides start one after the other, and a stream may end before the second does.
        if not state.waited or self.scene.is_codec(state.waited["node"]):
            return None
        cause = f"had failed with {state.refusal}" if state.refusal else "was never called"
        return self.about(state.waited, f"The program waited for a frame, but STREAMON {cause}.")


@dataclass
class _Tries:
    last: Line | None = None
    count: int = 0


class GaveUp(Following[_Tries]):
    """Those that try without end get other advice."""

    kind = "eagain-is-no-error"
    remedy = (
        "With O_NONBLOCK, EAGAIN means that the frame is not there yet. "
        "Wait in poll() and call DQBUF again, or open the node without that flag."
    )

    def readers(self) -> Readers:
        return {
            "stream-on": self._on,
            "refused": self._refused,
            "DQBUF": lambda line: self.followed.pop(queue_of(line), None),
            "in-vain": lambda line: self.followed.pop(queue_of(line), None),
            "stream-off": self.settle_queue,
        }

    def _on(self, line: Line) -> None:
        if "CAPTURE" in line["type"] and not self.scene.is_codec(line["node"]):
            self.follow(line, _Tries())

    def _refused(self, line: Line) -> None:
        if (line["call"], line["errno"]) == ("DQBUF", "EAGAIN"):
            for tries in self.of_handle(line):
                tries.last, tries.count = line, tries.count + 1

    def verdict(self, state: _Tries) -> Advice | None:
        if not state.last or state.count >= 50 or self.scene.now - state.last["time"] > _PATIENCE:
            return None
        return self.about(state.last, "DQBUF got EAGAIN, and the stream ended without one frame.")

    def suspected(self) -> Iterable[Advice]:
        return ()


class WrongBuffer(Rule):
    kind = "wrong-buffer"
    remedy = "The driver chooses the buffer. Use and queue the one whose index DQBUF gave."

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._held: dict[QueueKey, list[int]] = {}

    def readers(self) -> Readers:
        return {
            "stream-on": self._on,
            "DQBUF": lambda line: self._held.get(queue_of(line), []).append(
                line["answer"]["index"]
            ),
            "QBUF": self._queued,
            "refused": self._refused,
            "stream-off": lambda line: self._held.pop(queue_of(line), None),
        }

    def _on(self, line: Line) -> None:
        if (
            line["io"].isupper()
            and "CAPTURE" in line["type"]
            and len(line["queued"]) == line["buffers"]
        ):
            self._held[queue_of(line)] = []

    def _queued(self, line: Line) -> None:
        if (index := line["request"]["index"]) in (held := self._held.get(queue_of(line), [])):
            held.remove(index)

    def _refused(self, line: Line) -> None:
        if (line["call"], line["errno"]) == ("QBUF", "EINVAL") and "request" in line:
            held, index = self._held.get(queue_of(line)), line["request"]["index"]
            if held and index not in held:
                problem = f"DQBUF gave buffer {held[-1]}, but QBUF was called for buffer {index}."
                self.report(self.about(line, problem))


class SameOffset(Rule):
    kind = "same-offset"
    remedy = "Call QUERYBUF for each index, and map each buffer at the m.offset that it gives."

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._mapped: dict[int, collections.Counter[int]] = {}
        """By handle: how many mappings each offset has."""

    def readers(self) -> Readers:
        return {
            "mmap": self._maps,
            "munmap": self._unmaps,
            "stream-on": self._on,
            "REQBUFS close": lambda line: self._mapped.pop(line["handle"], None),
        }

    def _maps(self, line: Line) -> None:
        self._mapped.setdefault(line["handle"], collections.Counter())[
            line["request"]["offset"]
        ] += 1

    def _unmaps(self, line: Line) -> None:
        if line["handle"] in self._mapped:
            self._mapped[line["handle"]] -= collections.Counter([line["request"]["offset"]])

    def _on(self, line: Line) -> None:
        mapped, count = self._mapped.get(line["handle"], collections.Counter()), line["buffers"]
        if line["io"] == "MMAP" and count > 1 and [*mapped.values()] == [count]:
            problem = (
                f"mmap() was called {count} times with the offset {next(iter(mapped)):#x}, "
                f"so the program sees only one of its {count} buffers."
            )
            self.report(self.about(line, problem))
