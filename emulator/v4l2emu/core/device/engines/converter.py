"""The engine of a memory-to-memory context: an encoder, a decoder or a format converter."""

import errno
from collections.abc import Callable, Sequence

from v4l2kit.abi import BufFlag, Field, FmtFlag
from v4l2kit.transport import POLLERR

from ....picture.drawing import transcode
from ....picture.look import Look
from ...base.polling import READABLE, WRITABLE
from ...base.refusal import Refusal
from ...buffers.ops import Engine
from ...buffers.queue import Queue
from ...buffers.slot import Slot
from ...controls.control_set import ControlSet
from ...faults.fault import Fault
from ..stream import Stream
from .capture import jpeg_quality
from .damage import damage
from .paced import fill_safely

_FRAME_FLAGS = int(BufFlag.KEYFRAME | BufFlag.PFRAME | BufFlag.BFRAME)
_COPIED_FLAGS = int(BufFlag.TIMECODE | BufFlag.TSTAMP_SRC_MASK)


class Converter(Engine):
    """Works as soon as both sides have a buffer, and drains as the kernel's encoders do."""

    def __init__(
        self, capture: Stream, output: Stream, controls: ControlSet, on_drained: Callable[[], None]
    ) -> None:
        self._controls, self._on_drained = controls, on_drained
        self.due: int | None = None
        self._capture, self._output = capture, output
        self._results, self._sources = capture.queue, output.queue
        self._system = capture.node.system
        self._sequences = {self._results: 0, self._sources: 0}
        self._left_to_drain: int | None = None
        self._stopped = False

    def start(self) -> None:
        if self not in self._system.timers:
            self._system.timers.append(self)
        self.wake()

    def stop(self) -> None:
        for queue in self._sequences:
            if not queue.started:
                self._sequences[queue] = 0
        if not self._results.started:
            self._left_to_drain, self._stopped = None, False
        elif self._left_to_drain:
            self._left_to_drain = 0
        if not (self._results.started or self._sources.started):
            self._system.timers.remove(self)
        self.wake()

    def wake(self) -> None:
        has_source = self._sources.started and bool(self._sources.queued)
        has_room = self._results.started and bool(self._results.queued)
        ready = has_room and not self._stopped and (has_source or self._left_to_drain == 0)
        self.due = self._system.now if ready else None

    def hindrance(self) -> str:
        return "both sides must be streaming and have a buffer queued" if self.due is None else ""

    def fire(self) -> None:
        faults: Sequence[Fault] = ()
        if self._left_to_drain != 0 and self._system.faults.active:
            faults = self._system.faults.at_frame(self._capture.node.name)
            if not self._results.started:
                return  # The card is gone.
        if any(fault.do.drop for fault in faults):
            self._consume()
            self._sequences[self._results] += 1
        else:
            self._make(self._results.queued[0], faults)
        self.wake()

    def _consume(self) -> None:
        self._complete(self._sources)
        if self._left_to_drain:
            self._left_to_drain -= 1

    def _make(self, result: Slot, faults: Sequence[Fault]) -> None:
        result.field = Field.NONE
        for plane in result.planes:
            plane.bytesused = 0
        if self._left_to_drain != 0:
            source = self._sources.queued[0]
            fill_safely(result, lambda: self._convert(source, result))
            source.damaged = result.damaged
            self._consume()
        if self._left_to_drain == 0:
            result.flags |= BufFlag.LAST
            self._left_to_drain, self._stopped = None, True
            self._on_drained()
        self._complete(self._results, faults)

    def _complete(self, queue: Queue, faults: Sequence[Fault] = ()) -> None:
        queue.queued[0].sequence = self._sequences[queue] & 0xFFFFFFFF
        self._sequences[queue] += 1
        for fault in faults:
            damage(queue.queued[0], fault, is_output=False)
        queue.complete()

    def _convert(self, source: Slot, result: Slot) -> None:
        result.timestamp, result.timecode = source.timestamp, source.timecode
        compressed = FmtFlag.COMPRESSED in self._capture.format.spec.all_flags
        frame_flags = int(BufFlag.KEYFRAME) if compressed else source.flags & _FRAME_FLAGS
        result.flags = result.flags & ~_COPIED_FLAGS | source.flags & _COPIED_FLAGS | frame_flags
        look = Look(jpeg_quality=jpeg_quality(self._controls))
        try:
            used = transcode(
                source.payloads(),
                self._output.format.layout,
                [plane.view for plane in result.planes],
                self._capture.format.layout,
                look,
                self._sequences[self._results],
            )
        except ValueError as error:
            result.damaged = True
            self._capture.node.note("unconverted", index=source.index, reason=str(error))
            return
        for plane, size in zip(result.planes, used, strict=True):
            plane.bytesused = size

    def drain(self) -> None:
        """ENC_CMD_STOP: finish what is queued, and flag the last result."""
        self._refuse_while_draining()
        if self._sources.streaming and self._results.streaming and not self._stopped:
            self._left_to_drain = len(self._sources.queued)
            self.wake()

    def resume(self) -> None:
        """ENC_CMD_START."""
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
