"""The device: every topic together, and its streams."""

import contextlib
import errno

from . import abi
from ._capture import CaptureStream
from ._decoded import DecodedStream, is_decoder
from ._decoding import Coded, DecodeStream
from ._errors import BusyError
from ._media import Media
from ._node import CAPTURE_TYPES, OUTPUT_TYPES
from ._output import OutputStream
from ._selection import Selections
from ._settings import Settings
from ._sizes import Sizes
from ._stream import DmaBufs, Io, Stream
from ._tuners import Tuners
from ._waiting import Closeable
from .abi import BufType
from .transport import Transport


class Device(Settings, Tuners, Sizes, Selections, Media, Closeable):
    """One open node: video, radio, sub-device or media. `v4l2kit.open` makes it.

    An `enum_*` method gives an empty list where the node has no such list. A `set_*` method
    returns what the driver granted, where that can differ from the request.
    """

    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._streams: dict[BufType, Stream] = {}

    def capture(
        self,
        type: BufType | None = None,
        *,
        buffers: int = 4,
        io: Io | None = None,
        dmabufs: DmaBufs | None = None,
        timeout: float | None = 5.0,
        follow: bool = False,
    ) -> CaptureStream:
        """Start capturing in the current format.

        Without `io`, this takes the first of "mmap", "userptr" and "read" that works. `dmabufs`
        has a descriptor for each buffer, or one for each of its planes. With `follow`, the receiver
        is set to the signal now and whenever that changes, so each frame may have another format.
        On a decoder, it follows the size of the stream likewise.
        """
        type = self._idle_type(type, CAPTURE_TYPES, "capture")
        kind = DecodedStream if is_decoder(self) else CaptureStream
        stream = kind(self, type, buffers, io, dmabufs, timeout, follow)
        self._streams[type] = stream
        return stream

    def output(
        self,
        type: BufType | None = None,
        *,
        buffers: int = 4,
        io: Io | None = None,
        dmabufs: DmaBufs | None = None,
        timeout: float | None = 5.0,
    ) -> OutputStream:
        """Prepare to send in the current format. A codec has an output and a capture at once."""
        type = self._idle_type(type, OUTPUT_TYPES, "output")
        stream = OutputStream(self, type, buffers, io, dmabufs, timeout)
        self._streams[type] = stream
        return stream

    def decode(
        self,
        data: Coded,
        pixelformat: str | None = None,
        *,
        to: str | None = None,
        buffers: int = 4,
        timeout: float | None = 5.0,
    ) -> DecodeStream:
        """The frames that a decoder makes of `data`, through every change of resolution.

        `data` is bytes, a binary file, or chunks: bytes, frames, or pairs of bytes and a timestamp
        in nanoseconds. A format without CONTINUOUS_BYTESTREAM takes one frame in each chunk.
        `pixelformat` is that of the data, by default the current one of the output side. `to` is
        that of the frames, where the stream allows it; by default the decoder chooses.
        """
        capture = self._idle_type(None, CAPTURE_TYPES, "capture")
        output = self._idle_type(None, OUTPUT_TYPES, "output")
        if pixelformat and pixelformat != self.get_format(output).pixelformat:
            self._check_offered(pixelformat, output)
            self.set_format(pixelformat, type=output)
        if not is_decoder(self):
            reason = "the output side is not set to a compressed format"
            raise self._handle.failure(errno.ENOTTY, "ENUM_FMT", reason)
        if to:
            self._check_offered(to, capture)
        with contextlib.ExitStack() as on_error:
            source = self.output(output, buffers=buffers, timeout=timeout)
            on_error.callback(source.close)
            stream = self._streams[capture] = DecodeStream(self, source, data, to, buffers, timeout)
            on_error.pop_all()
        return stream

    def _check_offered(self, pixelformat: str, type: BufType) -> None:
        offered = [entry.pixelformat for entry in self.enum_formats(type)]
        if pixelformat not in offered:
            reason = f"{type.name} has no {pixelformat}, only {', '.join(offered)}"
            raise self._handle.failure(errno.EINVAL, "ENUM_FMT", reason)

    def _idle_type(self, type: BufType | None, direction: frozenset[BufType], word: str) -> BufType:
        own = [each for each in self._types if each in direction]
        type = own[0] if own and type is None else self._type(type)
        if type not in own:
            has = ", ".join(each.name for each in self._types) or "no buffers"
            reason = f"this node has no such {word} queue; it has {has}"
            raise self._handle.failure(errno.ENOTTY, "QUERYCAP", reason)
        if type in self._streams and not self._streams[type].closed:
            reason = f"this handle already has an open {word} stream; close that first"
            raise self._handle.failure(errno.EBUSY, "REQBUFS", reason)
        return type

    def encoder_command(self, command: abi.EncoderCommand, flags: int = 0) -> None:
        """After STOP, an encoder finishes what it has been given and its capture stream ends."""
        self._handle.call(abi.VIDIOC_ENCODER_CMD, abi.EncoderCmd(command, flags))

    def decoder_command(self, command: abi.DecoderCommand, flags: int = 0) -> None:
        """After STOP, a decoder finishes what it has been given and its capture stream ends."""
        self._handle.call(abi.VIDIOC_DECODER_CMD, abi.DecoderCmd(command, flags))
        for stream in self._streams.values():
            if isinstance(stream, DecodedStream):
                stream._commanded(command)

    def close(self) -> None:
        """Close the streams and the handle. A second call does nothing."""
        # Closing the handle stops even a stream that a higher priority does not let us stop.
        with contextlib.suppress(BusyError), contextlib.ExitStack() as stack:
            stack.callback(self._handle.transport.close)
            while self._streams:
                stack.callback(self._streams.popitem()[1].close)

    def __repr__(self) -> str:
        return f"<Device {self.name}{f' {self.info.card!r}' if self.info.card else ''}>"
