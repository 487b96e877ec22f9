"""The drawings. Across is in percent, so they fit any width and their text keeps its size."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...core.base.timeline import SECOND
from ..markup import Content, Markup, tag
from ..wording import counted, stream_of
from .digest import Change, Digest
from .streams import State, Stream, Window

_AXIS = 22
_LANE = 30
_PLOT = 120
_MOST_NODES = 16
_HEADROOM = 4
"""How many nominal intervals the plot shows at most. Longer ones are cut, and labelled."""


def duration(nanoseconds: float) -> str:
    if nanoseconds < SECOND:
        return f"{nanoseconds / 1e6:.3g} ms" if nanoseconds < 999e6 else "1.00 s"
    seconds = nanoseconds / SECOND
    if seconds < 120:
        return f"{seconds:.2f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


@dataclass(frozen=True)
class _Scale:
    """From the times of a trace to the width of a drawing. `zero` is the start of the trace."""

    start: int
    end: int
    zero: int

    def share(self, time: float) -> float:
        return min(1, max(0, (time - self.start) / max(1, self.end - self.start)))

    def x(self, time: float) -> str:
        return f"{100 * self.share(time):.3f}%"

    def bar(
        self, kind: str, times: tuple[float, float], top: float, height: float, hint: str
    ) -> Markup:
        width = max(0.15, 100 * (self.share(times[1]) - self.share(times[0])))
        x, hinted = self.x(times[0]), tag("title", hint) if hint else None
        return tag(f"rect.{kind}", hinted, x=x, width=f"{width:.3f}%", y=top, height=height)

    def label(self, kind: str, times: tuple[int, int], top: float, text: str) -> Markup:
        """A viewport of its own cuts the text where its bar ends."""
        width = 100 * (self.share(times[1]) - self.share(times[0]))
        words = tag(f"text.{kind}", text, x=7, y=15) if width > 5 else None
        return tag(
            "svg", words, x=self.x(times[0]), width=f"{max(0, width):.3f}%", y=top, height=22
        )

    def axis(self, height: int) -> Iterator[Markup]:
        rough = max(1000, self.end - self.start) / 7
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
        decimals = max(0, 9 - math.floor(math.log10(step)))
        for offset in range(
            -(-(self.start - self.zero) // step) * step, self.end - self.zero, step
        ):
            x = self.x(self.zero + offset)
            yield tag("line.grid", x1=x, x2=x, y1=0, y2=height + 4)
            label = f"{offset / SECOND:,.{decimals}f} s"
            yield tag("text.tick", label, x=x, y=height + 17, text_anchor="middle")

    def marks(self, changes: Sequence[Change], height: int) -> Iterator[Markup]:
        for change in changes:
            if self.start <= change.time <= self.end:
                x = self.x(change.time)
                yield tag("line.change", tag("title", change.text), x1=x, x2=x, y1=0, y2=height)


def _chart(
    name: str, scale: _Scale, height: int, labels: Sequence[tuple[float, str]], *content: Content
) -> Markup:
    names = [tag("text.tick", text, x="92%", y=y + 4, text_anchor="end") for y, text in labels]
    whole = height + _AXIS
    return tag(
        "div.chart",
        tag("svg.names", names, height=whole, aria_hidden="true"),
        tag("svg.plot", scale.axis(height), *content, height=whole, role="img", aria_label=name),
    )


def legend(*entries: tuple[str, str]) -> Markup:
    return tag("ul.legend", (tag("li", tag(f"i.{kind}"), text) for kind, text in entries))


def overview(digest: Digest) -> Markup:
    """For each node: what its input carries, when it streams, and when calls are refused."""
    scale = _Scale(digest.began, digest.ended, digest.began)
    labels: list[tuple[float, str]] = []
    shapes: list[Markup] = []

    def lane(name: str) -> int:
        labels.append((len(labels) * _LANE + 15, name))
        return (len(labels) - 1) * _LANE + 4

    def span(kind: str, times: tuple[int, int], top: int, text: str) -> None:
        hint = f"{text} for {duration(max(0, times[1] - times[0]))}"
        shapes.extend([scale.bar(kind, times, top, 22, hint), scale.label(kind, times, top, text)])

    for node in sorted(digest.used | set(map(digest.receiver, digest.used)))[:_MOST_NODES]:
        first = digest.first_signal(node) if digest.receiver(node) == node else None
        changes = [*filter(None, [first]), *(c for c in digest.changes if c.node == node)]
        if changes:
            top = lane(f"{node} signal")
            unknown = digest.changes.first[-1].time if digest.changes.left_out else math.inf
            ends = [*(change.time for change in changes[1:]), digest.ended]
            for change, end in zip(changes, ends, strict=True):
                known = not change.time <= unknown < end
                kind = "signal" if change.usable else "trouble"
                span(kind, (change.time, end if known else int(unknown)), top, change.signal)
        streams = [stream for stream in digest.streams if stream.node == node]
        for type in sorted({stream.start["type"] for stream in streams}):
            top = lane(f"{node} {'output' if 'OUTPUT' in type else 'capture'}")
            for stream in streams:
                if stream.start["type"] == type:
                    text = f"{stream.number}: {stream_of(stream.start)}"
                    span("streaming", (stream.began, stream.ended), top, text)
        if refusals := [r for r in digest.refusals.values() if r.node == node and not r.routine]:
            top = lane(f"{node} refusals")
            for each in refusals:
                hint = tag("title", f"{each.call}: {each.errno}")
                shapes.append(tag("circle.missing", hint, cx=scale.x(each.time), cy=top + 11, r=4))
    return _chart("The run over time", scale, len(labels) * _LANE, labels, shapes)


def intervals(stream: Stream, changes: Sequence[Change], zero: int) -> Markup:
    """The time from frame to frame. Where a bar stands for several frames, it is their longest."""
    scale, whole = _Scale(stream.began, stream.ended, zero), stream.whole
    usual = max(stream.interval, min(bucket.longest for bucket in stream.buckets.values()), 1)
    ceiling = min(max(whole.longest, usual) * 1.25, usual * _HEADROOM)
    shapes, labelled = [], -1.0
    for index, bucket in sorted(stream.buckets.items()):
        middle = stream.first_bucket + (index + 0.5) * stream.bucket_width
        height = max(1, _PLOT * min(1, bucket.longest / ceiling))
        hint = duration(bucket.longest)
        if bucket.frames > 1:
            mean = duration(bucket.total / bucket.frames)
            hint = f"{bucket.frames:,} frames: mean {mean}, longest {hint}"
        if bucket.missing:
            hint += f"; {counted(bucket.missing, 'frame')} missing"
        kind = "missing" if bucket.missing else "interval"
        times = middle - 0.4 * stream.bucket_width, middle + 0.4 * stream.bucket_width
        shapes.append(scale.bar(kind, times, _PLOT - height, height, hint))
        if bucket.longest > ceiling and scale.share(middle) > labelled + 0.08:
            labelled, text = scale.share(middle), duration(bucket.longest)
            shapes.append(tag("text.cut", text, x=scale.x(middle), y=-3, text_anchor="middle"))
    labels: list[tuple[float, str]] = [(_PLOT, "0")]
    if stream.interval:
        y = _PLOT * (1 - stream.interval / ceiling)
        shapes.append(tag("line.nominal", x1=0, x2="100%", y1=y, y2=y))
        labels = [*labels * (y < _PLOT - 12), (y, f"nominal {duration(stream.interval)}")]
    if len(labels) == 1 or labels[-1][0] > 20:
        labels.append((4, duration(ceiling)))
    return _chart("Frame intervals", scale, _PLOT, labels, shapes, scale.marks(changes, _PLOT))


def buffers(window: Window, changes: Sequence[Change], zero: int) -> Markup:
    """A row for each buffer, coloured by its state."""
    end = window.end or window.start
    scale = _Scale(window.start, end, zero)
    indexes = sorted({*window.states, *(step.buffer for step in window.steps)})
    pitch = 20 if len(indexes) <= 8 else 12 if len(indexes) <= 16 else 7
    shapes, labels = [], []
    for row, index in enumerate(indexes):
        if pitch > 7 or row % 4 == 0:
            labels.append(((row + 0.4) * pitch, f"buffer {index}"))
        steps = [step for step in window.steps if step.buffer == index]
        first = steps[0].before if steps else window.states[index]
        spans: list[tuple[int, State, int | None]] = [(window.start, first, None)]
        spans += [(step.time, step.after, step.sequence) for step in steps]
        ends = [*(step.time for step in steps), end]
        bars = []
        for (since, state, sequence), until in zip(spans, ends, strict=True):
            frame = "" if sequence is None else f", frame {sequence}"
            hint = f"buffer {index}: {state.value} for {duration(max(0, until - since))}{frame}"
            bar = scale.bar(state.name.lower(), (since, until), row * pitch, pitch * 0.8, hint)
            bars.append((-(until - since), bar))
        # The briefest states are drawn last, so that nothing covers them.
        shapes += [bar for _, bar in sorted(bars)]
    height = len(indexes) * pitch
    return _chart("Buffer states", scale, height, labels, shapes, scale.marks(changes, height))
