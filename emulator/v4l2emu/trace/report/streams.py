"""What the report keeps of one stream, however long it runs."""

import collections
import enum
from dataclasses import dataclass
from typing import NamedTuple

from ...core.base.timeline import SECOND
from ..lines import Line, seconds_of

_MOST_BUCKETS = 240
_STEPS_IN_A_WINDOW = 120
_STEPS_BEFORE_AN_INCIDENT = 45
_MOST_WINDOWS = 5
_MOST_BUFFERS = 64


class State(enum.Enum):
    PROGRAM = "with the program"
    QUEUED = "queued"
    DONE = "done"
    DAMAGED = "done, with ERROR"


class Step(NamedTuple):
    """A buffer changes its state."""

    time: int
    buffer: int
    before: State
    after: State
    sequence: int | None


@dataclass
class Window:
    """A stretch of the stream in full detail."""

    title: str
    start: int
    states: dict[int, State]
    """At some moment inside it, so all along for a buffer that takes no step."""
    steps: list[Step]
    end: int | None = None


@dataclass(slots=True)
class Bucket:
    """The frames of a stretch of time. The intervals are those that end at them."""

    frames: int = 0
    total: int = 0
    longest: int = 0
    missing: int = 0

    def add(self, other: "Bucket") -> None:
        self.frames += other.frames
        self.total += other.total
        self.longest = max(self.longest, other.longest)
        self.missing += other.missing


class Stream:
    def __init__(self, start: Line, number: int, stamps_are_copied: bool) -> None:
        self.start, self.number = start, number
        self.node: str = start["node"]
        self.began: int = start["time"]
        self.ended = self.began
        self.interval = round(seconds_of(start["interval"]) * SECOND)
        self.frames = self.lost = self.damaged = 0
        self.buckets: dict[int, Bucket] = {}
        self.bucket_width = max(self.interval, SECOND // 1000)
        # Frames then fall into the middle of buckets, where rounding cannot move them.
        self.first_bucket = self.began - self.bucket_width // 2
        self._clock = "time" if stamps_are_copied else "timestamp"
        self._last: Line | None = None
        self._gap = 0
        # The buffers of read() and write() are the kernel's own.
        self.has_buffers = start["io"] not in ("read", "write")
        self._states = dict.fromkeys(range(min(start["buffers"], _MOST_BUFFERS)), State.PROGRAM)
        self._states |= dict.fromkeys(map(int, start["queued"][:_MOST_BUFFERS]), State.QUEUED)
        self._recent = collections.deque[Step](maxlen=_STEPS_IN_A_WINDOW)
        self.windows = [Window("The start", self.began, dict(self._states), [])]
        self.first_incident: Window | None = None

    def step(self, time: int, buffer: int, state: State, sequence: int | None = None) -> None:
        if buffer not in self._states and len(self._states) >= _MOST_BUFFERS:
            return
        step = Step(time, buffer, self._states.get(buffer, State.PROGRAM), state, sequence)
        self._states[buffer] = state
        self._recent.append(step)
        window = self.windows[-1]
        if window.end is None:
            window.steps.append(step)
            if len(window.steps) >= _STEPS_IN_A_WINDOW:
                window.end = time

    def incident(self, title: str) -> None:
        """Keep what happens around now, unless that is being done."""
        if self.windows[-1].end is not None and len(self.windows) < _MOST_WINDOWS:
            steps = list(self._recent)[-_STEPS_BEFORE_AN_INCIDENT:]
            self.windows.append(Window(title, steps[0].time, dict(self._states), steps))
        self.first_incident = self.first_incident or self.windows[-1]

    def lose(self, line: Line) -> None:
        self._gap += line["count"]

    def frame(self, line: Line) -> None:
        last, self._last = self._last, line
        self.frames += 1
        if line["damaged"]:
            self.damaged += 1
            self.incident("Around a damaged frame")
        if last:
            # The count wraps, and two fields share a number.
            skipped = (line["sequence"] - last["sequence"] - 1) % 2**32
            missing = max(self._gap, skipped if skipped < 2**31 else 0)
            self.lost += self._gap
            if missing:
                self.incident("Around missing frames")
            interval = max(0, line[self._clock] - last[self._clock])
            self._bucket(line["time"]).add(Bucket(1, interval, interval, missing))
        self._gap = 0
        state = State.DAMAGED if line["damaged"] else State.DONE
        self.step(line["time"], line["index"], state, line["sequence"])

    def _bucket(self, time: int) -> Bucket:
        while (index := max(0, time - self.first_bucket) // self.bucket_width) >= _MOST_BUCKETS:
            narrow, self.buckets = self.buckets, {}
            self.bucket_width *= 2
            for place, bucket in narrow.items():
                self.buckets.setdefault(place // 2, Bucket()).add(bucket)
        if index not in self.buckets:
            self.buckets[index] = Bucket()
        return self.buckets[index]

    def end(self, time: int) -> None:
        self.ended = time
        last = self.windows[-1]
        if last.end is None:
            last.end = time
        elif self._recent[-1] is not last.steps[-1] or time - last.end > SECOND // 10:
            steps = list(self._recent)
            self.windows.append(Window("The end", steps[0].time, self._states, steps, time))

    @property
    def whole(self) -> Bucket:
        whole = Bucket()
        for bucket in self.buckets.values():
            whole.add(bucket)
        return whole
