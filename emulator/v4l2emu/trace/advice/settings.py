"""Settings that did not come about: refused, upside down, or undone by the next."""

from ..lines import Line, queue_of, seconds_of
from ..wording import rate
from .adjustments import intervals_of, pix_of
from .rule import Advice, Following, Readers, Rule, Scene

_USUAL_RATES = 5, 7.5, 10, 12, 15, 20, 24, 25, 30, 50, 60, 90, 120


def _gist(format: Line) -> tuple[object, ...]:
    return tuple(map(pix_of(format).get, ("pixelformat", "width", "height")))


class FormatRefused(Rule):
    """By handle, since a wrong type is among the causes."""

    kind = "format-refused"
    remedy = "Check the result of S_FMT. To go on without it, take the format from G_FMT."

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._known: dict[int, tuple[object, ...]] = {}
        self._refused: dict[int, Line] = {}

    def readers(self) -> Readers:
        return {"G_FMT S_FMT": self._told, "called": self._called, "close": self._closed}

    def _told(self, line: Line) -> None:
        self._known[line["handle"]] = _gist(line["answer"])
        self._refused.pop(line["handle"], None)

    def _closed(self, line: Line) -> None:
        self._known.pop(line["handle"], None)
        self._refused.pop(line["handle"], None)

    def _called(self, line: Line) -> None:
        call, handle = line["call"], line["handle"]
        if call == "S_FMT" and "errno" in line:
            # To be refused the format that it has does a program no harm.
            if _gist(line.get("request", {})) != self._known.get(handle):
                self._refused[handle] = line
        elif call in ("STREAMON", "read", "write") and (refusal := self._refused.pop(handle, None)):
            problem = (
                f"S_FMT failed with {refusal['errno']} ({refusal.get('reason', '')}), "
                f"and the program went on to {call} without asking for the format."
            )
            self.report(self.about(refusal, problem))


class IntervalInverted(Rule):
    kind = "interval-inverted"
    remedy = (
        "timeperframe is in seconds: for 30 frames/s, the numerator is 1 and the denominator 30."
    )

    def readers(self) -> Readers:
        return {"S_PARM": self._set}

    def _set(self, line: Line) -> None:
        asked, granted = intervals_of(line)
        if granted < asked / 2 and any(abs(asked / usual - 1) < 0.002 for usual in _USUAL_RATES):
            problem = f"S_PARM asked for one frame in {asked:.4g} seconds, and got {rate(granted)}."
            self.report(self.about(line, problem))


class IntervalUndone(Following[tuple[float, bool]]):
    """Keeps the interval that was granted, and whether S_FMT came after."""

    kind = "interval-undone"
    remedy = "Each format and size has its own rates. Call S_FMT first, and S_PARM after it."

    def readers(self) -> Readers:
        return {
            "S_PARM": lambda line: self.follow(line, (intervals_of(line)[1], False)),
            "S_FMT": self._format_set,
            "G_PARM": self._asked,
            "stream-on": self._on,
            "close": self.closed,
        }

    def _format_set(self, line: Line) -> None:
        if state := self.followed.get(queue_of(line)):
            self.follow(line, (state[0], True))

    def _asked(self, line: Line) -> None:
        if self.followed.get(queue_of(line), (0, False))[1]:
            del self.followed[queue_of(line)]

    def _on(self, line: Line) -> None:
        granted, format_set = self.followed.pop(queue_of(line), (0, False))
        if format_set and granted and (true := seconds_of(line["interval"])) != granted:
            problem = f"S_PARM set {rate(granted)}, but a later S_FMT changed that to {rate(true)}."
            self.report(self.about(line, problem))

    def verdict(self, state: tuple[float, bool]) -> Advice | None:
        return None
