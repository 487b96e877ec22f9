"""Mistakes that one card forgives and another punishes, found in the lines of a trace."""

import collections
from collections.abc import Callable

from ..lines import NOTE_KEYS, Line
from .adjustments import CountIgnored, FormatIgnored, IntervalIgnored, ParmUnsupported
from .hygiene import PollStartedIo, ReservedFields, Spinning
from .pace import FramesLost
from .rule import Advice, Rule, Scene
from .settings import FormatRefused, IntervalInverted, IntervalUndone
from .source import SourceChangeIgnored, SourceChangeUnwatched, WrongSetting
from .streaming import GaveUp, NothingQueued, NotStreaming, SameOffset, WrongBuffer

__all__ = ["KINDS", "NO_PROOF", "Advice", "Adviser"]

_RULES: tuple[type[Rule], ...] = (
    ReservedFields,
    FormatIgnored,
    FormatRefused,
    IntervalIgnored,
    IntervalInverted,
    IntervalUndone,
    CountIgnored,
    ParmUnsupported,
    WrongSetting,
    SourceChangeUnwatched,
    SourceChangeIgnored,
    SameOffset,
    NotStreaming,
    NothingQueued,
    WrongBuffer,
    GaveUp,
    FramesLost,
    Spinning,
    PollStartedIo,
)
KINDS = tuple(rule.kind for rule in _RULES)
NO_PROOF = "That is no proof: it knows some mistakes, and sees only the calls."


class Adviser:
    """A reader of lines. It can be asked at any time, and asking changes nothing."""

    def __init__(self) -> None:
        self._scene = Scene()
        self._rules = [rule(self._scene) for rule in _RULES]
        readers = collections.defaultdict[str, list[Callable[[Line], object]]](list)
        for rule in self._rules:
            for names, reader in rule.readers().items():
                for name in names.split():
                    readers[name].append(reader)
        self._of_all, self._of_refusals = readers.pop("called"), readers.pop("refused")
        # The names of notes are checked with their keys, so a call must not pass for one.
        self._of_notes = {name: readers.pop(name) for name in NOTE_KEYS if name in readers}
        self._of_calls = dict(readers)

    def __call__(self, line: Line) -> None:
        self._scene.now = line["time"]
        if "note" in line:
            if line["note"] == "node":
                self._scene.nodes[line["node"]] = line
            readers = self._of_notes.get(line["note"], [])
        else:
            for reader in self._of_all:
                reader(line)
            readers = self._of_refusals if "errno" in line else self._of_calls.get(line["call"], [])
        for reader in readers:
            reader(line)

    def advice(self) -> tuple[Advice, ...]:
        """In the order in which the mistakes were first made."""
        found = (advice for rule in self._rules for advice in rule.advice())
        return tuple(sorted(found, key=lambda advice: advice.time))
