"""Choosing how the buffers of a format get their content."""

import contextlib
import functools
import importlib
from collections.abc import Callable, Sequence
from typing import Protocol

from v4l2kit._pixels.table import PIXEL_FORMATS, Family, FrameLayout

from .filler import fill
from .look import Defect, Look
from .tone import sample_size, tone

Planes = Sequence[memoryview]
Still = tuple[Planes, FrameLayout]
Draw = Callable[[Planes, int], Sequence[int]]
"""Fills the planes with the frame of a number, and returns the bytes used in each."""


class PictureSource(Protocol):
    def frame(self, number: int) -> Still | None:
        """What is shown in the place of the test card; None if there is nothing to show."""


def load_painters(fourcc: str) -> None:
    """Import what draws a format. numpy alone takes as long as several frames."""
    if fourcc in PIXEL_FORMATS or fourcc == "H264":
        importlib.import_module(f"{__package__}.painter")
    if fourcc in PIXEL_FORMATS and PIXEL_FORMATS[fourcc].family is Family.JPEG:
        importlib.import_module(f"{__package__}.jpeg")


def drawing_for(
    layout: FrameLayout,
    sizes: Sequence[int],
    look: Look,
    *,
    is_sdr: bool = False,
    source: PictureSource | None = None,
) -> Draw:
    if is_sdr:
        samples = sizes[0] // sample_size(layout.fourcc)
        return lambda planes, n: [tone(planes[0], sizes[0], layout.fourcc, n * samples)]
    if layout.fourcc == "H264":
        from . import h264

        if h264.size_of_frame(layout) <= sizes[0]:
            raw = h264.raw_layout(layout)
            return h264.encoding(drawing_for(raw, (), look, source=source), layout)
    if layout.fourcc not in PIXEL_FORMATS:
        return lambda planes, number: fill(planes, sizes, number)
    from .painter import Painter

    if source is None or look.defect is Defect.NO_SIGNAL:
        return Painter(layout, look).paint
    snow = functools.cache(lambda: Painter(layout, Look(defect=Defect.NO_SIGNAL)))

    def draw(planes: Planes, number: int) -> Sequence[int]:
        if still := source.frame(number):
            # What an output sends need not decode.
            with contextlib.suppress(ValueError):
                return transcode(*still, planes, layout, look, number)
        return snow().paint(planes, number)

    return draw


def transcode(
    source: Planes,
    source_layout: FrameLayout,
    planes: Planes,
    layout: FrameLayout,
    look: Look,
    number: int = 0,
) -> Sequence[int]:
    """One frame into another format. ValueError if we cannot read the one or write the other."""
    from . import h264
    from .convert import convert

    if layout.fourcc != "H264":
        return convert(source, source_layout, planes, layout, look, number)
    raw = h264.raw_layout(layout)
    draw = h264.encoding(lambda into, n: convert(source, source_layout, into, raw, look, n), layout)
    return draw(planes, number)
