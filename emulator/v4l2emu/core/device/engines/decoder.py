"""The engine of a stateful decoder, by the kernel's dev-decoder.rst."""

import collections
import dataclasses
from collections.abc import Callable
from typing import cast

from v4l2kit.abi import BufFlag, EventType, FmtFlag, Rect

from ....model.codecs import VIDEO_CODECS
from ....model.shortfalls import cannot_decode
from ....model.values import Size
from ....picture.codecs.decoding import Decoding
from ....picture.codecs.pictures import Failure, Header, Picture, Result
from ....picture.drawing import Still
from ...buffers.slot import Slot
from ...controls.control_set import ControlSet
from .. import coded_formats
from ..event_queue import RESOLUTION_CHANGED
from ..stream import Stream
from .converter import Converter, Origin, SendEvent
from .paced import fill_safely


class Decoder(Converter):
    """A buffer gives any number of frames, and the stream decides their size.

    With a format that is not compressed on its output side, it is a plain converter.
    """

    def __init__(
        self, capture: Stream, output: Stream, controls: ControlSet, send_event: SendEvent
    ) -> None:
        super().__init__(capture, output, controls, send_event)
        self._decoding: Decoding | None = None
        self._pending: collections.deque[Result] = collections.deque()
        self._started = {self._results: False, self._sources: False}
        self._fed = False
        """The oldest source is in the decoder. It goes back once its frames are out."""
        self._flushed = self._seeking = False
        self._changing = self._owes_last = False
        """From a SOURCE_CHANGE until the program lets the capture side go on."""
        self._accepted = self._shape
        """What the frames were like when it last did so."""

    @property
    def _shape(self) -> tuple[Size, Size]:
        """The size of a frame, and that of the picture in it."""
        frame, visible = self._output.format.size, self._output.visible
        return frame, Size(visible.width, visible.height) if visible else frame

    def prepare(self) -> None:
        super().prepare()
        if not self._results.started and not any(s.used for s in self._sources.slots.values()):
            self._output.visible = None  # New buffers begin a new stream.

    def start(self) -> None:
        if self._switched_on(sources=True):
            self._begin_stream()
        if self._switched_on(sources=False):
            self._go_on()
            # The program made its buffers before the event, and has not looked at the format.
            self._changing = self._owes_last = not self._buffers_fit()
        super().start()

    def _switched_on(self, *, sources: bool) -> bool:
        queue = self._sources if sources else self._results
        was, self._started[queue] = self._started[queue], queue.started
        return queue.started and not was

    def _begin_stream(self) -> None:
        granted = self._output.format
        self._stopped, self._seeking = False, True
        self._results.last_dequeued = False
        if FmtFlag.COMPRESSED not in granted.spec.all_flags:
            self._decoding = None
        elif self._decoding is None or self._output.visible is None:
            fourcc, largest = granted.spec.fourcc, coded_formats.largest(granted.spec)
            continuous = FmtFlag.CONTINUOUS_BYTESTREAM in granted.spec.flags
            self._decoding = Decoding(fourcc, granted.size, largest, continuous)
            if fourcc in VIDEO_CODECS and (shortfall := cannot_decode(fourcc)):
                self._system.warn(f"{self._node.name}: {shortfall}")

    def _go_on(self) -> None:
        self._changing = self._owes_last = False
        self._accepted = self._shape

    def _buffers_fit(self) -> bool:
        return all(
            plane.least >= needed.sizeimage
            for slot in self._results.slots.values()
            for plane, needed in zip(slot.planes, self._capture.format.planes, strict=True)
        )

    def _interrupt(self) -> None:
        is_seek = self._started[self._sources] and not self._sources.started
        self._started = {queue: queue.started for queue in self._started}
        if self._decoding is None:
            super()._interrupt()
        elif is_seek:
            self._decoding.seek()
            self._pending.clear()
            self._left_to_drain = None
            self._fed = self._flushed = self._changing = self._owes_last = False
        elif self._changing:
            self._owes_last = False  # This is a step of the change, after which a drain goes on.
        else:
            self._left_to_drain, self._stopped, self._flushed = None, False, False

    def _can_drain(self) -> bool:
        # v4l2-ctl sends all of a short file and STOP before it captures, which vicodec allows.
        return super()._can_drain() or bool(self._decoding and self._has_source)

    def resume(self) -> None:
        if self._changing and self._results.started:
            self._go_on()
            self._results.last_dequeued = False
            self.wake()
        else:
            super().resume()

    def _lack(self) -> str:
        if self._changing:
            return "the size has changed; restart the capture side, or call DECODER_CMD START"
        if self._decoding and self.due is None and not self._stopped:
            return "it needs more of the stream; DECODER_CMD STOP brings out the last frames"
        return super()._lack()

    def _is_ready(self) -> bool:
        return (
            self._next_step(self._decoding) is not None if self._decoding else super()._is_ready()
        )

    def fire(self) -> None:
        if self._decoding is None:
            super().fire()
        elif step := self._next_step(self._decoding):
            step()
        self.wake()

    def _next_step(self, decoding: Decoding) -> Callable[[], None] | None:
        if self._owes_last:
            return self._mark_change if self._has_room else None
        if self._stopped or self._changing or not self._sources.started:
            return None
        if self._pending:
            return self._step_for(self._pending[0])
        if decoding.has_work:
            return lambda: self._decode(decoding)
        if self._fed:
            return self._return_source
        if self._left_to_drain != 0:
            return (lambda: self._feed(decoding)) if self._has_source else None
        if not self._flushed:
            return lambda: self._flush(decoding)
        return self._mark_end if self._has_room else None

    def _step_for(self, result: Result) -> Callable[[], None] | None:
        if isinstance(result, Failure):
            # Until a point from which it can decode, a decoder makes no frames, not even bad ones.
            if self._seeking and self._decoding and self._decoding.is_readable:
                return self._skip
        elif self._is_news(header := result if isinstance(result, Header) else result.header):
            return lambda: self._announce(header)
        elif isinstance(result, Header):
            return self._skip
        return self._deliver if self._has_room else None

    def _is_news(self, header: Header) -> bool:
        # A seek may have cut a change short.
        unanswered = self._results.started and self._shape != self._accepted
        follows = FmtFlag.DYN_RESOLUTION in self._output.format.spec.flags
        return not self._output.visible or unanswered or (follows and header.size != self._shape[1])

    def _feed(self, decoding: Decoding) -> None:
        source, self._fed = self._sources.queued[0], True
        fill_safely(source, lambda: decoding.feed(bytes(source.payloads()[0]), Origin.of(source)))

    def _decode(self, decoding: Decoding) -> None:
        # There is no buffer to blame for a bug during a drain.
        blamed = self._sources.queued[0] if self._fed else Slot(0, [])
        fill_safely(blamed, lambda: self._pending.extend(decoding.step()))

    def _return_source(self) -> None:
        self._fed = False
        self._consume()

    def _flush(self, decoding: Decoding) -> None:
        self._flushed = True
        decoding.flush()

    def _skip(self) -> None:
        if isinstance(result := self._pending.popleft(), Failure):
            self._blame(result)

    def _blame(self, failure: Failure) -> None:
        origin = cast(Origin, failure.origin)
        self._node.note("unconverted", index=origin.buffer, reason=failure.reason)
        if self._fed and Origin.of(self._sources.queued[0]) == origin:
            self._sources.queued[0].damaged = True

    def _announce(self, header: Header) -> None:
        try:
            granted = coded_formats.with_header(self._output.format, header)
        except ValueError as error:
            if isinstance(refused := self._pending.popleft(), Picture):
                self._pending.appendleft(Failure(refused.origin, str(error)))
            return
        self._output.set_format(granted)
        self._output.visible = Rect(0, 0, *header.size)
        self._capture.note(
            "stream-size", **header.size._asdict(), frame=str(self._capture.format.size)
        )
        # As in vicodec, a program that already captures in this very size is not interrupted.
        if not (self._results.started and self._shape == self._accepted):
            self._send_event(EventType.SOURCE_CHANGE, 0, RESOLUTION_CHANGED)
            self._system.changed.add(self._node.card)
            self._changing = self._owes_last = self._results.started

    def _mark_change(self) -> None:
        self._owes_last = False
        self._blank_result().flags |= BufFlag.LAST
        self._complete(self._results)

    def _mark_end(self) -> None:
        self._flushed = False
        self._end_drain(self._blank_result())
        self._complete(self._results)

    def _deliver(self) -> None:
        if (faults := self._faults_at_frame()) is None:
            return
        picture = cast(Picture | Failure, self._pending.popleft())
        self._seeking = False
        if self._dropped(faults):
            return
        result, origin = self._blank_result(), cast(Origin, picture.origin)
        if isinstance(picture, Failure):
            origin.stamp(result)
            result.damaged = True
            self._blame(picture)
            # Programs take an empty buffer for the end, which it is if no frame can follow.
            if self._decoding and self._decoding.is_readable:
                for plane, size in zip(result.planes, self._capture.format.planes, strict=True):
                    plane.bytesused = min(size.sizeimage, len(plane.view))
        else:
            self._write(result, origin, lambda: self._framed(picture))
            result.damaged |= picture.damaged
        self._complete(self._results, faults)

    def _framed(self, picture: Picture) -> Still:
        """With the padding of a frame around it. One of another size is scaled to fill that."""
        from ....picture.window import window

        planes, layout = picture.still
        if picture.header.full_range is not None:
            layout = dataclasses.replace(layout, **self._output.format.colour._asdict())
        frame, visible = self._shape
        width = layout.width * frame.width // visible.width
        height = layout.height * frame.height // visible.height
        return window((planes, layout), Rect(0, 0, width, height))
