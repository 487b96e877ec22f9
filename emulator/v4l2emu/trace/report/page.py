"""The page: no script, nothing fetched, and one style sheet that its policy names by hash."""

import base64
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import resources
from typing import TypeVar

from ...core.base.timeline import SECOND
from ..advice import NO_PROOF, Advice
from ..markup import Content, Markup, tag
from ..rows import Row, Tone
from ..wording import counted, rate, stream_of
from . import charts
from .charts import duration, legend
from .digest import Change, Digest, Ends, Refused
from .streams import State, Stream

_T = TypeVar("_T")


def page(digest: Digest, name: str, warning: str = "") -> str:
    style = resources.files(__package__).joinpath("style.css").read_text("ascii")
    checksum = base64.b64encode(hashlib.sha256(style.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; style-src 'sha256-{checksum}'; base-uri 'none'; form-action 'none'"
    )
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", name="generator", content="v4l2emu report"),
        tag("title", f"{name}: V4L2 report"),
        tag("style", Markup(style)),
    )
    advice = digest.adviser.advice()
    sections: dict[str, Content] = {
        "Timeline": charts.overview(digest) if digest.used else _none("No node was opened."),
        "Advice": [_advice(each, digest.began) for each in advice] or _none(f"None. {NO_PROOF}"),
        "Streams": _streams(digest),
        "Negotiation": _rows(digest.negotiation) or _none("The program set nothing."),
        "Signal changes": _changes(digest),
        "Refusals": _refusals(digest),
        "Calls": tag("details", tag("summary", "Every call, as -v shows it"), _rows(digest.rows)),
    }
    anchors = {title: title.split()[0].lower() for title in sections}
    body = tag(
        "body",
        tag(
            "header",
            tag("p.kicker", "v4l2emu report"),
            tag("h1", name),
            tag("p.cards", "; ".join(_cards(digest))),
            tag("p.warning", warning) if warning else None,
            _totals(digest, advice),
        ),
        tag("nav", (tag("a", title, href=f"#{anchor}") for title, anchor in anchors.items())),
        tag(
            "main",
            (
                tag("section", tag("h2", title), content, id=anchors[title])
                for title, content in sections.items()
            ),
        ),
    )
    return f"<!DOCTYPE html>\n{tag('html', head, body, lang='en')}\n"


def _none(text: str) -> Markup:
    return tag("p.none", text)


def _cards(digest: Digest) -> Iterator[str]:
    used = [name for name in digest.nodes if name in digest.used] or list(digest.nodes)
    for name in used[:8]:
        node = digest.nodes[name]
        pace = "" if node["paced"] else ", unpaced"
        yield f"{name}: {node['card']} ({node['driver']}, Linux {node['kernel']}{pace})"


def _figures(kind: str, figures: Iterable[tuple[str, str, bool]]) -> Markup:
    return tag(
        f"dl.{kind}",
        (
            tag("div.bad" if bad else "div", tag("dt", name), tag("dd", value))
            for name, value, bad in figures
        ),
    )


def _totals(digest: Digest, advice: Sequence[Advice]) -> Markup:
    return _figures(
        "totals",
        [
            ("Duration", duration(digest.ended - digest.began), False),
            ("Calls", f"{digest.calls:,}", False),
            ("Frames", f"{digest.frames:,}", False),
            ("Frames lost", f"{digest.lost:,}", digest.lost > 0),
            ("Refusals", f"{digest.refused:,}", False),
            ("Advice", f"{len(advice)}", bool(advice)),
        ],
    )


def _seconds(nanoseconds: int) -> str:
    return f"{nanoseconds / SECOND:,.3f}"


def _advice(advice: Advice, zero: int) -> Markup:
    again = f", {advice.count:,} times" if advice.count > 1 else ""
    where = tag("span", f"{advice.node}, at {_seconds(advice.time - zero)} s{again}")
    return tag(
        "article.advice",
        tag("h3", tag("code", advice.kind), " ", where),
        tag("p", advice.problem),
        tag("p.remedy", advice.remedy),
    )


def _table(heads: Sequence[str], rows: Content) -> Markup:
    head = tag("thead", tag("tr", (tag("th", text, scope="col") for text in heads)))
    return tag("div.table", tag("table", head, tag("tbody", rows)))


def _series(heads: Sequence[str], items: Ends[_T], row: Callable[[_T], Markup]) -> Markup | None:
    text = tag("td", f"{counted(items.left_out, 'row')} left out", colspan=len(heads))
    gap = tag("tr.fold", text) if items.left_out else None
    rows = map(row, items.first), gap, map(row, items.last)
    return _table(heads, rows) if items.count else None


def _rows(rows: Ends[Row]) -> Markup | None:
    return _series(("Seconds", "Handle", "Call", "Request", "Answer"), rows, _row)


def _row(row: Row) -> Markup:
    cells = [tag("td.time", _seconds(row.time)), tag("td.who", row.who)]
    if row.tone in (Tone.NOTE, Tone.FOLD):
        cells.append(tag("td.text", row.request, colspan=3))
    else:
        changes = tag("span.changes", f"changed: {row.changes}") if row.changes else None
        cells += [tag("td.name", row.call), tag("td", row.request)]
        cells.append(tag("td.outcome", row.outcome, changes))
    return tag(f"tr.{row.tone.value}", cells)


def _changes(digest: Digest) -> Markup:
    def row(change: Change) -> Markup:
        time = tag("td.time", _seconds(change.time - digest.began))
        return tag("tr", time, tag("td.who", change.node), tag("td", change.text))

    table = _series(("Seconds", "Node", "Change"), digest.changes, row)
    return table or _none("The signal did not change.")


def _refusals(digest: Digest) -> Content:
    def row(each: Refused) -> Markup:
        return tag(
            "tr.routine" if each.routine else "tr.refusal",
            tag("td.time", _seconds(each.time - digest.began)),
            tag("td.who", each.node),
            tag("td", tag("b", each.call), " ", each.request),
            tag("td.outcome", f"{each.errno}: {each.reason}"),
            tag("td.count", f"{each.count:,}"),
        )

    heads = "First at", "Node", "Call", "Why", "Times"
    real = [row(each) for each in digest.refusals.values() if not each.routine]
    routine = [row(each) for each in digest.refusals.values() if each.routine]
    summary = tag("summary", "Those that mean only “no more” or “not yet”")
    return (
        _table(heads, real) if real else _none("No call was refused."),
        tag("details", summary, _table(heads, routine)) if routine else None,
    )


def _streams(digest: Digest) -> Content:
    streams = digest.streams
    gap = _none(f"{counted(streams.left_out, 'stream')} left out.") if streams.left_out else None
    first, last = ([_stream(each, digest) for each in end] for end in (streams.first, streams.last))
    return (first, gap, last) if streams.count else _none("Nothing was streamed.")


def _stream(stream: Stream, digest: Digest) -> Markup:
    whole, zero = stream.whole, digest.began
    changes = [each for each in digest.changes if each.node == digest.receiver(stream.node)]
    changed = [("change", "signal change")] * any(
        stream.began <= change.time <= stream.ended for change in changes
    )
    figures = [
        ("Frames", f"{stream.frames:,}", False),
        ("Mean rate", rate(whole.total / whole.frames / SECOND) if whole.total else "-", False),
        ("Longest interval", duration(whole.longest) if whole.frames else "-", False),
    ]
    troubles = {
        "Lost: no buffer": stream.lost,
        "Dropped by the card": whole.missing - stream.lost,
        "Damaged": stream.damaged,
    }
    figures += [(name, f"{count:,}", count > 0) for name, count in troubles.items()]
    times = f"{_seconds(stream.began - zero)} to {_seconds(stream.ended - zero)} s"
    where = tag("span", f"{stream.node} {stream.start['type']}, {times}")
    parts: list[Content] = [tag("h3", f"{stream.number}: {stream_of(stream.start)} ", where)]
    parts.append(_figures("figures", figures))
    if stream.buckets:
        missing = [("missing", "after missing frames")] * bool(whole.missing)
        key = legend(("interval", "time since the frame before"), *missing, *changed)
        parts += [tag("h4", "Frame intervals"), key, charts.intervals(stream, changes, zero)]
    if stream.has_buffers:
        states = [state for state in State if stream.damaged or state is not State.DAMAGED]
        key = legend(*((state.name.lower(), state.value) for state in states), *changed)
        parts += [tag("h4", "Buffers"), key]
        for window in stream.windows:
            chart = charts.buffers(window, changes, zero)
            if len(stream.windows) > 1:
                shown = "" if window is (stream.first_incident or stream.windows[0]) else None
                title = f"{window.title}, from {_seconds(window.start - zero)} s"
                chart = tag("details", tag("summary", title), chart, open=shown)
            parts.append(chart)
    return tag("article.stream", parts)
