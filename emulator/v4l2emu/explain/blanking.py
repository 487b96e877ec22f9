"""The blanking diagram of a timing, as SVG."""

import itertools
from collections.abc import Iterator, Sequence

from v4l2kit.abi import DvPolarity
from v4l2kit.timings import Timings

from ..trace.markup import Markup, tag
from .digital import Span, fields_of, line_of, polarity
from .sheet import hertz

_LEFT, _TOP, _WIDTH, _HEIGHT = 60, 110, 640, 400
_THINNEST = 16
_PULSE = 14
# From the outside in, as they are painted.
_FILLS = {"back porch": "#d5e2fb", "sync": "#f0a43a", "front porch": "#cdeedb"}
_PICTURE, _INK, _SOFT = "#2457c5", "#1b2230", "#5b6577"


def _edges(sizes: Sequence[int], start: int, room: int) -> list[float]:
    """To scale, but nothing that exists is so thin that its label would not fit."""
    thin = [0 < size * room < _THINNEST * sum(sizes) for size in sizes]
    rest = sum(size for size, is_thin in zip(sizes, thin, strict=True) if not is_thin)
    scale = (room - _THINNEST * sum(thin)) / rest
    lengths = (
        _THINNEST if is_thin else size * scale for size, is_thin in zip(sizes, thin, strict=True)
    )
    return list(itertools.accumulate(lengths, initial=float(start)))


def _text(text: str, x: float, y: float, **attributes: str | float) -> Markup:
    return tag("text", text, x=round(x, 1), y=round(y, 1), **attributes)


def _box(fill: str, left: float, top: float, right: float, bottom: float) -> Markup:
    return tag("rect", x=left, y=top, width=right - left, height=bottom - top, fill=fill)


def _wave(edges: Sequence[float], level: float, positive: bool, upright: bool) -> Markup:
    """The sync signal along a line or a field. High is up, or to the left."""
    rest, pulse = (level, level - _PULSE) if positive else (level - _PULSE, level)
    start, _, rise, fall, end = edges
    points = [(start, rest), (rise, rest), (rise, pulse), (fall, pulse), (fall, rest), (end, rest)]
    written = " ".join("{:g},{:g}".format(*point[:: -1 if upright else 1]) for point in points)
    return tag("polyline", points=written, fill="none", stroke=_INK, stroke_width=1.5)


def _field(
    mode: Timings, span: Span, title: str, xs: Sequence[float], ys: Sequence[float]
) -> Iterator[Markup]:
    for edge, fill in zip((4, 3, 2, 1), (*_FILLS.values(), _PICTURE), strict=True):
        yield _box(fill, xs[0], ys[0], xs[edge], ys[edge])
    middle = (xs[0] + xs[1]) / 2, (ys[0] + ys[1]) / 2 + 7
    label = f"{title}{mode.width} x {span.picture}"
    yield _text(label, *middle, fill="#fff", font_size=20, text_anchor="middle")
    yield _wave(ys, _LEFT - 14, DvPolarity.VSYNC_POS_POL in mode.polarities, upright=True)
    for name, size, top, bottom in zip(Span._fields, span, ys, ys[1:], strict=False):
        if size:
            yield _text(f"{name.replace('_', ' ')}: {size}", xs[4] + 10, (top + bottom) / 2 + 4)


def _line_labels(line: Span, xs: Sequence[float]) -> Iterator[Markup]:
    """Each a step lower than the one before, since the columns may be narrow."""
    bottom = _TOP + _HEIGHT
    parts = [part for part in zip(Span._fields, line, xs, xs[1:], strict=False) if part[1]]
    for step, (name, size, left, right) in enumerate(parts):
        x, y = (left + right) / 2, bottom + 20 + 17 * max(0, step - 1)
        yield tag("line", x1=x, x2=x, y1=bottom + 2, y2=y, stroke=_SOFT)
        yield _text(f"{name.replace('_', ' ')}: {size}", x - 5, y, text_anchor="end")


def diagram(mode: Timings) -> str:
    line, fields = line_of(mode), fields_of(mode)
    xs = _edges(line, _LEFT, _WIDTH)
    ys = _edges([size for field in fields for size in field], _TOP, _HEIGHT)
    width, height = _LEFT + _WIDTH + 150, _TOP + _HEIGHT + 100
    summary = (
        f"{mode.total_width} x {mode.total_height} with blanking; pixel clock "
        f"{hertz(mode.pixelclock)}, lines {hertz(mode.line_rate)}, frames {hertz(mode.frame_rate)}"
    )
    pulses = (polarity(mode, each) for each in (DvPolarity.HSYNC_POS_POL, DvPolarity.VSYNC_POS_POL))
    footnote = "Across in pixels, down in lines; thin parts are enlarged. hsync is {}, vsync is {}."
    svg = tag(
        "svg",
        tag("title", f"The blanking of {mode.name}"),
        _box("#fff", 0, 0, width, height),
        _text(mode.name, _LEFT, 36, font_size=22, font_weight="bold"),
        _text(summary, _LEFT, 58, fill=_SOFT),
        _wave(xs, _TOP - 14, DvPolarity.HSYNC_POS_POL in mode.polarities, upright=False),
        (
            _field(mode, span, f"field {n + 1}: " * mode.interlaced, xs, ys[4 * n : 4 * n + 5])
            for n, span in enumerate(fields)
        ),
        _line_labels(line, xs),
        _text(footnote.format(*pulses), _LEFT, height - 18, fill=_SOFT),
        xmlns="http://www.w3.org/2000/svg",
        viewBox=f"0 0 {width} {height}",
        width=width,
        height=height,
        font_family="system-ui, sans-serif",
        font_size=13,
        fill=_INK,
    )
    return f"{svg}\n"
