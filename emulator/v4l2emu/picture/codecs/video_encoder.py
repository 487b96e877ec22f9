"""H.264, HEVC, VP8 and VP9, made by PyAV. Each frame gives one packet, at once."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import cast

import av
import numpy as np
from av.video.codeccontext import VideoCodecContext
from av.video.frame import PictureType

from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels.arrays import Coding

from ...model.codecs import VIDEO_CODECS
from ..drawing import Planes
from ..h264 import matrix_number, raw_layout

_LIMITED_RANGE, _FULL_RANGE = 1, 2
_LEAST_BITRATE = 2000
_MOST_BITS = 2**31 - 1
_ENDLESS_GOP = 2**30


@dataclass(frozen=True)
class Settings:
    layout: FrameLayout
    room: int
    """The bytes of a buffer."""
    period: Fraction
    gop: int
    """0: only the first frame is a key frame."""
    bitrate: int | None
    """None: whatever a good quality takes."""
    peak: int | None
    """None: the bit rate is constant."""
    profile: str | None = None
    level: str | None = None


def _rate_options(settings: Settings) -> dict[str, object]:
    """No frame is larger than the encoder's model of a decoder's buffer, so each fits ours."""
    room = min(settings.room * 7, _MOST_BITS)

    def possible(bitrate: int) -> int:
        return min(max(min(bitrate, int(room / settings.period / 2)), _LEAST_BITRATE), _MOST_BITS)

    if settings.bitrate is None:
        most = possible(_MOST_BITS)
        vpx_limit = {"b": most} if settings.layout.fourcc.startswith("VP") else {}
        return {"crf": 20, "maxrate": most, "bufsize": room, **vpx_limit}
    rate = possible(settings.bitrate)
    peak = max(rate, possible(settings.peak or 0))
    bufsize = min(int(peak * max(Fraction(1, 2), 2 * settings.period)), room)
    constant = {} if settings.peak else {"minrate": rate}
    return {"b": rate, "maxrate": peak, "bufsize": bufsize, **constant}


def _options(settings: Settings) -> dict[str, str]:
    gop, fourcc = settings.gop or _ENDLESS_GOP, settings.layout.fourcc
    options = _rate_options(settings) | {"g": gop}
    constant = "minrate" in options
    if fourcc == "H264":
        # The fastest preset uses no tool beyond the baseline, and says so in the stream.
        preset = "ultrafast" if settings.profile in (None, "baseline") else "superfast"
        own = "scenecut=0" + ":nal-hrd=cbr" * constant
        options |= {"preset": preset, "tune": "zerolatency", "forced-idr": 1, "x264-params": own}
        options |= {"profile": settings.profile, "level": settings.level}
    elif fourcc == "HEVC":
        own = "log-level=none:pools=none:scenecut=0:open-gop=0:info=0"
        # A picture must hold one block, and the higher levels forbid small ones.
        own += ":ctu=16" * (min(settings.layout.width, settings.layout.height) < 32)
        options |= {"preset": "ultrafast", "tune": "zerolatency", "forced-idr": 1}
        options |= {"x265-params": own + ":strict-cbr=1" * constant}
    else:
        options |= {"deadline": "realtime", "cpu-used": 8, "lag-in-frames": 0, "keyint_min": gop}
    return {name: str(value) for name, value in options.items() if value is not None}


class VideoEncoder:
    """One stream, which begins with a key frame and repeats its headers at each."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.raw = raw = raw_layout(settings.layout)
        self._samples = np.empty((raw.height * 3 // 2, raw.width), np.uint8)
        self._count = 0
        name, coding = VIDEO_CODECS[settings.layout.fourcc].encoder, Coding.of(raw)
        self._encoder = encoder = cast(VideoCodecContext, av.CodecContext.create(name, "w"))
        encoder.width, encoder.height, encoder.pix_fmt = raw.width, raw.height, "yuv420p"
        rate = (1 / settings.period).limit_denominator(1001) or Fraction(1, 1001)
        encoder.time_base, encoder.framerate = 1 / rate, rate
        encoder.colorspace = matrix_number(coding)
        encoder.color_range = _LIMITED_RANGE if coding.limited else _FULL_RANGE
        encoder.thread_count, encoder.bit_rate = 1, 0
        encoder.options = _options(settings)

    def encode(self, draw: Callable[[Planes], object], key: bool) -> tuple[bytes, bool]:
        """The frame that `draw` puts into the layout `raw`, and whether it became a key frame."""
        draw([self._samples.reshape(-1).data])
        frame = av.VideoFrame.from_ndarray(self._samples, "yuv420p")
        frame.pts, self._count = self._count, self._count + 1
        if key:
            frame.pict_type = PictureType.I
        try:
            packets = self._encoder.encode(frame)
        except av.FFmpegError as error:
            what = f"{self.raw.width}x{self.raw.height} as {self.settings.layout.fourcc}"
            raise ValueError(f"PyAV cannot encode {what}: {error.strerror}") from None
        return b"".join(map(bytes, packets)), any(packet.is_keyframe for packet in packets)
