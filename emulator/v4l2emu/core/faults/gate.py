"""The faults of one stream's next frame. Some of them hold the frame back."""

from collections.abc import Callable, Sequence

from ..base.timeline import Timeline, nanoseconds
from .fault import Fault
from .faults import Faults


class FrameGate:
    def __init__(
        self, timeline: Timeline, faults: Faults, subject: object, opened: Callable[[], None]
    ) -> None:
        """`opened` is called when a frame that was held back may come."""
        self._timeline, self._faults = timeline, faults
        self._subject, self._opened = subject, opened
        self._pending: Sequence[Fault] | None = None
        self._ready_at = 0
        self.holders: Sequence[Fault] = ()
        """The faults that hold the frame back now."""

    def faults(self, node: str) -> Sequence[Fault] | None:
        """Those of the next frame; None while it is held back. They count once until `passed`."""
        if self._pending is None:
            if not self._faults.active:
                return ()
            self._pending = self._faults.at_frame(node, self._subject)
            delay = sum(fault.do.delay for fault in self._pending)
            self._ready_at = self._timeline.now + nanoseconds(delay)
            if holders := self._holding():
                self.holders = holders
                self._faults.held.append(self.reconsider)
                for fault in holders:
                    if time := self._ready_at if fault.do.delay else fault.end:
                        self._faults.schedule(time, fault, self.reconsider)
        return None if self.holders else [fault for fault in self._pending if not fault.lifted]

    def _holding(self) -> list[Fault]:
        now = self._timeline.now
        return [
            fault
            for fault in self._pending or ()
            if (fault.do.delay and now < self._ready_at and not fault.lifted)
            or (fault.do.block and fault.holds(self._subject) and now < (fault.end or now + 1))
        ]

    def reconsider(self) -> None:
        if self.holders and not self._holding():
            self._release()
            self._opened()

    def _release(self) -> None:
        if self.holders:
            self._faults.held.remove(self.reconsider)
        self.holders = ()

    def passed(self) -> None:
        """The frame is made, or its stream has ended."""
        self._release()
        self._pending = None

    @property
    def hindrance(self) -> str:
        holder = next(iter(self.holders), None)
        return (holder.rule.description or f"a fault: {holder.label}") if holder else ""
