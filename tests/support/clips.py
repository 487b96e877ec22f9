"""Short compressed streams, in which frame n is a flat grey of level `grey(n)`."""

import functools
import io
from fractions import Fraction

import numpy as np
from PIL import Image

from v4l2emu.model.codecs import VIDEO_CODECS

_OPTIONS = {
    "H264": {"x264-params": "bframes=2:b-adapt=0:scenecut=0"},
    "HEVC": {"x265-params": "log-level=none:bframes=2:b-adapt=0:scenecut=0:open-gop=0"},
    "VP80": {"auto-alt-ref": "0", "keyint_min": "6"},
    "VP90": {"auto-alt-ref": "0", "keyint_min": "6"},
}


def grey(number):
    return 20 + 16 * number


def number_of(level):
    return round((int(level) - 20) / 16)


def jpegs(size, count, first=0, **options):
    files = [io.BytesIO() for _ in range(count)]
    for number, file in enumerate(files, first):
        Image.new("RGB", size, (grey(number),) * 3).save(file, "JPEG", **options)
    return [file.getvalue() for file in files]


@functools.cache
def _video(fourcc, size, count, first, pix_fmt, colour):
    import av

    encoder = av.CodecContext.create(VIDEO_CODECS[fourcc].encoder, "w")
    encoder.width, encoder.height = size
    encoder.pix_fmt, encoder.time_base = pix_fmt, Fraction(1, 30)
    encoder.options = _OPTIONS[fourcc] | {"g": "6"} | dict(colour)
    packets = []
    for number in range(first, first + count):
        width, height = (side + side % 2 for side in size)
        samples = np.full((height * 3 // 2, width), 128, np.uint8)
        samples[:height] = grey(number)
        frame = av.VideoFrame.from_ndarray(samples, "yuv420p")
        frame.pts = number
        packets += encoder.encode(frame)
    return [bytes(packet) for packet in packets + encoder.encode(None)]


def clip(fourcc, size, count, first=0, pix_fmt="yuv420p", **colour):
    """One chunk for each frame. Video has a key frame in six; H.264 and HEVC have B-frames."""
    if fourcc == "JPEG":
        return jpegs(size, count, first)
    return list(_video(fourcc, size, count, first, pix_fmt, tuple(colour.items())))
