"""One rule in force, and the times that it applies."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from v4l2kit.abi import Struct

from ...model.rules import Rule
from ..base.timeline import Timeline, nanoseconds


@dataclass(eq=False)
class Fault:
    """Its time and its counts begin when it is made."""

    timeline: Timeline
    rule: Rule
    node: str
    on_card: Callable[[], None]
    """Does what the rule does to the card."""
    label: str
    seed: str
    permanent: bool
    lifted: bool = False
    displaced: bool = False
    """Its node is unplugged, and another has taken the name."""

    def __post_init__(self) -> None:
        rule = self.rule
        self.do, self.start, self.random = rule.do, self.timeline.now, random.Random(self.seed)
        when = rule.when
        self._skipped = when.nth - 1 if when.nth else when.frame or 0
        counted = bool(when.call) or rule.at_frames
        exact = when.nth is not None or when.frame is not None or not counted
        self._left = when.times or (1 if exact and not when.every else None)
        self._stride = int(when.every or 1) if counted else 1
        self._seen = 0

    @property
    def over(self) -> bool:
        until = self.rule.when.until
        late = until is not None and self.timeline.now > self.start + nanoseconds(until)
        return late or self.lifted or self._left == 0

    def is_on(self, node: str) -> bool:
        return self.node == node and not self.displaced

    def fires(self) -> bool:
        """Count one occasion, and say whether the rule applies to it."""
        when = self.rule.when
        if self.over or self.timeline.now < self.start + nanoseconds(when.time):
            return False
        self._seen += 1
        since = self._seen - 1 - self._skipped
        if since < 0 or since % self._stride:
            return False
        if when.probability < 1 and self.random.random() >= when.probability:
            return False
        if self._left is not None:
            self._left -= 1
        return True

    def changed(self, part: str, call: str, value: Struct) -> Struct:
        """`value` with the fields that `part` (match, request or answer) names."""
        for change in self.rule.changes.get((part, call), ()):
            value = change(value)
        return value
