"""A receiver that is not set to its signal, and changes of the signal that go unnoticed."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...core.base.timeline import SECOND
from ..lines import Line, queue_of
from .rule import Advice, Readers, Rule, Scene

_QUERIES = "QUERY_DV_TIMINGS QUERYSTD"
_TIME_TO_REACT = SECOND


class _OnStreams(Rule):
    """A rule about the streams that take a signal. Calls to their sub-device count as theirs."""

    def fed_by(
        self, line: Line, streams: Iterable[tuple[str, int, str]]
    ) -> list[tuple[str, int, str]]:
        receiver = self.scene.receiver(line["node"])
        return [key for key in streams if self.scene.receiver(key[0]) == receiver]


class WrongSetting(Rule):
    kind = "wrong-setting"
    remedy = (
        "A receiver does not follow its signal by itself. Before REQBUFS, call "
        "QUERY_DV_TIMINGS and S_DV_TIMINGS, or QUERYSTD and S_STD."
    )

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._asked: dict[str, int] = {}
        """By receiver: the handle that has queried the signal."""
        self._overtaken: dict[str, int] = {}
        """The same, where the signal has changed since: no program can win that race."""

    def readers(self) -> Readers:
        return {
            _QUERIES: self._queried,
            "signal": self._changed,
            "stream-on": self._on,
            "close": self._closed,
        }

    def _queried(self, line: Line) -> None:
        self._asked[line["node"]] = line["handle"]
        self._overtaken.pop(line["node"], None)

    def _changed(self, line: Line) -> None:
        if line["current"] and line["node"] in self._asked:
            self._overtaken[line["node"]] = self._asked.pop(line["node"])

    def _closed(self, line: Line) -> None:
        for handles in (self._asked, self._overtaken):
            if handles.get(line["node"]) == line["handle"]:
                del handles[line["node"]]

    def _on(self, line: Line) -> None:
        receiver = self.scene.receiver(line["node"])
        self._asked.pop(receiver, None)
        if self._overtaken.pop(receiver, None) is None and line.get("reception") == "mismatch":
            problem = (
                f"Streaming began with the input set to {line['setting']}, "
                f"but the signal was {line['signal']}."
            )
            self.report(self.about(line, problem))


class SourceChangeUnwatched(_OnStreams):
    """Digital sources change their mode all the time. An analog one counts once it has.

    So does one behind a sub-device, which is often left to another program.
    """

    kind = "source-change-unwatched"
    remedy = (
        "When the source changes its mode, frames stop or turn to garbage with no error. Call "
        "SUBSCRIBE_EVENT for SOURCE_CHANGE with the input's index as id, and poll for POLLPRI."
    )

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._subscriptions: dict[int, set[tuple[str, int]]] = {}
        self._unwatched: dict[tuple[str, int, str], tuple[Line, bool]] = {}
        """The start of each such stream, and whether it matters."""

    def readers(self) -> Readers:
        return {
            "SUBSCRIBE_EVENT": self._subscribed,
            "UNSUBSCRIBE_EVENT": self._unsubscribed,
            _QUERIES: self._queried,
            "refused": self._refused,
            "close": self._closed,
            "signal": self._changed,
            "stream-on": self._on,
            "stream-off": self._off,
        }

    def _subscribed(self, line: Line) -> None:
        request = line["request"]
        if request["type"] == "SOURCE_CHANGE":
            self._subscriptions.setdefault(line["handle"], set()).add((line["node"], request["id"]))
            for key in self.fed_by(line, self._unwatched):
                if self._is_watched(self._unwatched[key][0]):
                    del self._unwatched[key]

    def _unsubscribed(self, line: Line) -> None:
        request = line["request"]
        if request["type"] == "ALL":
            self._closed(line)
        elif request["type"] == "SOURCE_CHANGE" and line["handle"] in self._subscriptions:
            self._subscriptions[line["handle"]].discard((line["node"], request["id"]))

    def _closed(self, line: Line) -> None:
        self._subscriptions.pop(line["handle"], None)

    def _queried(self, line: Line) -> None:
        """To ask while streaming is the other way to notice."""
        for key in self.fed_by(line, self._unwatched):
            del self._unwatched[key]

    def _refused(self, line: Line) -> None:
        if line["call"] in _QUERIES.split():
            self._queried(line)
        elif line["call"] == "SUBSCRIBE_EVENT" and "request" in line:
            self._subscribed(line)  # The program did its part.

    def _is_watched(self, start: Line) -> bool:
        wanted = self.scene.receiver(start["node"]), start["input"]
        return any(wanted in each for each in self._subscriptions.values())

    def _on(self, line: Line) -> None:
        if line["source_change"] and "setting" in line and not self._is_watched(line):
            own = self.scene.receiver(line["node"]) == line["node"]
            self._unwatched[queue_of(line)] = line, line["digital"] and own

    def _changed(self, line: Line) -> None:
        if line["current"] and line["reception"] == "mismatch":
            for key in self.fed_by(line, self._unwatched):
                self._unwatched[key] = self._unwatched[key][0], True

    def _off(self, line: Line) -> None:
        start, matters = self._unwatched.pop(queue_of(line), (line, False))
        if matters:
            self.report(self._about(start))

    def suspected(self) -> Iterable[Advice]:
        return [self._about(start) for start, matters in self._unwatched.values() if matters]

    def _about(self, start: Line) -> Advice:
        problem = f"Input {start['input']} was streamed with no subscription to its SOURCE_CHANGE."
        return self.about(start, problem)


@dataclass
class _Stale:
    """A stream whose signal has become another than its setting."""

    node: str
    change: Line
    told: bool = False
    ended: int | None = None


class SourceChangeIgnored(_OnStreams):
    kind = "source-change-ignored"
    remedy = (
        "On SOURCE_CHANGE: STREAMOFF, REQBUFS(0), query and set the timings or the standard, "
        "G_FMT, and start again."
    )

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._running: set[tuple[str, int, str]] = set()
        self._stale: dict[tuple[str, int, str], _Stale] = {}

    def readers(self) -> Readers:
        return {
            "stream-on": lambda line: self._running.add(queue_of(line)),
            "stream-off": self._off,
            "signal": self._changed,
            "DQEVENT": self._told,
            f"{_QUERIES} S_DV_TIMINGS S_STD": self._acted,
            "close": self._closed,
        }

    def _changed(self, line: Line) -> None:
        for key in self.fed_by(line, self._running) if line["current"] else ():
            if line["reception"] == "mismatch":
                self._stale.setdefault(key, _Stale(key[0], line))
            else:
                self._judge(key)

    def _told(self, line: Line) -> None:
        if line["answer"]["type"] == "SOURCE_CHANGE":
            for key in self.fed_by(line, self._stale):
                self._stale[key].told = True

    def _acted(self, line: Line) -> None:
        for key in self.fed_by(line, self._stale):
            del self._stale[key]

    def _off(self, line: Line) -> None:
        """The verdict waits, since a correct program may stop first and query then."""
        key = queue_of(line)
        self._running.discard(key)
        if stale := self._stale.get(key):
            stale.ended = stale.ended or line["time"]

    def _closed(self, line: Line) -> None:
        for key in [key for key in self._stale if key[1] == line["handle"]]:
            self._judge(key)

    def _judge(self, key: tuple[str, int, str]) -> None:
        if (stale := self._stale.pop(key, None)) and (advice := self._verdict(stale)):
            self.report(advice)

    def suspected(self) -> Iterable[Advice]:
        return filter(None, map(self._verdict, self._stale.values()))

    def _verdict(self, stale: _Stale) -> Advice | None:
        change = stale.change
        duration = (stale.ended or self.scene.now) - change["time"]
        if duration < _TIME_TO_REACT:
            return None
        event = "The event was dequeued" if stale.told else "No event was dequeued"
        problem = (
            f"The signal became {change['signal']}, and the stream stayed on for "
            f"{duration / SECOND:.1f} s set to {change.get('setting')}. "
            f"{event}, and the signal was not queried."
        )
        return Advice(self.kind, stale.node, change["time"], problem, self.remedy)
