"""The rules that are in force, and the occasions at which they fire."""

import heapq
import itertools
import random
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from v4l2kit.abi import Struct

from ..model.rules import Rule
from .card_faults import card_action

if TYPE_CHECKING:
    from .machine import Machine
    from .node import Node


def nanoseconds(seconds: float) -> int:
    return round(seconds * 10**9)


class Fault:
    """A rule in force on one node. Its time and its counts begin when it is made."""

    def __init__(self, rule: Rule, node: "Node", label: str, seed: str, permanent: bool) -> None:
        self.rule, self.do, self.node = rule, rule.do, node
        self.label, self.permanent = label, permanent
        self.random = random.Random(seed)
        self.on_card = card_action(rule.do, node)
        self.lifted = False
        self.start = node.machine.now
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
        late = until is not None and self.node.machine.now > self.start + nanoseconds(until)
        return late or self.lifted or self._left == 0

    def fires(self) -> bool:
        """Count one occasion, and say whether the rule applies to it."""
        when = self.rule.when
        if self.over or self.node.machine.now < self.start + nanoseconds(when.time):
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


class Faults:
    """Also a timer of the machine, for what happens at a moment."""

    def __init__(self, machine: "Machine") -> None:
        self._machine = machine
        self.active: list[Fault] = []
        self._agenda: list[tuple[int, int, Fault, Callable[[], object]]] = []
        self._order = itertools.count()

    @property
    def due(self) -> int | None:
        return self._agenda[0][0] if self._agenda else None

    def fire(self) -> None:
        heapq.heappop(self._agenda)[3]()

    def schedule(self, time: int, fault: Fault, action: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), fault, action))

    def add(self, faults: Sequence[Fault]) -> None:
        if faults and self not in self._machine.timers:
            # First, so that a change at the very time of a frame comes before the frame.
            self._machine.timers.insert(0, self)
        self.active += faults
        for fault in faults:
            if not (fault.rule.when.call or fault.rule.at_frames):
                self._await_moment(fault, fault.start + nanoseconds(fault.rule.when.time))
        self._machine.advance(self._machine.now)

    def lift(self) -> None:
        """End all but the models' own quirks. What they did to a card stays done."""
        for fault in self.active:
            fault.lifted = not fault.permanent
        self.active = [fault for fault in self.active if fault.permanent]
        self._machine.changed.update(self._machine.cards)
        self._agenda = sorted(item for item in self._agenda if item[2].permanent)

    def _await_moment(self, fault: Fault, time: int) -> None:
        def moment() -> None:
            if fault.fires():
                self._befall(fault)
            if fault.rule.when.every and not fault.over:
                self._await_moment(fault, time + nanoseconds(fault.rule.when.every))

        self.schedule(time, fault, moment)

    def _befall(self, fault: Fault) -> None:
        if not fault.permanent:
            do = fault.do
            fault.node.note("fault", rule=fault.label, do=(*do.to_call, *do.to_frame, *do.to_card))
        if fault.do.after:
            self.schedule(self._machine.now + nanoseconds(fault.do.after), fault, fault.on_card)
        elif fault.do.to_card:
            fault.on_card()

    def _fired(self, candidates: list[Fault]) -> list[Fault]:
        fired = [fault for fault in candidates if fault.fires()]
        for fault in fired:
            self._befall(fault)
        return fired

    def at_call(self, node: "Node", name: str, request: Callable[[], Struct | None]) -> list[Fault]:
        """The faults that strike a call. What they do to the card is done by now."""

        def matches(fault: Fault) -> bool:
            if not fault.rule.when.match:
                return True
            given = request()
            return given is not None and fault.changed("match", name, given) == given

        return self._fired(
            [f for f in self.active if f.node is node and name in f.rule.when.call and matches(f)]
        )

    def at_frame(self, node: "Node") -> list[Fault]:
        """The same for the frame that is about to be made."""
        return self._fired([f for f in self.active if f.node is node and f.rule.at_frames])

    def padding(self, node: "Node") -> int:
        """The room that buffers need for frames that will be padded."""
        return sum(fault.do.pad for fault in self.active if fault.node is node)
