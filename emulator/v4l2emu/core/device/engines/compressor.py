"""The encoder behind a capture queue, in a camera or in a memory-to-memory node."""

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING

from v4l2kit.abi import BufFlag, Cid
from v4l2kit.pixels import FrameLayout

from ....model.codecs import VIDEO_CODECS, can_encode
from ....model.shortfalls import cannot_make
from ....picture.drawing import Planes
from ...buffers.slot import Slot
from ...controls.control_set import ControlSet
from ..stream import Stream

if TYPE_CHECKING:
    from ....picture.codecs.video_encoder import Settings, VideoEncoder

_VARIABLE, _CONSTANT_QUALITY = 0, 2
_H264_PROFILES = {0: "baseline", 1: "baseline", 2: "main", 4: "high", 17: "high"}
_H264_LEVELS = "1 1b 1.1 1.2 1.3 2 2.1 2.2 3 3.1 3.2 4 4.1 4.2 5 5.1 5.2 6 6.1 6.2".split()  # noqa: SIM905


class Compressor:
    """It follows the codec controls. When one changes, the stream starts over with a key frame."""

    def __init__(self, stream: Stream, controls: ControlSet) -> None:
        self._stream, self._controls = stream, controls
        self._encoder: VideoEncoder | None = None
        self.is_used = False
        """Whether the format of the queue's buffers is one that it makes."""

    def prepare(self) -> None:
        node, fourcc = self._stream.node, self._stream.format.spec.fourcc
        self.is_used = can_encode(fourcc)
        if fourcc in VIDEO_CODECS and (shortfall := cannot_make(node.spec, fourcc)):
            node.system.warn(f"{node.name}: {shortfall}")

    def stop(self) -> None:
        self._encoder = None

    def fill(
        self, slot: Slot, period: Fraction, draw: Callable[[Planes, FrameLayout], object]
    ) -> BufFlag:
        """Encode what `draw` gives. Returns the kind of frame; ValueError if there is none."""
        from ....picture.codecs.video_encoder import VideoEncoder

        settings, plane = self._settings(period), slot.planes[0]
        encoder = self._encoder
        if encoder is None or encoder.settings != settings:
            encoder = VideoEncoder(settings)
        # After a failure, the next frame must not refer to this one.
        self._encoder = None
        forced = self._controls.take_press(Cid.MPEG_VIDEO_FORCE_KEY_FRAME)
        data, is_key = encoder.encode(lambda planes: draw(planes, encoder.raw), forced)
        if len(data) > len(plane.view):
            raise ValueError(f"a frame of {len(data)} bytes does not fit the buffer")
        plane.view[: len(data)], plane.bytesused = data, len(data)
        self._encoder = encoder
        return BufFlag.KEYFRAME if is_key else BufFlag.PFRAME

    def _value(self, id: Cid) -> int | None:
        return self._controls.number(id) if id in self._controls.by_id else None

    def _settings(self, period: Fraction) -> "Settings":
        from ....picture.codecs.video_encoder import Settings

        granted, mode = self._stream.format, self._value(Cid.MPEG_VIDEO_BITRATE_MODE)
        bitrate = self._value(Cid.MPEG_VIDEO_BITRATE) if mode != _CONSTANT_QUALITY else None
        peak = None
        if bitrate and mode == _VARIABLE:
            peak = self._value(Cid.MPEG_VIDEO_BITRATE_PEAK) or 2 * bitrate
        level = self._value(Cid.MPEG_VIDEO_H264_LEVEL)
        return Settings(
            granted.layout,
            granted.planes[0].sizeimage,
            period,
            self._gop(period),
            bitrate or None,
            peak,
            _H264_PROFILES.get(self._controls.number(Cid.MPEG_VIDEO_H264_PROFILE)),
            _H264_LEVELS[level] if level is not None and 0 <= level < len(_H264_LEVELS) else None,
        )

    def _gop(self, period: Fraction) -> int:
        """Drivers have either of two controls or both, and programs set either."""
        ids = [Cid.MPEG_VIDEO_GOP_SIZE]
        if self._stream.format.spec.fourcc == "H264":
            ids.append(Cid.MPEG_VIDEO_H264_I_PERIOD)
        for id in sorted(ids, key=lambda id: not self._controls.deviation(id)):
            if (frames := self._value(id)) is not None:
                return max(frames, 0)
        return max(1, round(1 / period))
