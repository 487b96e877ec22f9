"""A media graph as SVG: a box for each entity, with frames flowing from left to right."""

import html
from collections.abc import Iterator
from typing import NamedTuple

from .._graph import Entity, Graph, Link, Pad
from ..abi import PadFlag
from ..text import printable
from .graph_layout import columns, pad_text

_LETTER, _ROW, _MARGIN, _GAP = 7.3, 20, 16, 90
_HEAD = 2 * _ROW + 6
_STYLE = """
text { font: 12px monospace; fill: #1f2328; white-space: pre }
rect { fill: #eef6ee; stroke: #57606a } rect.node { fill: #fff8dc }
rect.page { fill: #fff; stroke: none }
.name { font-weight: bold } .about { fill: #57606a } circle { fill: #57606a }
path { fill: none; stroke: #1f2328; stroke-width: 1.5 }
path.off { stroke: #8c959f; stroke-dasharray: 4 4; stroke-width: 1 }
path.wrong { stroke: #cf222e; stroke-width: 3 } text.wrong { fill: #cf222e; font-weight: bold }
"""


class _Box(NamedTuple):
    x: float
    y: float
    width: float


def _text(x: float, y: float, text: str, kind: str = "", anchor: str = "start") -> str:
    place = f'x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}"'
    return f'<text {place} class="{kind}">{html.escape(printable(text))}</text>'


def _label(pad: Pad) -> str:
    words = str(pad.index), pad_text(pad)
    return "  ".join(words if PadFlag.SINK in pad.flags else words[::-1]).strip()


def _texts(entity: Entity) -> list[str]:
    return [entity.name, entity.node or entity.function.name, *map(_label, entity.pads)]


def _height(entity: Entity) -> int:
    return _HEAD + _ROW * len(entity.pads) + 4


def _point(box: _Box, pad: Pad) -> tuple[float, float]:
    return box.x + box.width * (PadFlag.SINK not in pad.flags), box.y + _HEAD + _ROW * (
        pad.index + 0.5
    )


def _entity(entity: Entity, box: _Box) -> Iterator[str]:
    size = f'width="{box.width:.0f}" height="{_height(entity)}" rx="6"'
    kind = "" if entity.subdevice else "node"
    yield f'<rect x="{box.x:.0f}" y="{box.y:.0f}" {size} class="{kind}"/>'
    name, about, *labels = _texts(entity)
    yield _text(box.x + box.width / 2, box.y + _ROW, name, "name", "middle")
    yield _text(box.x + box.width / 2, box.y + 2 * _ROW - 4, about, "about", "middle")
    for pad, label in zip(entity.pads, labels, strict=True):
        (x, y), is_sink = _point(box, pad), PadFlag.SINK in pad.flags
        yield f'<circle cx="{x:.0f}" cy="{y:.0f}" r="4"/>'
        yield _text(
            x + (10 if is_sink else -10), y + 4, label, anchor="start" if is_sink else "end"
        )


def _link(link: Link, boxes: dict[int, _Box], lane: float | None) -> str:
    """`lane` is the height at which it passes over the columns between its ends."""
    (x1, y1), (x2, y2) = (_point(boxes[p.entity_id], p) for p in (link.source, link.sink))
    bend = _GAP / 2
    way = f"M{x1:.0f} {y1:.0f} C{x1 + bend:.0f} {y1:.0f} "
    if lane is not None:
        way += f"{x1 + bend:.0f} {lane} {x1 + _GAP:.0f} {lane} "
        way += f"H{x2 - _GAP:.0f} C{x2 - bend:.0f} {lane} "
    way += f"{x2 - bend:.0f} {y2:.0f} {x2:.0f} {y2:.0f}"
    kind = "wrong" if link.problem else "" if link.enabled else "off"
    return (
        f'<path d="{way}" class="{kind}"><title>{html.escape(printable(str(link)))}</title></path>'
    )


def as_svg(graph: Graph) -> str:
    ordered = columns(graph)
    rank = {entity.id: at for at, column in enumerate(ordered) for entity in column}
    far = [
        each for each in graph.links if rank[each.sink.entity_id] != rank[each.source.entity_id] + 1
    ]
    lanes = {link: _MARGIN + 8 * index for index, link in enumerate(far)}
    boxes: dict[int, _Box] = {}
    x, bottom = float(_MARGIN), float(_MARGIN)
    for column in ordered:
        width = 24 + _LETTER * max(len(printable(t)) for entity in column for t in _texts(entity))
        y = _MARGIN + 8 * len(far)
        for entity in column:
            boxes[entity.id] = _Box(x, y, width)
            y += _height(entity) + _MARGIN
        x, bottom = x + width + _GAP, max(bottom, y)
    parts = [_link(link, boxes, lanes.get(link)) for link in graph.links]
    parts += [part for entity in graph.entities for part in _entity(entity, boxes[entity.id])]
    right = x - _GAP
    for link in graph.wrong_links:
        for line, kind in ((str(link), "wrong"), (f"  {link.problem}", "")):
            bottom += _ROW
            parts.append(_text(_MARGIN, bottom - 6, line, kind))
            right = max(right, _MARGIN + _LETTER * len(printable(line)))
    size = f'width="{max(right, 0) + _MARGIN:.0f}" height="{bottom + _MARGIN / 2:.0f}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size}><style>{_STYLE}</style>'
    return "\n".join([head, f'<rect class="page" {size}/>', *parts, "</svg>\n"])
