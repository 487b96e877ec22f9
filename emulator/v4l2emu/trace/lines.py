"""What a line of a trace holds. docs/tracing.md describes the format."""

import re
from collections.abc import Callable
from typing import Any, TypeAlias

FORMAT = "v4l2emu-trace"
VERSION = 1

Line: TypeAlias = dict[str, Any]
Reader: TypeAlias = Callable[[Line], None]
"""Is given every line, in order. It must not change them."""


_QUEUE = {"handle": int, "type": str}
CALL_KEYS: dict[str, type] = {"time": int, "node": str, "handle": int, "call": str}
OPTIONAL_KEYS: dict[str, type] = {
    **dict.fromkeys(["request", "answer"], dict),
    **dict.fromkeys(["errno", "reason", "source", "signal", "setting", "reception"], str),
    **dict.fromkeys(["waited", "input"], int),
}
NOTE_KEYS: dict[str, dict[str, type]] = {
    "node": {"card": str, "driver": str, "kernel": str, "kind": str, "paced": bool},
    "stream-on": _QUEUE
    | {"pixelformat": str, "width": int, "height": int, "interval": str, "buffers": int}
    | {"io": str, "queued": list, "digital": bool, "source_change": bool},
    "stream-off": _QUEUE,
    "frame": _QUEUE
    | {"index": int, "sequence": int, "timestamp": int, "bytesused": int, "damaged": bool},
    "lost": _QUEUE | {"sequence": int, "count": int},
    "signal": {"input": int, "signal": str, "reception": str, "current": bool},
    "unplug": {},
    "replug": {},
    "poll-started-io": {"handle": int},
    "poll-failed": {"handle": int, "reason": str},
    "in-vain": _QUEUE | {"reason": str, "empty": bool},
    "fault": {"rule": str, "do": list},
    "fault-skipped": {"reason": str},
    "stream-size": _QUEUE | {"width": int, "height": int, "frame": str},
    "unconverted": {"index": int, "reason": str},
    "departure": {"line": int, "reason": str},
    "status": {},
}
"""The keys that each kind of note must have, beside `time`, `node` and `note`."""

_LISTINGS = re.compile(r"(SUBDEV_)?ENUM.*")


def queue_of(line: Line) -> tuple[str, int, str]:
    """The node, the owner and the type of the queue that a note or a buffer call is about."""
    return line["node"], line["handle"], line["type"] if "note" in line else line["request"]["type"]


def is_routine(line: Line) -> bool:
    """Whether a refusal is only the API's way to say "no more" or "not yet"."""
    call, errno, request = line["call"], line["errno"], line.get("request", {})
    if errno == "EINVAL":
        if _LISTINGS.fullmatch(call):
            return bool(request.get("index"))
        return call == "QUERYMENU" or (call.startswith("QUERY") and "NEXT" in request.get("id", ""))
    return errno == "EAGAIN" or (call, errno) == ("DQEVENT", "ENOENT")


def seconds_of(fraction: str) -> float:
    """The value of "1001/30000". It is 0 where the denominator is."""
    numerator, denominator = map(int, fraction.split("/"))
    return numerator / denominator if denominator else 0.0
