"""Plays a sequence on the model, and finds each field in which vivid answered otherwise."""

import functools
from dataclasses import dataclass

from v4l2emu.model.load import parse_model
from v4l2kit import abi

from .answers import Answer, fields_of, steady
from .emulated import Emulated
from .player import play
from .sequences import Sequence


@dataclass(frozen=True)
class Mismatch:
    """A call with two different answers."""

    sequence: Sequence
    position: int
    recorded: list[Answer]
    """All that the driver answered in this sequence."""
    answer: Answer

    @property
    def call(self):
        return self.sequence.calls[self.position]

    @functools.cached_property
    def request(self):
        return fields_of(self.call.name, Answer(0, 0, self.call.argument, self.call.memory))

    @functools.cached_property
    def real(self):
        return fields_of(self.call.name, self.recorded[self.position])

    @functools.cached_property
    def ours(self):
        return fields_of(self.call.name, self.answer)

    @property
    def fields(self):
        """Those that differ. After a different errno, the others mean nothing."""
        if self.real["errno"] != self.ours["errno"]:
            return ["errno"]
        names = self.real | self.ours
        return [name for name in names if self.real.get(name) != self.ours.get(name)]

    def earlier(self, *names):
        """The calls of these names before this one, with the driver's answers, the latest first."""
        for position in reversed(range(self.position)):
            if self.sequence.calls[position].name in names:
                yield self.sequence.calls[position], self.recorded[position]

    def latest(self, *names):
        """The last of these calls that succeeded."""
        return next((call for call, answer in self.earlier(*names) if not answer.errno), None)

    @property
    def port(self):
        call = self.latest("S_INPUT", "S_OUTPUT")
        return self.sequence.card.ports[abi.IntArg.unpack(call.argument).value if call else 0]

    def describe(self, field):
        sequence = self.sequence
        return (
            f"sequence {sequence.instance} ({sequence.card.name}), call {self.position}, "
            f"{self.call.name}: {field} is {self.ours.get(field)!r}, "
            f"and in the driver {self.real.get(field)!r}"
        )


def compare(sequence, recorded, document=None):
    model = parse_model(document or sequence.card.document(sequence.instance))
    played = play(Emulated(model), sequence.calls)
    return mismatches_in(sequence, recorded, steady(sequence, played))


def mismatches_in(sequence, recorded, answers):
    return [
        Mismatch(sequence, position, recorded, answer)
        for position, answer in enumerate(answers)
        if answer != recorded[position]
    ]
