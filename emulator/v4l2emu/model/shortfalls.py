"""The formats of a model that programs can negotiate, but that give them no picture."""

from collections.abc import Iterable, Iterator

from v4l2kit.pixels import PIXEL_FORMATS, describe

from .errors import did_you_mean
from .node import NodeSpec

_MADE = (*PIXEL_FORMATS, "H264")
_EMPTY = "capture buffers come back empty, with the ERROR flag"


def shortfalls(node: NodeSpec) -> Iterator[str]:
    """A sentence for each such format."""
    if node.type.is_m2m:
        for fourcc, hint in _beyond(PIXEL_FORMATS, (spec.fourcc for spec in node.output_formats)):
            yield f"{fourcc} cannot be decoded: {_EMPTY}{hint}"
        for fourcc, hint in _beyond(_MADE, (spec.fourcc for spec in node.formats)):
            yield f"{fourcc} cannot be produced: {_EMPTY}{hint}"
    elif node.type.is_video and not node.type.is_output:
        for fourcc, hint in _beyond(_MADE, (spec.fourcc for _, spec in node.all_formats())):
            yield f"{fourcc} is not drawn: its frames hold a counting pattern{hint}"


def _beyond(known: Iterable[str], fourccs: Iterable[str]) -> Iterator[tuple[str, str]]:
    """The other codes, each with a hint if it may be a typo."""
    for fourcc in dict.fromkeys(fourccs):
        if fourcc not in known:
            yield fourcc, "" if describe(fourcc) else did_you_mean(fourcc, PIXEL_FORMATS)
