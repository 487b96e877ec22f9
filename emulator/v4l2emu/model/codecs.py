"""The compressed video formats that PyAV can make and read."""

import importlib
from typing import NamedTuple


class Codec(NamedTuple):
    """FFmpeg's names for one."""

    decoder: str
    encoder: str


VIDEO_CODECS = {
    "H264": Codec("h264", "libx264"),
    "HEVC": Codec("hevc", "libx265"),
    "VP80": Codec("vp8", "libvpx"),
    "VP90": Codec("vp9", "libvpx-vp9"),
}
NEEDS_PYAV = "without PyAV (install v4l2emu with its 'video' extra)"


def has_pyav() -> bool:
    """This imports it, which takes as long as several frames."""
    try:
        importlib.import_module("av")
    except ImportError:
        return False
    return True


def can_encode(fourcc: str) -> bool:
    """Whether PyAV is there, and was built with an encoder for this format."""
    if fourcc not in VIDEO_CODECS or not has_pyav():
        return False
    return VIDEO_CODECS[fourcc].encoder in importlib.import_module("av").codecs_available
