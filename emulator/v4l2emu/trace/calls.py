"""The calls of a trace, for tests to look at."""

import errno
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class TracedCall:
    """One call. `request` and `answer` are in the words of the trace file."""

    time: int
    """Monotonic nanoseconds at its end."""
    node: str
    handle: int
    call: str
    """An ioctl's name without VIDIOC_, or open, close, read, write, mmap or munmap."""
    request: Mapping[str, Any]
    answer: Mapping[str, Any]
    errno: int
    """0 if it succeeded."""
    reason: str


def traced_calls(lines: Iterable[Mapping[str, Any]]) -> tuple[TracedCall, ...]:
    return tuple(
        TracedCall(
            line["time"],
            line["node"],
            line["handle"],
            line["call"],
            line.get("request", {}),
            line.get("answer", {}),
            getattr(errno, line.get("errno", ""), 0),
            line.get("reason", ""),
        )
        for line in lines
        if "call" in line
    )
