"""One rule in force on one node, and the times that it applies."""

import functools
import random
from collections.abc import Callable
from dataclasses import dataclass

from ...model.arguments import Argument, assigned, is_matched, matching_items
from ...model.rules import Rule, Since
from ...model.state import StateName
from ...picture.drawing import PictureSource
from ...picture.stored_frames import StoredFrames
from ..base.timeline import Timeline, nanoseconds

Undo = Callable[[], None]


@dataclass(eq=False)
class Fault:
    """Its time and its counts begin when it is made, or with each stream.

    A `subject` is handed on to `read`. It tells which of a codec's contexts is meant.
    """

    timeline: Timeline
    rule: Rule
    node: str
    on_card: Callable[[], Undo | None]
    """Does what the rule does to the card."""
    label: str
    seed: str
    permanent: bool
    read: Callable[[StateName, object], object] = lambda name, subject: None
    picture: PictureSource | None = None
    frames: StoredFrames | None = None
    lifted: bool = False
    displaced: bool = False
    """Its node is unplugged, and another has taken the name."""

    def __post_init__(self) -> None:
        self.do, self.random = self.rule.do, random.Random(self.seed)
        self.per_stream = self.rule.when.since is Since.STREAM
        self.undo: Undo | None = None
        self.restart()
        self.idle = self.per_stream
        """It waits for a stream."""

    def restart(self) -> None:
        when = self.rule.when
        self.start, self.idle = self.timeline.now, False
        self._skipped = when.nth - 1 if when.nth else when.frame or 0
        counted = bool(when.call) or self.rule.at_frames
        exact = when.nth is not None or when.frame is not None or not counted
        self._left = when.times or (1 if exact and not when.every else None)
        self._stride = int(when.every or 1) if counted else 1
        self._seen = self.applied = 0

    @property
    def end(self) -> int | None:
        until = self.rule.when.until
        return None if until is None else self.start + nanoseconds(until)

    @property
    def spent(self) -> bool:
        """Whether it applies no more, at least in this stream."""
        late = self.end is not None and self.timeline.now > self.end
        return late or self.lifted or self.idle or self._left == 0

    @property
    def over(self) -> bool:
        return self.lifted if self.per_stream else self.spent

    def is_on(self, node: str) -> bool:
        return self.node == node and not self.displaced

    def holds(self, subject: object) -> bool:
        """Whether it is in force, and the state is as it says."""
        conditions = self.rule.conditions
        return not (self.lifted or self.idle) and all(
            test.holds(self.read(name, subject)) for name, test in conditions
        )

    def fires(self, subject: object = None) -> bool:
        """Count one call, frame or moment, and say whether the rule applies to it."""
        when = self.rule.when
        if self.spent or self.timeline.now < self.start + nanoseconds(when.time):
            return False
        if not self.holds(subject):
            return False
        self._seen += 1
        since = self._seen - 1 - self._skipped
        if since < 0 or since % self._stride:
            return False
        if when.probability < 1 and self.random.random() >= when.probability:
            return False
        if self._left is not None:
            self._left -= 1
        self.applied += 1
        return True

    def matches(self, call: str, request: Callable[[], Argument | None]) -> bool:
        if not (matches := self.rule.matches[call]):
            return True
        return (given := request()) is not None and is_matched(matches, given)

    def changed(
        self, part: str, call: str, argument: Argument, request: Argument, subject: object
    ) -> Argument:
        """`argument` with the fields that `part`, request or answer, names."""
        chosen = matching_items(self.rule.matches[call], request.items)
        read = functools.partial(self._read, subject)
        return assigned(self.rule.assignments[part][call], argument, chosen, read)

    def _read(self, subject: object, name: StateName) -> object:
        return self.read(name, subject)
