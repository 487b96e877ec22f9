"""A video file as the signal. It needs PyAV."""

import weakref
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from v4l2kit.abi import Colorspace, Quantization
from v4l2kit.pixels import Family, FrameLayout
from v4l2kit.pixels.arrays import can_recode

from .av_frames import (
    COLORSPACE_OF_MATRIX,
    FULL_RANGE,
    UNSPECIFIED_MATRIX,
    is_planar_yuv,
    planes_of,
)
from .drawing import Still

try:
    import av as av
    from av.video.reformatter import ColorRange, VideoReformatter
    from av.video.reformatter import Colorspace as Matrix
except ImportError:
    raise ValueError(
        "this is not an image, and a video needs PyAV: install v4l2emu with its 'video' extra"
    ) from None

# Playlists and the like would open other files, or the network.
OPTIONS = {
    "format_whitelist": "mov,matroska,avi,mpegts,mpeg,ogg,flv,yuv4mpegpipe,h264,hevc,mjpeg,ivf,nut,"
    "jpeg_pipe,png_pipe,ppm_pipe",
    "protocol_whitelist": "none",
}
_SEEK_BEYOND = 2


class Video:
    """Plays at its own speed, whatever the rate of the signal, round and round."""

    cycle = None

    def __init__(self, path: Path) -> None:
        file = path.open("rb")
        weakref.finalize(self, file.close)
        try:
            self._container = av.open(file, "r", container_options=OPTIONS)
        except av.FFmpegError as error:
            raise ValueError(f"is neither an image nor a video: {error.strerror}") from None
        if not self._container.streams.video:
            raise ValueError("holds no video")
        self._stream = self._container.streams.video[0]
        self._step = 1 / (self._stream.guessed_rate or Fraction(25))
        self._length: Fraction | None = None
        self._frames = self._decoded()
        self._next = next(self._frames, None)
        if self._next is None:
            raise ValueError("holds no frame that can be decoded")
        self._origin = self._next[0]
        self._shown = self._next
        self._scaler = Scaler()

    def _decoded(self) -> Iterator[tuple[Fraction, av.VideoFrame]]:
        return timed_frames(self._container, self._stream, self._step)

    def _seek(self, time: Fraction) -> None:
        try:
            self._container.seek(int(time / (self._stream.time_base or 1)), stream=self._stream)
        except av.FFmpegError:
            self._container.seek(0, any_frame=True, unsupported_byte_offset=True)
        self._frames = self._decoded()
        self._next = next(self._frames, None)
        self._shown = self._next or self._shown

    def _reach(self, seconds: Fraction) -> av.VideoFrame:
        # Containers round their timestamps, often to milliseconds.
        time = self._origin + (seconds + Fraction(1, 1000)) % (self._length or 2**62)
        if not self._shown[0] <= time <= self._shown[0] + _SEEK_BEYOND + self._step:
            self._seek(time)
        while self._next and self._next[0] <= time:
            self._shown, self._next = self._next, next(self._frames, None)
        if self._next is None and self._length is None:
            self._length = max(self._shown[0] - self._origin, Fraction(0)) + self._step
            return self._reach(seconds)
        return self._shown[1]

    def frame(self, number: int, period: Fraction, layout: FrameLayout) -> Still | None:
        return self._scaler.still(self._reach(number * period), layout)


def timed_frames(
    container: av.container.InputContainer, stream: av.video.stream.VideoStream, step: Fraction
) -> Iterator[tuple[Fraction, av.VideoFrame]]:
    """`step` is for frames that have no timestamp."""
    time = -step
    try:
        for frame in container.decode(stream):
            if frame.pts is not None and frame.time_base:
                time = frame.pts * frame.time_base
            else:
                time += step
            yield time, frame
    except av.FFmpegError:
        return  # A file that was cut short ends where the damage begins.


class Scaler:
    """It gives the same still for as long as it is given the same frame."""

    def __init__(self) -> None:
        self._last: tuple[av.VideoFrame, FrameLayout, Still] | None = None
        # A frame's own would be set up anew each time, threads and all.
        self._reformatter = VideoReformatter()

    def still(self, frame: av.VideoFrame, layout: FrameLayout) -> Still:
        if self._last is None or self._last[0] is not frame or self._last[1] != layout:
            self._last = frame, layout, self._scaled(frame, layout)
        return self._last[2]

    def _scaled(self, frame: av.VideoFrame, layout: FrameLayout) -> Still:
        """FFmpeg scales much faster than Pillow, and converts faster than numpy but not than C."""
        size = layout.width + layout.width % 2, layout.height + layout.height % 2
        reformat, colorspace = self._reformatter.reformat, Colorspace.SRGB
        if (own := _own_layout(frame)) and can_recode(own, replace(own, fourcc="RGB3")):
            planes, scaled = planes_of(reformat(frame, layout.width, layout.height))
            return planes, replace(scaled, colorspace=own.colorspace, quantization=own.quantization)
        if layout.pixel_format.family is Family.YUV:
            hd = layout.colorspace is Colorspace.REC709
            colorspace = Colorspace.REC709 if hd else colorspace
            matrix = Matrix.ITU709 if hd else Matrix.ITU601
            frame = reformat(
                frame, *size, "yuv420p", dst_colorspace=matrix, dst_color_range=ColorRange.MPEG
            )
        else:
            frame = reformat(frame, *size, "rgb24")
        planes, scaled = planes_of(frame)
        return planes, replace(scaled, colorspace=colorspace)


def _own_layout(frame: av.VideoFrame) -> FrameLayout | None:
    """With its matrix and range, if V4L2 has such a format."""
    colorspace = COLORSPACE_OF_MATRIX.get(frame.colorspace)
    if not (is_planar_yuv(frame) and (colorspace or frame.colorspace == UNSPECIFIED_MATRIX)):
        return None
    is_full = frame.color_range == FULL_RANGE or frame.format.name.startswith("yuvj")
    return replace(
        planes_of(frame)[1],
        colorspace=colorspace or Colorspace.SMPTE170M,
        quantization=Quantization.FULL_RANGE if is_full else Quantization.LIM_RANGE,
    )
