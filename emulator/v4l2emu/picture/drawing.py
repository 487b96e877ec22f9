"""Choosing how the buffers of a format get their content."""

import contextlib
import functools
import importlib
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Protocol

from v4l2kit.pixels import PIXEL_FORMATS, Family, FrameLayout

from ..model.codecs import VIDEO_CODECS
from .filler import fill
from .look import Defect, Look
from .tone import sample_size, tone

_MOST_KEPT = 256 << 20

Planes = Sequence[memoryview]
Still = tuple[Planes, FrameLayout]
Draw = Callable[[Planes, int], Sequence[int]]
"""Fills the planes with the frame of a number, and returns the bytes used in each."""


class PictureSource(Protocol):
    """What is shown in the place of the test card."""

    @property
    def cycle(self) -> int | None:
        """After how many frames it repeats itself, if it does."""

    def frame(self, number: int, period: Fraction, layout: FrameLayout) -> Still | None:
        """The picture for a frame that will be put into `layout`; None if there is none."""


def load_painters(fourcc: str) -> None:
    """Import what draws a format. numpy alone takes as long as several frames."""
    if fourcc in PIXEL_FORMATS or fourcc in VIDEO_CODECS:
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
    period: Fraction = Fraction(1, 30),
) -> Draw:
    if is_sdr:
        samples = sizes[0] // sample_size(layout.fourcc)
        return lambda planes, n: [tone(planes[0], sizes[0], layout.fourcc, n * samples)]
    if layout.fourcc == "H264":
        from . import h264

        if h264.size_of_frame(layout) <= sizes[0]:
            raw = h264.raw_layout(layout)
            return h264.encoding(drawing_for(raw, (), look, source=source, period=period), layout)
    if layout.fourcc not in PIXEL_FORMATS:
        return lambda planes, number: fill(planes, sizes, number)
    from .painter import Painter

    if source is None or look.defect is Defect.NO_SIGNAL:
        return Painter(layout, look).paint
    return _Shown(source, layout, look, period).draw


class _Shown:
    """Draws a picture source, and keeps what it drew for as long as that can come again."""

    def __init__(
        self, source: PictureSource, layout: FrameLayout, look: Look, period: Fraction
    ) -> None:
        self._source, self._layout, self._look, self._period = source, layout, look, period
        self._still: Still | None = None
        self._came_again = False
        self._is_small = layout.pixel_format.family is Family.JPEG
        self._kept: dict[int, list[bytes]] = {}
        self._room = _MOST_KEPT if look.defect is not Defect.WRONG_LINES else 0

    @functools.cached_property
    def _snow(self) -> Draw:
        return drawing_for(self._layout, (), Look(defect=Defect.NO_SIGNAL))

    def draw(self, planes: Planes, number: int) -> Sequence[int]:
        cycle = self._source.cycle
        key = number % cycle if cycle else 0
        if not (cycle and key in self._kept):
            still = self._source.frame(number, self._period, self._layout)
            again, self._still = still is self._still, still
            # Keeping a raw frame costs a copy, so it waits for a sign that frames come twice.
            keeps = cycle or again or self._came_again or self._is_small
            self._came_again = again
            if not (cycle or again):
                self._kept.clear()
            if key not in self._kept:
                return self._convert(still, planes, number, key if keeps else None)
        for plane, content in zip(planes, self._kept[key], strict=False):
            plane[: len(content)] = content
        return [len(content) for content in self._kept[key]]

    def _convert(
        self, still: Still | None, planes: Planes, number: int, key: int | None
    ) -> Sequence[int]:
        # What an output sends need not decode.
        with contextlib.suppress(ValueError):
            if still:
                used = transcode(*still, planes, self._layout, self._look, number)
                if key is not None and (len(self._kept) + 1) * sum(used) <= self._room:
                    self._kept[key] = [bytes(p[:n]) for p, n in zip(planes, used, strict=False)]
                return used
        return self._snow(planes, number)


def draw_as_far_as_it_fits(
    draw: Draw, layout: FrameLayout, fourcc: str, planes: Planes, number: int
) -> None:
    """Put a frame in `fourcc` into buffers that were made for another format."""
    drawn = PIXEL_FORMATS.get(fourcc)
    sizes = drawn.plane_sizes(layout.width, layout.height) if drawn else ()
    own = [memoryview(bytearray(size.sizeimage)) for size in sizes] or planes
    used = draw(own, number)
    content = memoryview(b"".join(plane[:size] for plane, size in zip(own, used, strict=False)))
    for plane in planes:
        part, content = content[: len(plane)], content[len(plane) :]
        plane[: len(part)] = part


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

    def draw_raw(into: Planes, number: int) -> Sequence[int]:
        return convert(source, source_layout, into, raw, look, number)

    return h264.encoding(draw_raw, layout, first_id=number)(planes, number)
