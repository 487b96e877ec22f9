"""Taking frames from a device, and following its source."""

import contextlib
import errno

from . import abi
from ._errors import SIGNAL_ERRORS, DeviceError, UnpluggedError, WouldBlockError
from ._events import Inbox
from ._frame import Frame
from ._settings import Settings
from ._source import Receiver, describe
from ._stream import DmaBufs, Io, Stream
from ._waiting import NAP, Steps
from .transport import POLLHUP, POLLIN, POLLPRI

# Not every driver announces a change, so a follower that gets nothing for this long asks.
_SILENCE = 1.0
_LAST = int(abi.BufFlag.LAST)


class CaptureStream(Stream):
    """Frames from a device. A loop releases each frame when it moves on; `get` does not."""

    def __init__(
        self,
        device: Settings,
        type: abi.BufType,
        buffers: int,
        io: Io | None,
        dmabufs: DmaBufs | None,
        timeout: float | None,
        follow: bool,
    ) -> None:
        super().__init__(device, type, buffers, io, dmabufs, timeout)
        is_video = type in (abi.BufType.VIDEO_CAPTURE, abi.BufType.VIDEO_CAPTURE_MPLANE)
        self._receiver = Receiver.of(device) if is_video else None
        self._follows = follow and self._receiver is not None
        self._inbox = device._inbox
        self._running = False
        self._silent = False
        self._looped: Frame | None = None
        self._sequence: int | None = None
        self.format = device.get_format(type)
        try:
            self._watch()
            self._begin()
        except BaseException:
            self.close()
            raise

    def _begin(self) -> None:
        if self._receiver and self._follows:
            self._restart(self._receiver)
        else:
            self._start()

    def _watch(self) -> None:
        if self._receiver:
            self._inbox.watch_source(self._receiver.input)

    def _unwatch(self) -> None:
        if self._receiver:
            self._inbox.unwatch_source()

    def _start(self) -> None:
        self._allocate()
        self._running, self._sequence = True, None
        if not self._queue:
            self._inbox = Inbox(self._handle)
            self._watch()
            self._handle.transport.wait(POLLIN, 0)  # this starts the capture for read()

    def _free(self, keep_frames: bool = False) -> None:
        self._running, self._inbox = False, self._device._inbox
        super()._free(keep_frames)

    def close(self) -> None:
        if not self.closed:
            super().close()
            with contextlib.suppress(UnpluggedError):
                self._unwatch()

    def _take_in_loop(self) -> Steps[Frame]:
        if self._looped:
            self._looped.release()
        self._looped = yield from self._take()
        return self._looped

    def _take(self) -> Steps[Frame]:
        while True:
            self._check_open()
            if self._receiver and (self._silent or self._inbox.source_changed):
                self._silent = False
                self._check_source(self._receiver)
            try:
                if frame := (yield from self._attempt()):
                    return frame
            except UnpluggedError:
                raise
            except DeviceError:
                # Some drivers fail the whole queue when the source changes.
                if not (self._receiver and self._inbox.drain()):
                    raise

    def _attempt(self) -> Steps[Frame | None]:
        inbox, queue, transport = self._inbox, self._queue, self._handle.transport
        if queue and queue.on_loan:
            queue.collect()
            if not queue.queued:
                yield from self._await_loans(queue)
        watching = POLLPRI if self._receiver and inbox.watched else 0
        events = watching | (POLLIN if self._running else 0)
        revents = yield transport, events, _SILENCE if self._follows else None
        self._check_open()
        if revents & watching and not revents & POLLHUP and inbox.fetch():
            return None
        if revents and self._running:
            try:
                return self._receive()
            except WouldBlockError:
                yield from self._not_ready(revents, "DQBUF" if queue else "read")
                return None
        self._silent = True
        if revents:
            yield transport, 0, NAP
        return None

    def _receive(self) -> Frame | None:
        if not self._queue:
            return self._read()
        frame = self._queue.receive()
        # A codec may mark the end with an empty buffer.
        if int(frame.flags) & _LAST and not any(frame.planes):
            frame.release()
            return None
        if self._sequence is not None:
            # The count wraps, and two fields share a number.
            gap = (frame.sequence - self._sequence - 1) % 2**32
            frame.dropped = gap if gap < 2**31 else 0
        self._sequence = frame.sequence
        return frame

    def _read(self) -> Frame:
        transport, memory = self._handle.transport, bytearray(self.format.sizeimage)
        used = transport.readinto(memory)
        if not used:
            raise self._handle.failure(errno.EPIPE, "read", "the driver has no more to give")
        self._sequence = 0 if self._sequence is None else (self._sequence + 1) % 2**32
        buffer = abi.Buffer(
            type=self._type,
            field=self.format.field,
            sequence=self._sequence,
            timestamp=abi.Timeval(*divmod(round(transport.now() * 10**6), 10**6)),
        )
        return Frame(self.format, buffer, (memoryview(memory)[:used].toreadonly(),))

    def _check_source(self, receiver: Receiver) -> None:
        """Act on an announced change, or on a silence that may hide one."""
        announced = self._inbox.take_source_change()
        if self._follows and (announced or not self._running):
            self._restart(receiver)
            return
        try:
            signal = receiver.mismatch()
        except SIGNAL_ERRORS:
            return  # it may come back as it was; if not, the time-out names the cause
        if signal is not None and self._follows:
            self._restart(receiver)
        elif signal is not None:
            reason = f"{describe(signal)}; capture(follow=True) would go on with it"
            raise self._handle.failure(errno.ESTALE, "DQEVENT", reason)

    def _restart(self, receiver: Receiver) -> None:
        """Stop, set the receiver to the signal, and start. Without a signal, stay stopped."""
        self._free(keep_frames=True)
        self._inbox.take_source_change()
        with contextlib.suppress(*SIGNAL_ERRORS):
            if (signal := receiver.mismatch()) is not None:
                receiver.adopt(signal)
                # Some drivers go back to their first pixel format.
                if self._device.get_format(self._type).pixelformat != self.format.pixelformat:
                    self._device.set_format(self.format.pixelformat, type=self._type)
            self._start()

    def _expired(self) -> DeviceError:
        cause = self._receiver.trouble() if self._receiver else None
        return self._timed_out("no frame came", cause)
