"""Calls that are made carelessly: dirty structs, busy loops, and a poll that comes too early."""

from collections.abc import Iterator
from typing import Any

from ..lines import Line
from .rule import Readers, Rule, Scene

# Here the API leaves the zeroing to the driver.
_CLEARED_BY_DRIVER = frozenset(
    {"ENUM_FMT", "ENUMINPUT", "ENUMOUTPUT", "ENUMSTD", "QUERYCTRL", "QUERYMENU", "G_FMT", "G_PARM"}
    | {"G_DV_TIMINGS"}
)
# Elsewhere a union is only room for the answer.
_PASS_A_UNION = frozenset({"S_FMT", "TRY_FMT", "CREATE_BUFS", "S_PARM", "S_DV_TIMINGS"})
_ANSWERS = {"ENUM_DV_TIMINGS": "timings", "DV_TIMINGS_CAP": "bt"}
_BUFFER_CALLS = frozenset({"QBUF", "DQBUF"})

_RETRIED = frozenset({"EAGAIN", "ENODEV", "ENOENT"})
_AT_ONCE = 1_000_000
_SPIN = 50


def _dirty(fields: dict[str, Any], padding: bool, path: str = "") -> Iterator[str]:
    for name, value in fields.items():
        if name.startswith("reserved"):
            yield f"the field {path}{name}"
        elif name == "padding" and padding:
            yield "the rest of its union"
        elif isinstance(value, dict):
            yield from _dirty(value, padding, f"{path}{name}.")
        elif name in ("items", "plane_fmt"):
            for index, item in enumerate(value):
                yield from _dirty(item, False, f"{path}{name}[{index}].")


class ReservedFields(Rule):
    kind = "reserved-fields"
    remedy = (
        "Clear the whole struct before you fill it in: "
        "later kernels give these bytes a meaning, and some drivers refuse them."
    )

    def readers(self) -> Readers:
        return {"called": self._called}

    def _called(self, line: Line) -> None:
        call, request = line["call"], line.get("request")
        if not request or call in _CLEARED_BY_DRIVER:
            return
        if call in _BUFFER_CALLS and "reserved2" not in request and "items" not in request:
            return
        if call in _ANSWERS:
            request = {name: value for name, value in request.items() if name != _ANSWERS[call]}
        if place := next(_dirty(request, call in _PASS_A_UNION), None):
            self.report(self.about(line, f"{call} was called without zeroing {place}."), call)


class Spinning(Rule):
    kind = "spinning"
    remedy = (
        "That takes a whole core. After EAGAIN or ENOENT, wait in poll(). "
        "After ENODEV, close the handle: it will never work again."
    )

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._runs: dict[tuple[str, str], tuple[Line, int]] = {}

    def readers(self) -> Readers:
        return {"refused": self._refused, "DQBUF DQEVENT read write": self._succeeded}

    def _succeeded(self, line: Line) -> None:
        self._runs.pop((line["node"], line["call"]), None)

    def _refused(self, line: Line) -> None:
        call, errno = line["call"], line["errno"]
        # A program can make up any number of unknown ioctls.
        if errno not in _RETRIED or call.startswith("0x"):
            return
        last, count = self._runs.get((line["node"], call), (line, 0))
        same = last.get("request") == line.get("request") and last["errno"] == errno
        pause = line["time"] - line.get("waited", 0) - last["time"]
        if not same:
            count = 0
        elif pause >= _AT_ONCE and count < _SPIN:
            count //= 2  # It may have slept, or only have lost the processor for a moment.
        count += 1
        self._runs[line["node"], call] = line, count
        if count == _SPIN:
            problem = f"{call} got {errno} and was called again at once, {_SPIN} times or more."
            self.report(self.about(line, problem), f"{call} {errno}")


class PollStartedIo(Rule):
    kind = "poll-before-buffers"
    remedy = "Until REQBUFS has been called, poll only for POLLPRI."

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._polled: set[int] = set()

    def readers(self) -> Readers:
        return {
            "poll-started-io": lambda line: self._polled.add(line["handle"]),
            "read write close": self._meant,
            "refused": self._refused,
        }

    def _meant(self, line: Line) -> None:
        self._polled.discard(line["handle"])

    def _refused(self, line: Line) -> None:
        call, busy = line["call"], line["errno"] == "EBUSY"
        if call in ("read", "write"):
            self._meant(line)
        elif busy and call in ("REQBUFS", "CREATE_BUFS") and line["handle"] in self._polled:
            problem = f"poll() without buffers started read() or write() I/O, so {call} got EBUSY."
            self.report(self.about(line, problem))
