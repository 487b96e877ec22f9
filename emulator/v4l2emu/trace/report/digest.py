"""All that the report shows, gathered in one pass. Its size does not grow with the trace."""

import collections
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

from ..advice import Adviser
from ..lines import Line, is_routine, queue_of
from ..rows import Row, Rows, Tone
from ..wording import note_of, request_of
from .streams import State, Stream

_T = TypeVar("_T")

_MOST_REFUSALS = 200
_NEGOTIATING = (
    *("S_", "SUBDEV_S_", "TRY_FMT", "QUERYSTD", "QUERY_DV_TIMINGS", "SUBSCRIBE_EVENT", "DQEVENT"),
    *("REQBUFS", "CREATE_BUFS", "STREAMON", "STREAMOFF"),
)
_STATE_AFTER = {"QBUF": State.QUEUED, "DQBUF": State.PROGRAM}


class Ends(Generic[_T]):
    """The first and the last items of a long series."""

    def __init__(self, first: int, last: int) -> None:
        self.first: list[_T] = []
        self.last = collections.deque[_T](maxlen=last)
        self.count = 0
        self._room = first

    def add(self, item: _T) -> None:
        self.count += 1
        (self.first if len(self.first) < self._room else self.last).append(item)

    @property
    def left_out(self) -> int:
        return self.count - len(self.first) - len(self.last)

    def __iter__(self) -> Iterator[_T]:
        yield from self.first
        yield from self.last


@dataclass
class Refused:
    """The calls of one name that got one errno on one node. The texts are of the first."""

    time: int
    node: str
    call: str
    request: str
    errno: str
    reason: str
    routine: bool
    count: int = 0


@dataclass(frozen=True)
class Change:
    """What a node's current input has from now on."""

    time: int
    node: str
    signal: str
    usable: bool
    text: str


class Digest:
    """A reader of lines. Call `finish` after the last."""

    def __init__(self) -> None:
        self.began = self.ended = 0
        self.calls = self.frames = self.lost = self.refused = 0
        self.nodes: dict[str, Line] = {}
        self.used: set[str] = set()
        self.adviser = Adviser()
        self.rows = Ends[Row](1000, 500)
        self.negotiation = Ends[Row](100, 50)
        self.changes = Ends[Change](150, 50)
        self.streams = Ends[Stream](8, 4)
        self.refusals: dict[tuple[str, str, str, bool], Refused] = {}
        self._folder = Rows(self._row)
        self._running: dict[tuple[str, int, str], Stream] = {}
        self._signals: dict[str, tuple[str, bool]] = {}
        self._empty = True

    def __call__(self, line: Line) -> None:
        if self._empty:
            self.began, self._empty = line["time"], False
        if line["time"] > self.ended:
            self.ended = line["time"]
        self.adviser(line)
        self._folder(line)
        if "note" in line:
            self._note(line)
            return
        self.calls += 1
        self.used.add(line["node"])
        if "errno" in line:
            self._refusal(line)
        elif (state := _STATE_AFTER.get(line["call"])) and (
            stream := self._running.get(queue_of(line))
        ):
            stream.step(line["time"], int(line["answer"]["index"]), state)

    def finish(self) -> None:
        self._folder.flush()
        for key in list(self._running):
            self._stop(key, self.ended)

    def receiver(self, node: str) -> str:
        return str(self.nodes.get(node, {}).get("source", node))

    def _row(self, row: Row) -> None:
        self.rows.add(row)
        if row.call.startswith(_NEGOTIATING) and row.tone is not Tone.ROUTINE:
            self.negotiation.add(row)

    def _refusal(self, line: Line) -> None:
        routine = is_routine(line)
        self.refused += not routine
        node, call, errno = line["node"], line["call"], line["errno"]
        key = node, call, errno, routine
        if key not in self.refusals and len(self.refusals) < _MOST_REFUSALS:
            request, reason = request_of(line), line.get("reason", "")
            self.refusals[key] = Refused(line["time"], node, call, request, errno, reason, routine)
        if key in self.refusals:
            self.refusals[key].count += 1

    def _stop(self, key: tuple[str, int, str], time: int) -> None:
        if stream := self._running.pop(key, None):
            stream.end(time)
            self.lost += stream.lost

    def _note(self, line: Line) -> None:
        kind, node = line["note"], line["node"]
        if kind in ("frame", "lost"):
            self.frames += kind == "frame"
            if stream := self._running.get(queue_of(line)):
                stream.frame(line) if kind == "frame" else stream.lose(line)
        elif kind == "stream-on":
            self._stop(queue_of(line), line["time"])
            is_m2m = self.nodes.get(node, {}).get("kind", "").startswith("m2m")
            stream = self._running[queue_of(line)] = Stream(line, self.streams.count + 1, is_m2m)
            self.streams.add(stream)
            if "signal" in line and self._signals.get(self.receiver(node)) != _signal(line):
                # The program has chosen another input.
                self._change(line, self.receiver(node), f"input {line['input']} is streamed")
        elif kind == "stream-off":
            self._stop(queue_of(line), line["time"])
        elif kind == "node":
            self.nodes[node] = line
            if "signal" in line:
                self._signals[node] = _signal(line)
        elif kind in ("unplug", "replug") or (kind == "signal" and line["current"]):
            self._change(line, node, note_of(line))
            for stream in self._running.values():
                if self.receiver(stream.node) == node:
                    stream.incident("Around a change of the signal")

    def _change(self, line: Line, node: str, text: str) -> None:
        if line["note"] in ("signal", "stream-on"):
            self._signals[node] = _signal(line)
        signal, usable = self._signals.get(node, ("plugged in", True))
        if line["note"] == "unplug":
            signal, usable = "unplugged", False
        self.used.add(node)
        self.changes.add(Change(line["time"], node, signal, usable, text))

    def first_signal(self, node: str) -> Change | None:
        line = self.nodes.get(node, {})
        return Change(self.began, node, *_signal(line), "") if "signal" in line else None


def _signal(line: Line) -> tuple[str, bool]:
    return line["signal"], line["reception"] in ("locked", "mismatch")
