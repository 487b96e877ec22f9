"""A driver changes a request to what it can do, and succeeds. These programs did not look."""

from dataclasses import dataclass, field
from typing import Any

from v4l2kit.pixels import PIXEL_FORMATS

from ...core.base.timeline import SECOND
from ..lines import Line, queue_of, seconds_of
from ..wording import rate
from .rule import Advice, Following, Readers, Rule

_FRAMES_TO_TELL_A_PACE = 20


@dataclass
class _Format:
    line: Line
    change: str
    asked: set[int]
    granted: int
    """The bytes of a frame's first plane."""
    evidence: str = ""


def pix_of(format: dict[str, Any]) -> dict[str, Any]:
    pix = format.get("pix") or format.get("pix_mp") or {}
    return pix | next(iter(pix.get("plane_fmt", ())), {})


def _name(pix: dict[str, Any]) -> str:
    padded = f" with {pix['bytesperline']} bytes a line" if pix.get("bytesperline") else ""
    return f"{pix['pixelformat']} {pix['width']}x{pix['height']}{padded}"


class FormatIgnored(Following[_Format]):
    """Shown by a size that is exactly that of a frame as the program asked for it."""

    kind = "format-ignored"
    remedy = "Take width, height, pixelformat, bytesperline and sizeimage from S_FMT's answer."

    def readers(self) -> Readers:
        return {
            "S_FMT": self._set,
            "called": self._called,
            "stream-size": self._superseded,
            "close": self.closed,
        }

    def _superseded(self, line: Line) -> None:
        """A decoder has chosen another format by itself."""
        for key in [key for key in self.followed if key[0] == line["node"]]:
            self.settle(key)

    def _set(self, line: Line) -> None:
        key, asked, granted = queue_of(line), pix_of(line["request"]), pix_of(line["answer"])
        self.settle(key)
        layout = PIXEL_FORMATS.get(asked.get("pixelformat", ""))
        if not (layout and layout.packings and granted and asked["width"] and asked["height"]):
            return
        # The stride may be meant, or be left over from G_FMT.
        sizes = {
            layout.plane_sizes(asked["width"], asked["height"], [stride])[0].sizeimage
            for stride in (asked.get("bytesperline", 0), 0)
        }
        if sizes := sizes - {granted["sizeimage"]}:
            change = f"S_FMT changed {_name(asked)} to {_name(granted)}"
            self.followed[key] = _Format(line, change, sizes, granted["sizeimage"])

    def _called(self, line: Line) -> None:
        if not self.followed or line["call"] not in ("QBUF", "mmap", "read", "write"):
            return
        call, request = line["call"], line.get("request", {})
        for (_, handle, type), format in self.followed.items():
            if handle != line["handle"] or request.get("type", type) != type:
                continue
            sends, plane = "OUTPUT" in type, request.get("items", [request])[0]
            if call == "QBUF":
                own_memory = request.get("memory") != "MMAP"
                name = "bytesused" if sends and plane.get("bytesused") else "length" * own_memory
            else:
                name = "length" if call == "mmap" else "count" * (sends == (call == "write"))
            # More room than is needed does no harm, and may be meant.
            size = plane.get(name)
            if size in format.asked and (
                size < format.granted or call == "write" or name == "bytesused"
            ):
                format.evidence = f"{call} had a {name} of {size}"

    def verdict(self, state: _Format) -> Advice | None:
        problem = (
            f"{state.change}, which takes {state.granted} bytes. "
            f"Yet {state.evidence}, the size that was asked for."
        )
        return self.about(state.line, problem) if state.evidence else None


@dataclass
class _Interval:
    line: Line
    asked: float
    granted: float
    frames: int = 0
    """Those since the queue first ran empty: from then on, the program sets the pace."""
    first: int = 0
    last: int = 0
    starved: bool = False


def _parm(fields: dict[str, Any]) -> dict[str, Any]:
    parm: dict[str, Any] = fields.get("capture") or fields["output"]
    return parm


def intervals_of(line: Line) -> tuple[float, float]:
    asked, granted = (seconds_of(_parm(line[key])["timeperframe"]) for key in ("request", "answer"))
    return asked, granted


class IntervalIgnored(Following[_Interval]):
    """Shown by a program that keeps the pace that it asked for, while the card is faster."""

    kind = "interval-ignored"
    remedy = "Take timeperframe from S_PARM's answer, and let poll() or DQBUF set the pace."

    def readers(self) -> Readers:
        return {
            "S_PARM": self._set,
            "lost": self._lost,
            "frame": self._frame,
            "stream-off": self.settle_queue,
            "close": self.closed,
        }

    def _set(self, line: Line) -> None:
        self.settle_queue(line)
        asked, granted = intervals_of(line)
        if granted and asked > 1.1 * granted:
            self.followed[queue_of(line)] = _Interval(line, asked, granted)

    def _lost(self, line: Line) -> None:
        if interval := self.followed.get(queue_of(line)):
            interval.starved = True

    def _frame(self, line: Line) -> None:
        if self.followed and (interval := self.followed.get(queue_of(line))) and interval.starved:
            interval.first = interval.first if interval.frames else line["time"]
            interval.frames, interval.last = interval.frames + 1, line["time"]

    def verdict(self, state: _Interval) -> Advice | None:
        if state.frames < _FRAMES_TO_TELL_A_PACE:
            return None
        pace = (state.last - state.first) / (state.frames - 1) / SECOND
        if abs(pace / state.asked - 1) > 0.04:
            return None
        problem = (
            f"S_PARM changed {rate(state.asked)} to {rate(state.granted)}, "
            f"yet the program kept a pace of {rate(pace)}."
        )
        return self.about(state.line, problem)


@dataclass
class _Count:
    line: Line
    asked: int
    granted: int
    queued: set[int] = field(default_factory=set)
    dequeued: int = 0
    overrun: str = ""
    probed: bool = False
    """QUERYBUF went one past the end, which is also a way to count the buffers."""


class CountIgnored(Following[_Count]):
    kind = "buffer-count-ignored"
    remedy = "Take count from the answer of REQBUFS: a driver may grant fewer buffers, or more."

    def readers(self) -> Readers:
        return {
            "REQBUFS": self._requested,
            "QBUF": self._queued,
            "DQBUF": self._dequeued,
            "refused": self._refused,
            "close": self.closed,
        }

    def _requested(self, line: Line) -> None:
        self.settle_queue(line)
        asked, granted = int(line["request"]["count"]), int(line["answer"]["count"])
        if asked != granted:
            self.followed[queue_of(line)] = _Count(line, asked, granted)

    def _queued(self, line: Line) -> None:
        if self.followed and (count := self.followed.get(queue_of(line))):
            count.queued.add(line["request"]["index"])

    def _dequeued(self, line: Line) -> None:
        if self.followed and (count := self.followed.get(queue_of(line))):
            count.dequeued += 1

    def _refused(self, line: Line) -> None:
        call = line["call"]
        if call not in ("QUERYBUF", "QBUF", "PREPARE_BUF", "EXPBUF") or "request" not in line:
            return
        count, index = self.followed.get(queue_of(line)), line["request"]["index"]
        if count and line["errno"] == "EINVAL" and count.granted <= index < count.asked:
            probe = call == "QUERYBUF" and index == count.granted
            if not count.overrun or (count.probed and not probe):
                count.overrun, count.probed = f"{call} was called for buffer {index}", probe

    def verdict(self, state: _Count) -> Advice | None:
        asked, granted, line = state.asked, state.granted, state.line
        change = f"REQBUFS granted {granted} buffers for the {asked} that were asked for"
        if state.overrun and not (state.probed and state.queued):
            return self.about(line, f"{change}, yet {state.overrun}.")
        # An output may well get by with the buffers that come back.
        captured = state.dequeued > asked and "CAPTURE" in line["request"]["type"]
        if asked < granted and captured and len(state.queued) == asked:
            return self.about(line, f"{change}, yet only {asked} of them were ever queued.")
        return None


class ParmUnsupported(Rule):
    kind = "parm-unsupported"
    remedy = "Set timeperframe only where the capability that G_PARM gives has TIMEPERFRAME."

    def readers(self) -> Readers:
        return {"S_PARM": self._set}

    def _set(self, line: Line) -> None:
        asked, granted = intervals_of(line)
        capable = "TIMEPERFRAME" in _parm(line["answer"])["capability"]
        # To hand back the interval that G_PARM gave, with other changes, is no mistake.
        if asked and asked != granted and not capable:
            stayed = f"it stayed at {rate(granted)}" if granted else "nothing changed"
            problem = (
                f"S_PARM asked for {rate(asked)} of a node whose rate cannot be set. "
                f"It succeeded, and {stayed}."
            )
            self.report(self.about(line, problem))
