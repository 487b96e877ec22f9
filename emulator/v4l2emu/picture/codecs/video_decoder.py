"""H.264, HEVC, VP8 and VP9, read by PyAV."""

import contextlib
import re
from typing import cast

import av
from av.video.codeccontext import VideoCodecContext

from ...model.codecs import VIDEO_CODECS
from ...model.values import Size
from ..av_frames import COLORSPACE_OF_MATRIX, FULL_RANGE, is_planar_yuv, planes_of
from .pictures import Failure, Header, Packet, Picture, Reader, Result, Splitter

# The formats with start codes: how a unit begins that holds a part of a picture.
SLICES = {
    "H264": re.compile(rb"\0\0\x01[\x01\x21\x41\x61\x25\x45\x65]"),
    "HEVC": re.compile(rb"\0\0\x01[\x00-\x3f]"),
}
_LONGEST_DELAY = 256
_MOST_KEPT = 64 << 20
_MOST_HEADERS = 1 << 20


def _context(fourcc: str) -> VideoCodecContext:
    return cast(VideoCodecContext, av.CodecContext.create(VIDEO_CODECS[fourcc].decoder, "r"))


def _header(source: VideoCodecContext | av.VideoFrame) -> Header:
    colorspace = COLORSPACE_OF_MATRIX.get(source.colorspace)
    return Header(Size(source.width, source.height), colorspace, source.color_range == FULL_RANGE)


class UnitSplitter(Splitter):
    """Only the start of the next frame shows that one is complete."""

    def __init__(self, fourcc: str) -> None:
        self._parser = _context(fourcc)

    def split(self, data: bytes) -> list[bytes]:
        return [bytes(packet) for packet in self._parser.parse(data)] if data else []


class VideoReader(Reader):
    def __init__(self, fourcc: str, largest: Size) -> None:
        self._fourcc, self._largest = fourcc, largest
        self._slices = SLICES.get(fourcc)
        self._decoder = self._new_decoder()
        self._has_header = False
        self._headers = b""
        self._count = 0
        self._origins: dict[int, object] = {}
        """By the number of a packet, until its picture is too late to come."""
        self._since_keyframe: dict[int, bytes] = {}
        self._kept = 0
        self._drained = self._awaits_keyframe = False

    def _new_decoder(self) -> VideoCodecContext:
        decoder = _context(self._fourcc)
        decoder.thread_count = 1
        # A damaged header must not make it allocate gigabytes. It counts its own padding too.
        width, height = (side + 128 for side in self._largest)
        decoder.options = {"max_pixels": str(min(width * height, 2**31 - 1))}
        return decoder

    def peek(self, data: bytes) -> Header | None:
        decoder = self._new_decoder()
        with contextlib.suppress(av.FFmpegError):
            decoder.decode(av.Packet(self._headers + data))
        return _header(decoder) if decoder.width else None

    def read(self, packet: Packet) -> list[Result]:
        data, self._headers = self._headers + packet.data, b""
        if not data:
            return []  # FFmpeg would take it for the end.
        if self._slices and b"\0\0\1" in packet.data and not self._slices.search(data):
            # FFmpeg takes parameter sets without a picture for an error.
            self._headers = data[-_MOST_HEADERS:]
            return []
        if self._drained:
            self._restore_references()
        self._count += 1
        self._origins[self._count] = packet.origin
        self._origins.pop(self._count - _LONGEST_DELAY, None)
        self._keep(data)
        try:
            frames = self._decode(self._count, data)
        except av.FFmpegError as error:
            del self._origins[self._count]
            reason = f"{len(data)} bytes do not decode as {self._fourcc}: {error.strerror}"
            return [Failure(packet.origin, reason)]
        results = self._pictures(frames)
        if not self._has_header and self._decoder.width:
            self._has_header = True
            return results or [_header(self._decoder)]
        return results

    def _decode(self, number: int, data: bytes) -> list[av.VideoFrame]:
        packet = av.Packet(data)
        packet.pts = number
        return self._decoder.decode(packet)

    def _pictures(self, frames: list[av.VideoFrame]) -> list[Result]:
        pictures: list[Result] = []
        for frame in frames:
            if frame.pts is not None and frame.pts in self._origins:
                if frame.key_frame:
                    self._forget_before(frame.pts)
                    self._awaits_keyframe = False
                if not self._awaits_keyframe:
                    pictures.append(_picture(frame, self._origins[frame.pts]))
        return pictures

    def drain(self) -> list[Result]:
        # Only the formats with start codes reorder their pictures.
        if not self._slices or self._drained:
            return []
        frames = []
        with contextlib.suppress(av.FFmpegError):
            frames = self._decoder.decode(None)
        pictures = self._pictures(frames)
        self._decoder.flush_buffers()
        self._origins.clear()
        self._drained = True
        return pictures

    def _restore_references(self) -> None:
        """FFmpeg forgets its reference pictures at a drain, and a V4L2 decoder must not."""
        self._drained = False
        for number, data in self._since_keyframe.items():
            with contextlib.suppress(av.FFmpegError):
                self._decode(number, data)

    def _keep(self, data: bytes) -> None:
        if self._slices and self._kept <= _MOST_KEPT:
            self._since_keyframe[self._count] = data
            self._kept += len(data)

    def _forget_before(self, number: int) -> None:
        self._since_keyframe = {n: d for n, d in self._since_keyframe.items() if n >= number}
        self._kept = sum(map(len, self._since_keyframe.values()))

    def seek(self) -> None:
        self._decoder.flush_buffers()
        self._origins.clear()
        self._forget_before(self._count + 1)
        # Older versions of FFmpeg make up the pictures that HEVC refers to, and go on.
        self._awaits_keyframe = self._fourcc == "HEVC"


def _picture(frame: av.VideoFrame, origin: object) -> Picture:
    header, damaged = _header(frame), frame.is_corrupt
    planar = frame if is_planar_yuv(frame) else frame.reformat(format="yuv420p")
    return Picture(header, origin, planes_of(planar), damaged)
