"""The capture side of a decoder, whose stream decides the size of the frames."""

import contextlib
import errno

from . import abi
from ._capture import CaptureStream
from ._errors import BusyError, DeviceError, EndOfStreamError, UnpluggedError
from ._formats import Format
from ._frame import Frame
from ._settings import Settings
from ._stream import DmaBufs, Io
from .abi import BufType, DecoderCommand, Rect

_SPARE_BUFFERS = 2


def is_decoder(device: Settings) -> bool:
    """Whether it is a memory-to-memory node that is set to take a compressed format."""
    if not device.info.capabilities & (abi.Cap.VIDEO_M2M | abi.Cap.VIDEO_M2M_MPLANE):
        return False
    try:
        return bool(coded_flags(device, BufType.VIDEO_OUTPUT))
    except UnpluggedError:
        raise
    except DeviceError:
        return False  # A node that does not tell can still stream.


def coded_flags(device: Settings, type: BufType) -> abi.FmtFlag:
    """The flags of the current format, if that is compressed."""
    current = device.get_format(type).pixelformat
    for entry in device.enum_formats(type):
        if entry.pixelformat == current and abi.FmtFlag.COMPRESSED in entry.flags:
            return entry.flags
    return abi.FmtFlag(0)


class DecodedStream(CaptureStream):
    """A buffer flagged LAST ends the stream, unless a SOURCE_CHANGE has come before it."""

    def __init__(
        self,
        device: Settings,
        type: BufType,
        buffers: int,
        io: Io | None,
        dmabufs: DmaBufs | None,
        timeout: float | None,
        follow: bool,
    ) -> None:
        self._may_change = follow
        self._preferred: str | None = None
        self._visible: Rect | None = None
        self._has_frames = self._draining = False
        super().__init__(device, type, buffers, io, dmabufs, timeout, False)

    def _watch(self) -> None:
        self._inbox.watch_source(0)

    def _unwatch(self) -> None:
        self._inbox.unwatch_source()

    def _begin(self) -> None:
        self._preferred = self.format.pixelformat
        self._start()

    def _start(self) -> None:
        device, wish = self._device, self._preferred
        # Some drivers go back to their first pixel format with each new size.
        if wish and wish != device.get_format(self._type).pixelformat:
            device.set_format(wish, type=self._type)
        least = abi.Control(abi.Cid.MIN_BUFFERS_FOR_CAPTURE)
        if not self._dmabufs and (needed := self._handle.find(abi.VIDIOC_G_CTRL, least)):
            self._count = max(self._count, needed.value + _SPARE_BUFFERS)
        self._visible = self._shape()[1]
        super()._start()

    def _shape(self) -> tuple[Format, Rect]:
        format = self._device.get_format(self._type)
        request = abi.Selection(BufType.VIDEO_CAPTURE, abi.SelTarget.COMPOSE)
        answer = self._handle.find(abi.VIDIOC_G_SELECTION, request)
        usable = answer and answer.r.width and answer.r.height
        return format, answer.r if answer and usable else Rect(0, 0, format.width, format.height)

    def _commanded(self, command: DecoderCommand) -> None:
        self._draining = command is DecoderCommand.STOP

    def _stop_decoder(self) -> None:
        self._handle.call(abi.VIDIOC_DECODER_CMD, abi.DecoderCmd(DecoderCommand.STOP))

    def _receive(self) -> Frame | None:
        try:
            frame = super()._receive()
        except EndOfStreamError:
            if not self._inbox.drain():
                self._draining = False
                raise
            self._follow()
            return None
        if frame:
            # A decoder announces even the size that it was set to, and then simply goes on.
            first_event = not self._has_frames and self._inbox.drain()
            if first_event and self._shape() == (self.format, self._visible):
                self._inbox.source_changed = False
            frame.visible, self._has_frames = self._visible, True
        return frame

    def _follow(self) -> None:
        visible = self._shape()[1]
        if self._has_frames and not self._may_change and visible != self._visible:
            reason = (
                f"the stream goes on in {visible.width}x{visible.height}; "
                "capture(follow=True) would go on with it"
            )
            raise self._handle.failure(errno.ESTALE, "DQEVENT", reason)
        self._inbox.take_source_change()
        self._restart_capture()
        # Some drivers forget a drain at STREAMOFF, and the others are still busy with it.
        if self._draining:
            with contextlib.suppress(BusyError):
                self._stop_decoder()

    def _restart_capture(self) -> None:
        self._free(keep_frames=True)
        self._start()
