"""The rules that are in force, and the occasions at which they fire."""

import heapq
import itertools
from collections.abc import Callable, Sequence

from v4l2kit.abi import Struct

from ..base.timeline import Timeline, nanoseconds
from .fault import Fault


class Faults:
    """Also a timer, for what happens at a moment."""

    def __init__(
        self, timeline: Timeline, note: Callable[..., None], changed: Callable[[], None]
    ) -> None:
        """`note` tells the observer about a node. `changed` has waiting calls attempted again."""
        self._timeline, self._note, self._changed = timeline, note, changed
        self.active: list[Fault] = []
        self._agenda: list[tuple[int, int, Fault, Callable[[], object]]] = []
        self._order = itertools.count()

    @property
    def due(self) -> int | None:
        return self._agenda[0][0] if self._agenda else None

    def fire(self) -> None:
        self._changed()
        heapq.heappop(self._agenda)[3]()

    def schedule(self, time: int, fault: Fault, action: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), fault, action))

    def add(self, faults: Sequence[Fault]) -> None:
        if faults and self not in self._timeline.timers:
            # First, so that a change at the very time of a frame comes before the frame.
            self._timeline.timers.insert(0, self)
        self.active += faults
        for fault in faults:
            if not (fault.rule.when.call or fault.rule.at_frames):
                self._await_moment(fault, fault.start + nanoseconds(fault.rule.when.time))
        self._timeline.advance(self._timeline.now)

    def lift(self) -> None:
        """End all but the models' own quirks. What they did to a card stays done."""
        for fault in self.active:
            fault.lifted = not fault.permanent
        self.active = [fault for fault in self.active if fault.permanent]
        self._changed()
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
            done = *do.to_call, *do.to_frame, *do.to_card
            self._note(fault.node, "fault", rule=fault.label, do=done)
        if fault.do.after:
            self.schedule(self._timeline.now + nanoseconds(fault.do.after), fault, fault.on_card)
        elif fault.do.to_card:
            fault.on_card()

    def _fired(self, candidates: list[Fault]) -> list[Fault]:
        fired = [fault for fault in candidates if fault.fires()]
        for fault in fired:
            self._befall(fault)
        return fired

    def at_call(self, node: str, name: str, request: Callable[[], Struct | None]) -> list[Fault]:
        """The faults that strike a call. What they do to the card is done by now."""

        def matches(fault: Fault) -> bool:
            if not fault.rule.when.match:
                return True
            given = request()
            return given is not None and fault.changed("match", name, given) == given

        return self._fired(
            [f for f in self.active if f.is_on(node) and name in f.rule.when.call and matches(f)]
        )

    def at_frame(self, node: str) -> list[Fault]:
        """The same for the frame that is about to be made."""
        return self._fired([f for f in self.active if f.is_on(node) and f.rule.at_frames])

    def padding(self, node: str) -> int:
        """The room that buffers need for frames that will be padded."""
        return sum(fault.do.pad for fault in self.active if fault.is_on(node))
