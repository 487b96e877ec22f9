"""The lines of a trace as rows to read, with repetitions folded."""

import collections
import enum
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ..core.base.timeline import SECOND
from . import wording
from .lines import Line, is_routine, queue_of

_BUFFER_CALLS = frozenset({"QBUF", "DQBUF", "read", "write"})
_FOR_EACH_BUFFER = frozenset({"QUERYBUF", "EXPBUF", "PREPARE_BUF", "QBUF", "mmap", "munmap"})
_LONGEST_FOLD = 2 * SECOND
_MOST_REMEMBERED = 256


class Tone(enum.Enum):
    CALL = "call"
    ROUTINE = "routine"
    """A refusal that means only "no more" or "not yet"."""
    REFUSAL = "refusal"
    NOTE = "note"
    FOLD = "fold"


class Row(NamedTuple):
    time: int
    """Nanoseconds since the start of the trace."""
    who: str
    tone: Tone
    call: str
    request: str
    """Or all the text of a row that is no call."""
    outcome: str = ""
    changes: str = ""


@dataclass
class _Fold:
    since: int
    until: int = 0
    counts: collections.Counter[str] = field(default_factory=collections.Counter)
    frames: int = 0
    lost: int = 0
    damaged: int = 0

    def __str__(self) -> str:
        calls = ", ".join(f"{count:,} {name}" for name, count in self.counts.items())
        troubles = {"lost": self.lost, "damaged": self.damaged}
        frames = [wording.counted(self.frames, "frame")] if self.frames else []
        frames += [f"{count:,} {what}" for what, count in troubles.items() if count]
        return "; ".join(filter(None, [calls, ", ".join(frames)]))


class Rows:
    """A reader of lines, which hands each row to `show`.

    While a node streams, a call that says nothing new is only counted. So is a refusal that is
    repeated, and a call that is made for one buffer after another. The counts are shown before
    the next row, or after two seconds.
    """

    def __init__(self, show: Callable[[Row], None]) -> None:
        self._show = show
        self._start: int | None = None
        self._streams: collections.Counter[str] = collections.Counter()
        self._flowing: set[str] = set()
        """The nodes that pass frames, which is all that tells of a stream on a real device."""
        self._started: Line | None = None
        self._said: dict[tuple[object, ...], object] = {}
        self._in_a_row: set[tuple[object, ...]] = set()
        self._folds: dict[str, _Fold] = {}
        self._gaps: dict[tuple[str, int, str], int] = {}
        """Frames count as lost only between two that came, as in the report."""

    def __call__(self, line: Line) -> None:
        if self._start is None:
            self._start = line["time"]
        if "note" in line:
            self._note(line)
        else:
            self._call(line)

    def flush(self) -> None:
        """Show what has been counted."""
        folds, self._folds = self._folds, {}
        for node, fold in sorted(folds.items(), key=lambda item: item[1].until):
            if fold.counts or fold.lost or fold.damaged:
                self._show(Row(self._since_start(fold.until), node, Tone.FOLD, "", str(fold)))
            else:
                self._folds[node] = fold

    def _since_start(self, time: int) -> int:
        return time - (self._start or 0)

    def _fold(self, line: Line) -> _Fold:
        node, time = line["node"], line["time"]
        fold = self._folds.get(node)
        if fold and fold.counts and time - fold.since >= _LONGEST_FOLD:
            self.flush()
            fold = None
        if fold is None:
            fold = self._folds[node] = _Fold(time)
        fold.until = time
        return fold

    def _is_repeated(self, key: tuple[object, ...], gist: object) -> bool:
        if key in self._said and self._said[key] == gist:
            return True
        if len(self._said) >= _MOST_REMEMBERED:
            self._said.clear()
        self._said[key] = gist
        return False

    def _call(self, line: Line) -> None:
        call, node, errno = line["call"], line["node"], line.get("errno")
        key = node, None if call == "open" else line["handle"], call, errno
        streaming = self._streams[node] or node in self._flowing
        if errno:
            subject = None if call in _BUFFER_CALLS else line.get("request")
            repeated = self._is_repeated(key, (subject, line.get("reason")))
        elif call in _FOR_EACH_BUFFER and not (streaming and call == "QBUF"):
            repeated = key in self._in_a_row
            self._in_a_row.add(key)
        elif not streaming or call in ("open", "close"):
            repeated = False
        elif call in _BUFFER_CALLS:
            queue = line.get("request", {}).get("type")
            repeated = self._is_repeated((*key, queue), None)
        else:
            repeated = self._is_repeated(key, (line.get("request"), line.get("answer")))
        if repeated:
            self._fold(line).counts[f"{call} -> {errno}" if errno else call] += 1
        else:
            self._show_call(line)

    def _show_call(self, line: Line) -> None:
        tone, call = Tone.CALL, line["call"]
        if call in ("STREAMOFF", "close"):
            self._flowing.discard(line["node"])
        elif call in ("DQBUF", "read", "write") and "errno" not in line:
            self._flowing.add(line["node"])
        if call not in _FOR_EACH_BUFFER:
            self._in_a_row.clear()
        if "errno" in line:
            tone = Tone.ROUTINE if is_routine(line) else Tone.REFUSAL
            outcome = f"{line['errno']}: {line.get('reason', '')}"
        elif call == "STREAMON" and self._started:
            outcome, self._started = wording.stream_of(self._started), None
        else:
            outcome = wording.answer_of(line)
        changes = "" if "errno" in line else wording.changes_of(line)
        who, request = f"{line['node']}#{line['handle']}", wording.request_of(line)
        self.flush()
        self._show(Row(self._since_start(line["time"]), who, tone, call, request, outcome, changes))

    def _note(self, line: Line) -> None:
        kind, node = line["note"], line["node"]
        if kind == "frame":
            fold = self._fold(line)
            fold.frames += 1
            fold.damaged += line["damaged"]
            fold.lost += self._gaps.get(queue_of(line), 0)
            self._gaps[queue_of(line)] = 0
            return
        if kind == "lost":
            if queue_of(line) in self._gaps:
                self._gaps[queue_of(line)] += line["count"]
            return
        if kind in ("stream-on", "stream-off", "signal", "replug"):
            self._said = {key: gist for key, gist in self._said.items() if key[0] != node}
        if kind == "stream-off":
            self._gaps.pop(queue_of(line), None)
            self._streams[node] = max(0, self._streams[node] - 1)
            self.flush()
            self._folds.pop(node, None)
            return
        if kind == "stream-on":
            self._streams[node] += 1
            if line["io"] not in ("read", "write"):
                self._started = line  # STREAMON comes next, and tells it.
                return
        text = wording.note_of(line)
        if self._is_repeated((node, kind, line.get("rule")), text):
            self._fold(line).counts[kind] += 1
        else:
            self.flush()
            self._show(Row(self._since_start(line["time"]), node, Tone.NOTE, "", text))
