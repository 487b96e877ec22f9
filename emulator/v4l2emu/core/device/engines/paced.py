"""The frame clock of a capture or an output."""

import abc
import logging
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from v4l2kit.abi import Field

from ....picture.tone import sample_size
from ...base.timeline import SECOND
from ...buffers.ops import Engine
from ...buffers.slot import Slot
from ...faults.fault import Fault
from ...faults.gate import FrameGate
from .. import intervals
from ..stream import Stream
from .damage import Damage
from .frame_sync import FrameSync

_MOST_DROPPED_AT_ONCE = 1000


def fill_safely(slot: Slot, work: Callable[[], object]) -> None:
    """A bug in drawing or saving costs one frame, not the card."""
    try:
        work()
    except Exception:
        logging.getLogger("v4l2emu").exception("a bug in the emulator damaged a frame")
        slot.damaged = True


class PacedEngine(Engine):
    """Takes one buffer at each tick of the frame clock. A tick without a buffer is lost."""

    due: int | None = None
    """When `fire` has work, as long as the engine is among the timers."""

    def __init__(self, stream: Stream) -> None:
        self.stream = stream
        self.queue = stream.queue
        self.node = stream.node
        self.system = stream.node.system
        self.skip = 1
        """How many frames of the signal one tick stands for."""
        self._tick = 0
        # Tick `_base` begins at `_origin`; later times are computed from there, so nothing drifts.
        self._base = self._origin = 0
        self._period: Fraction | None = None
        self._base_number = 0
        self._gate = FrameGate(self.system, self.system.faults, stream, self._resume)
        self._damage = Damage(stream.is_output)
        self._true_period: Fraction | None = None
        """What a rule has put in the place of the stated one."""

    @abc.abstractmethod
    def transfer(self, slot: Slot, number: int, faults: Sequence[Fault]) -> None:
        """Fill or empty `slot`. `number` counts the frames of the signal since the start."""

    def start(self) -> None:
        self._tick = self._base = self._base_number = self._origin = 0
        self._period = self._true_period = None
        self._damage = Damage(self.stream.is_output)
        self.system.timers.append(self)
        self._sync = FrameSync(self.node, self._next_start)
        if self._sync.senders:
            self.system.timers.append(self._sync)
        self.refresh()

    def stop(self) -> None:
        self._catch_up()
        self._gate.passed()
        self.due = None
        self.system.timers.remove(self)
        if self._sync.senders:
            self.system.timers.remove(self._sync)

    def refresh(self) -> None:
        if not self.queue.started:
            return
        if self._timing()[0] != self._period:
            self._catch_up()
            self._begin_tick(self.system.now)
        self.wake()

    def _begin_tick(self, earliest: int) -> None:
        """The clock goes on from this tick, with the period that holds now."""
        last = self._end_of(self._tick - 1) if self._period else 0
        self._base_number += (self._tick - self._base) * self.skip
        self._base, self._origin = self._tick, max(earliest, last, self._origin)
        self._period, self.skip = self._timing()
        self.due = None

    def _resume(self) -> None:
        """The frame that was held back ends now, and none was lost."""
        if self._period:
            self._begin_tick(self.system.now - math.ceil(self._period))
        if self._period and self.system.paced:
            self.due = self._end_of(self._tick)
        self.system.changed.add(self.node.card)

    @property
    def is_kept_up_with(self) -> bool:
        """The program has taken every frame, and a buffer would be left after the next."""
        return not self.queue.done and len(self.queue.queued) > 1

    def hindrance(self) -> str:
        return self._gate.hindrance

    @property
    def frame_period(self) -> Fraction:
        return intervals.seconds(self.stream.interval) or Fraction(1, 30)

    def _timing(self) -> tuple[Fraction | None, int]:
        """Nanoseconds between ticks (None while no frames come), and the frames in a tick."""
        stream, node, skip = self.stream, self.node, 1
        feed = None if stream.is_output else node.feed
        if (feed and not feed.delivers) or node.interruption:
            return None, skip
        period = self.frame_period
        if node.sample_rate:
            samples = stream.format.planes[0].sizeimage // sample_size(stream.format.spec.fourcc)
            period = max(1, samples) / node.sample_rate
        elif node.feed and stream.follows_source:
            skip = max(1, round(period / node.feed.period))
            period = skip * (feed.true_period if feed else node.feed.period)
        period = self._true_period or period
        if stream.format.field is Field.ALTERNATE:
            period /= 2
        return period * SECOND, skip

    def _end_of(self, tick: int) -> int:
        assert self._period
        ticks = tick - self._base + 1
        return self._origin - (-ticks * self._period.numerator // self._period.denominator)

    def _next_start(self, least: int) -> tuple[int, int] | None:
        """The first tick from `least` on that has not begun yet, and when it does."""
        if not self._period or self._gate.holders:
            return None
        elapsed = (self.system.now - self._origin - 1) * self._period.denominator
        tick = max(least, self._base + max(0, elapsed // self._period.numerator + 1))
        return tick, self._end_of(tick - 1)

    def _catch_up(self) -> None:
        """Pass over the ticks that went by while no buffer was queued."""
        if self._period and self.system.paced and not self._gate.holders:
            elapsed = (self.system.now - self._origin) * self._period.denominator
            lost = self._base + elapsed // self._period.numerator - self._tick
            if lost > 0:
                # Otherwise a buffer was waiting, and a change of the signal cut its frame off.
                if self.due is None:
                    self.stream.note("lost", sequence=self._tick, count=lost)
                self._tick += lost

    def wake(self) -> None:
        waits = self.due is not None or self._gate.holders
        if (
            self.system.paced
            and self._period
            and self.queue.queued
            and not waits
            and self.queue.started
        ):
            self._catch_up()
            self.due = self._end_of(self._tick)

    def pull(self) -> None:
        # A fault may drop frames, even all of them.
        for _ in range(0 if self.system.paced else _MOST_DROPPED_AT_ONCE):
            if self.queue.done or self._gate.holders or not (self._period and self.queue.queued):
                break
            self.fire()

    def fire(self) -> None:
        period, faults = self._period, self._gate.faults(self.node.name)
        if not self.queue.started or self._period != period:
            self._gate.passed()  # The card is gone, or the signal is another.
            self.wake()
            return
        if faults is None:
            self.due = None
            return
        if (faults or self._true_period) and self._slowed(faults):
            return
        self._gate.passed()
        if self._sync.senders and not self.system.paced:
            self._sync.send(self._tick)
        self._tick += 1
        if not any(fault.do.drop for fault in faults):
            self._make(self.queue.queued[0], self._tick - 1, faults)
        self.due = self._end_of(self._tick) if self.queue.queued and self.system.paced else None

    def _slowed(self, faults: Sequence[Fault]) -> bool:
        """Take on the rate that the rules give this frame. Returns whether it is not due yet."""
        rates = [fault.do.rate for fault in faults if fault.do.rate]
        period = Fraction(rates[-1].denominator, rates[-1].numerator) if rates else None
        if period == self._true_period:
            return False
        self._true_period = period
        # A frame that is quicker ends now, and not in the past.
        self._begin_tick(
            self.system.now - math.ceil(self._timing()[0] or 0) if self.system.paced else 0
        )
        if self.system.paced and self._end_of(self._tick) > self.system.now:
            self.due = self._end_of(self._tick)
        return self.due is not None

    def _make(self, slot: Slot, tick: int, faults: Sequence[Fault]) -> None:
        slot.timestamp = self._end_of(
            tick - 1 if self.node.spec.buffers.start_of_exposure else tick
        )
        number = self._base_number + (tick - self._base) * self.skip
        field = self.stream.format.field
        if field is Field.ALTERNATE:
            port = self.node.port
            is_bottom = tick % 2 != bool(port and port.bottom_first)
            field, tick, number = Field.BOTTOM if is_bottom else Field.TOP, tick // 2, number // 2
        slot.sequence = tick & 0xFFFFFFFF
        if not self.stream.is_output:
            slot.field = field
        fill_safely(slot, lambda: self.transfer(slot, number, faults))
        self._damage.do(slot, faults)
        if offset := self.stream.format.spec.data_offset:
            for plane in slot.planes:
                plane.move_payload(offset)
        for follower in self.node.followers:
            follower(slot)
        self.queue.complete()
