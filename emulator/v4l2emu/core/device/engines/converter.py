"""The engine of a memory-to-memory context that makes one frame of each: an encoder, for one."""

import errno
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, Self

from v4l2kit.abi import BufFlag, EventType, Field, FmtFlag, Timecode
from v4l2kit.transport import POLLERR

from ....picture.drawing import Still, transcode
from ....picture.look import Look
from ...base.polling import READABLE, WRITABLE
from ...base.refusal import Refusal
from ...base.timeline import SECOND
from ...buffers.ops import Engine
from ...buffers.queue import Queue
from ...buffers.slot import Slot
from ...controls.control_set import ControlSet
from ...faults.fault import Fault
from ...faults.gate import FrameGate
from .. import intervals
from ..stream import Stream
from .capture import jpeg_quality
from .compressor import Compressor
from .damage import Damage
from .paced import fill_safely

_FRAME_FLAGS = int(BufFlag.KEYFRAME | BufFlag.PFRAME | BufFlag.BFRAME)
_COPIED_FLAGS = int(BufFlag.TIMECODE | BufFlag.TSTAMP_SRC_MASK)

SendEvent = Callable[[EventType, int, bytes], None]


class Origin(NamedTuple):
    """What a result takes over from the buffer that it was made of."""

    buffer: int
    timestamp: int
    timecode: Timecode
    flags: int

    @classmethod
    def of(cls, source: Slot) -> Self:
        return cls(source.index, source.timestamp, source.timecode, source.flags)

    def stamp(self, result: Slot) -> None:
        result.timestamp, result.timecode = self.timestamp, self.timecode
        result.flags = result.flags & ~_COPIED_FLAGS | self.flags & _COPIED_FLAGS


class Converter(Engine):
    """Works as soon as both sides have a buffer, and drains as the kernel's encoders do."""

    def __init__(
        self, capture: Stream, output: Stream, controls: ControlSet, send_event: SendEvent
    ) -> None:
        self._controls, self._send_event = controls, send_event
        self.due: int | None = None
        self._capture, self._output = capture, output
        self._results, self._sources = capture.queue, output.queue
        self._node, self._system = capture.node, capture.node.system
        self._compressor = Compressor(capture, controls)
        self._sequences = {self._results: 0, self._sources: 0}
        self._left_to_drain: int | None = None
        self._stopped = False
        self._gate = FrameGate(self._system, self._system.faults, capture, self.wake)
        self._damage = Damage(is_output=False)
        self._busy_until = 0
        """It is slow if a rule gives it a rate."""

    def prepare(self) -> None:
        if self._results.slots:
            self._compressor.prepare()

    def start(self) -> None:
        if self not in self._system.timers:
            self._system.timers.append(self)
        self.wake()

    def stop(self) -> None:
        for queue in self._sequences:
            if not queue.started:
                self._sequences[queue] = 0
        if not self._results.started:
            self._compressor.stop()
            self._damage = Damage(is_output=False)
        self._gate.passed()
        self._interrupt()
        if not (self._results.started or self._sources.started):
            self._system.timers.remove(self)
        self.wake()

    def _interrupt(self) -> None:
        """What STREAMOFF on one side does to a drain."""
        if not self._results.started:
            self._left_to_drain, self._stopped = None, False
        elif self._left_to_drain:
            self._left_to_drain = 0

    @property
    def _has_source(self) -> bool:
        return self._sources.started and bool(self._sources.queued)

    @property
    def _has_room(self) -> bool:
        return self._results.started and bool(self._results.queued)

    def _is_ready(self) -> bool:
        has_work = self._has_source or self._left_to_drain == 0
        return has_work and self._has_room and not self._stopped

    def wake(self) -> None:
        is_ready = self._is_ready() and not self._gate.holders
        self.due = max(self._system.now, self._busy_until) if is_ready else None

    def hindrance(self) -> str:
        return self._gate.hindrance or self._lack()

    def _lack(self) -> str:
        return "both sides must be streaming and have a buffer queued" if self.due is None else ""

    def fire(self) -> None:
        if self._left_to_drain == 0:
            self._end_drain(self._blank_result())
            self._complete(self._results)
        elif (faults := self._faults_at_frame()) is not None:
            self._convert(faults)
        self.wake()

    def _faults_at_frame(self) -> Sequence[Fault] | None:
        """None if one of them holds the frame back, or has unplugged the card."""
        faults = self._gate.faults(self._node.name)
        if faults is not None or not self._results.started:
            self._gate.passed()
        for rate in (fault.do.rate for fault in faults or () if fault.do.rate):
            if self._system.paced:
                self._busy_until = self._system.now + SECOND * rate.denominator // rate.numerator
        return faults if self._results.started else None

    def _dropped(self, faults: Sequence[Fault]) -> bool:
        if dropped := any(fault.do.drop for fault in faults):
            self._sequences[self._results] += 1
        return dropped

    def _convert(self, faults: Sequence[Fault]) -> None:
        if self._dropped(faults):
            self._consume()
            return
        source, result = self._sources.queued[0], self._blank_result()
        self._write(result, Origin.of(source), lambda: self._cropped(source))
        source.damaged = result.damaged
        self._consume()
        if self._left_to_drain == 0:
            self._end_drain(result)
        self._complete(self._results, faults)

    def _cropped(self, source: Slot) -> Still:
        from ....picture.window import window

        still = source.payloads(), self._output.format.layout
        return window(still, self._output.crop) if self._output.crop else still

    def _consume(self) -> None:
        self._complete(self._sources)
        if self._left_to_drain:
            self._left_to_drain -= 1

    def _blank_result(self) -> Slot:
        result = self._results.queued[0]
        result.field = Field.NONE
        for plane in result.planes:
            plane.bytesused = 0
        return result

    def _end_drain(self, result: Slot) -> None:
        result.flags |= BufFlag.LAST
        self._left_to_drain, self._stopped = None, True
        self._send_event(EventType.EOS, 0, b"")

    def _complete(self, queue: Queue, faults: Sequence[Fault] = ()) -> None:
        queue.queued[0].sequence = self._sequences[queue] & 0xFFFFFFFF
        self._sequences[queue] += 1
        if queue is self._results:
            self._damage.do(queue.queued[0], faults)
        queue.complete()

    def _write(self, result: Slot, origin: Origin, picture: Callable[[], Still]) -> None:
        def write() -> None:
            try:
                result.flags |= self._fill(result, picture()) or origin.flags & _FRAME_FLAGS
            except ValueError as error:
                result.damaged = True
                self._node.note("unconverted", index=origin.buffer, reason=str(error))

        origin.stamp(result)
        fill_safely(result, write)

    def _fill(self, result: Slot, still: Still) -> BufFlag | None:
        """Returns the kind of a compressed frame."""
        granted, look = self._capture.format, Look(jpeg_quality=jpeg_quality(self._controls))
        if self._compressor.is_used:
            return self._compressor.fill(
                result, self._period, lambda planes, raw: transcode(*still, planes, raw, look)
            )
        planes, number = [plane.view for plane in result.planes], self._sequences[self._results]
        used = transcode(*still, planes, granted.layout, look, number)
        for plane, size in zip(result.planes, used, strict=True):
            plane.bytesused = size
        return BufFlag.KEYFRAME if FmtFlag.COMPRESSED in granted.spec.all_flags else None

    @property
    def _period(self) -> Fraction:
        """Of the coded frames."""
        separate = FmtFlag.ENC_CAP_FRAME_INTERVAL in self._capture.format.spec.flags
        side = self._capture if separate else self._output
        return intervals.seconds(side.interval) or Fraction(1, 30)

    def drain(self) -> None:
        """The command STOP: finish what is queued, and flag the last result."""
        self._refuse_while_draining()
        if self._can_drain() and not self._stopped:
            self._left_to_drain = len(self._sources.queued)
            self.wake()

    def _can_drain(self) -> bool:
        return self._sources.streaming and self._results.streaming

    def resume(self) -> None:
        """The command START."""
        self._refuse_while_draining()
        self._stopped = self._results.last_dequeued = False
        self.wake()

    def _refuse_while_draining(self) -> None:
        if self._left_to_drain is not None:
            raise Refusal(errno.EBUSY, "it is draining; dequeue up to the buffer flagged LAST")

    def poll(self) -> int:
        results, sources = self._results, self._sources
        can_read = bool(results.done) or results.last_dequeued
        expects_result = results.streaming and (results.queued or can_read)
        if not (expects_result or (sources.streaming and (sources.queued or sources.done))):
            return POLLERR
        return (READABLE if can_read else 0) | (WRITABLE if sources.done else 0)
