"""A driver's stored answers beside a model's: what agrees, and what is not accepted."""

import collections
import errno
import functools
from collections.abc import Callable
from dataclasses import dataclass

from .accepted import excuse
from .comparison import Mismatch
from .recording import Fixture


@dataclass
class Ledger:
    fixture: Fixture
    compare: Callable
    accepted: tuple

    @functools.cached_property
    def recorded(self):
        return self.fixture.load()

    def compared(self, *changes):
        """For each sequence, its mismatches."""
        for each in self.fixture.sequences():
            yield self.compare(each, self.recorded[each.instance], *changes)

    @functools.cached_property
    def mismatches(self):
        return [mismatch for found in self.compared() for mismatch in found]

    @functools.cached_property
    def agreements(self):
        """How many calls agree in every field, by the call and its outcome."""
        differing = {(m.sequence.instance, m.position) for m in self.mismatches}
        return collections.Counter(
            (call.name, errno.errorcode.get(answer.errno, "success"))
            for at, _, calls in self.fixture.sequences()
            for position, (call, answer) in enumerate(zip(calls, self.recorded[at], strict=True))
            if (at, position) not in differing
        )

    @property
    def calls(self):
        return sum(len(each.calls) for each in self.fixture.sequences())

    def unaccepted(self, found):
        return [m.describe(f) for m in found for f in m.fields if not excuse(m, f, self.accepted)]

    def unused_excuses(self):
        seen = {
            (excuse(m, f, self.accepted), m.call.name) for m in self.mismatches for f in m.fields
        }
        return [(row.reason, c) for row in self.accepted for c in row.calls if (row, c) not in seen]

    def below(self, outcome, floors):
        """The calls that agree with this outcome less often than `floors` say."""
        counts = {call: self.agreements[call, outcome] for call in floors}
        return {call: count for call, count in counts.items() if count < floors[call]}

    def changes_in(self, sequence, answers):
        """How the driver's answers of today differ from the stored ones."""
        pairs = enumerate(zip(self.recorded[sequence.instance], answers, strict=True))
        changed = [Mismatch(sequence, at, answers, old) for at, (old, now) in pairs if old != now]
        return [m.describe(field) for m in changed[:20] for field in m.fields or ["errno"]]
