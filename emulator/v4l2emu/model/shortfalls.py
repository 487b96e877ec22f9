"""The formats of a model that programs can negotiate, but that give them less than it says."""

from collections.abc import Iterable, Iterator

from v4l2kit.abi import Cid
from v4l2kit.pixels import PIXEL_FORMATS, describe

from .codecs import NEEDS_PYAV, VIDEO_CODECS, can_encode, has_pyav
from .errors import did_you_mean
from .formats import FormatSpec
from .node import NodeSpec

_EMPTY = "capture buffers come back empty, with the ERROR flag"
_PATTERN = "its frames hold a counting pattern"
_RATE_CONTROLS = Cid.MPEG_VIDEO_BITRATE, Cid.MPEG_VIDEO_GOP_SIZE, Cid.MPEG_VIDEO_H264_I_PERIOD


def shortfalls(node: NodeSpec) -> Iterator[str]:
    """A sentence for each such format."""
    sentences = [cannot_decode(fourcc) for fourcc in _fourccs(node.output_formats)]
    if node.type.is_capture or node.type.is_m2m:
        made = node.formats if node.type.is_m2m else (spec for _, spec in node.all_formats())
        sentences += [cannot_make(node, fourcc) for fourcc in _fourccs(made)]
    return filter(None, sentences)


def cannot_decode(fourcc: str) -> str | None:
    if fourcc in PIXEL_FORMATS or (fourcc in VIDEO_CODECS and has_pyav()):
        return None
    return _sentence(fourcc, "cannot be decoded", _EMPTY)


def cannot_make(node: NodeSpec, fourcc: str) -> str | None:
    if fourcc in PIXEL_FORMATS or can_encode(fourcc):
        return None
    if fourcc == "H264":
        if not any(control.id in _RATE_CONTROLS for control in node.controls):
            return None
        return _sentence(fourcc, "is not compressed", "the bit-rate and GOP controls do nothing")
    if node.type.is_m2m:
        return _sentence(fourcc, "cannot be produced", _EMPTY)
    return _sentence(fourcc, "is not drawn", _PATTERN)


def _fourccs(formats: Iterable[FormatSpec]) -> Iterable[str]:
    return dict.fromkeys(spec.fourcc for spec in formats)


def _sentence(fourcc: str, problem: str, effect: str) -> str:
    if fourcc in VIDEO_CODECS:
        cause = "by this build of PyAV" if has_pyav() else NEEDS_PYAV
        return f"{fourcc} {problem} {cause}: {effect}"
    hint = "" if describe(fourcc) else did_you_mean(fourcc, PIXEL_FORMATS)
    return f"{fourcc} {problem}: {effect}{hint}"
