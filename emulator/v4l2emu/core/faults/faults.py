"""The rules that are in force, and when they apply."""

import heapq
import itertools
from collections.abc import Callable, Collection, Sequence

from ...model.arguments import Argument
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
        self.held: list[Callable[[], None]] = []
        """For each frame that is held back, what looks again whether it may come."""

    @property
    def due(self) -> int | None:
        return self._agenda[0][0] if self._agenda else None

    def fire(self) -> None:
        self._changed()
        heapq.heappop(self._agenda)[3]()
        self.reconsider()

    def schedule(self, time: int, fault: Fault, action: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), fault, action))

    def add(self, faults: Sequence[Fault], streaming: Collection[str] = ()) -> None:
        """`streaming` are the nodes that do so now."""
        if faults and self not in self._timeline.timers:
            # First, so that a change at the very time of a frame comes before the frame.
            self._timeline.timers.insert(0, self)
        self.active += faults
        for fault in faults:
            if not fault.per_stream or fault.node in streaming:
                self._begin(fault)
        self._timeline.advance(self._timeline.now)

    def _begin(self, fault: Fault) -> None:
        fault.restart()
        if not (fault.rule.when.call or fault.rule.at_frames):
            self._await_moment(fault, fault.start + nanoseconds(fault.rule.when.time))

    def switched(self, node: str, streaming: bool) -> None:
        """A stream has begun or ended. What it set off ends with it, but for a replug."""
        for fault in [f for f in self.active if f.per_stream and f.is_on(node)]:
            fault.idle = True
            if not (fault.do.replug and fault.applied):
                self._agenda = sorted(item for item in self._agenda if item[2] is not fault)
            if undo := fault.undo:
                fault.undo = None
                undo()
            if streaming:
                self._begin(fault)

    def reconsider(self) -> None:
        """The state of a card may have changed."""
        for each in [*self.held]:
            each()

    def lift(self) -> None:
        """End all but the models' own quirks. What they did to a card stays done."""
        for fault in self.active:
            fault.lifted = not fault.permanent
        self.active = [fault for fault in self.active if fault.permanent]
        self._changed()
        self._agenda = sorted(item for item in self._agenda if item[2].permanent)
        self.reconsider()

    def _await_moment(self, fault: Fault, time: int) -> None:
        def moment() -> None:
            if fault.fires():
                self._befall(fault)
            if fault.rule.when.every and not fault.spent:
                self._await_moment(fault, time + nanoseconds(fault.rule.when.every))

        self.schedule(time, fault, moment)

    def _befall(self, fault: Fault) -> None:
        if not fault.permanent:
            self._note(fault.node, "fault", rule=fault.label, do=tuple(fault.rule.actions))

        def act() -> None:
            undo = fault.on_card()
            fault.undo = fault.undo or undo

        if fault.do.after:
            self.schedule(self._timeline.now + nanoseconds(fault.do.after), fault, act)
        elif fault.do.to_card:
            act()

    def _fired(self, candidates: list[Fault], subject: object) -> list[Fault]:
        fired = [fault for fault in candidates if fault.fires(subject)]
        for fault in fired:
            self._befall(fault)
        return fired

    def at_call(
        self, node: str, name: str, request: Callable[[], Argument | None], subject: object = None
    ) -> list[Fault]:
        """The faults that apply to a call. What they do to the card is done by now."""
        named = [f for f in self.active if f.is_on(node) and name in f.rule.when.call]
        return self._fired([fault for fault in named if fault.matches(name, request)], subject)

    def at_frame(self, node: str, subject: object = None) -> list[Fault]:
        """The same for the frame that is about to be made."""
        return self._fired([f for f in self.active if f.is_on(node) and f.rule.at_frames], subject)

    def padding(self, node: str) -> int:
        """The room that buffers need for frames that will be padded."""
        return sum(fault.do.pad for fault in self.active if fault.is_on(node))
