"""A frame of PyAV in the terms of V4L2."""

import re
from typing import TYPE_CHECKING

from v4l2kit.abi import Colorspace
from v4l2kit.pixels import FrameLayout

from .drawing import Still

if TYPE_CHECKING:
    import av

COLORSPACE_OF_MATRIX = {
    1: Colorspace.REC709,
    5: Colorspace.SMPTE170M,
    6: Colorspace.SMPTE170M,
    7: Colorspace.SMPTE240M,
    9: Colorspace.BT2020,
}
UNSPECIFIED_MATRIX = 2
FULL_RANGE = 2
_FOURCCS = {"420p": "YM12", "422p": "YM16", "444p": "YM24", "rgb24": "RGB3"}


def is_planar_yuv(frame: "av.VideoFrame") -> bool:
    return _fourcc(frame) not in (None, "RGB3")


def planes_of(frame: "av.VideoFrame") -> Still:
    """Of planar YUV or rgb24, with no copy. The layout says nothing of colour."""
    fourcc, strides = _fourcc(frame), tuple(plane.line_size for plane in frame.planes)
    assert fourcc
    planes = [memoryview(plane) for plane in frame.planes]
    return planes, FrameLayout(fourcc, frame.width, frame.height, strides)


def _fourcc(frame: "av.VideoFrame") -> str | None:
    return _FOURCCS.get(re.sub("^yuvj?", "", frame.format.name))
