"""What the text and the drawing of a graph share."""

from .._graph import Entity, Graph, Pad
from ..abi import Field, Rect


def columns(graph: Graph) -> list[list[Entity]]:
    """The entities in the order that frames pass them. Each is right of all that feed it."""
    rank = {entity.id: 0 for entity in graph.entities}
    # A graph may have a circle, so the ranks need not settle.
    for _ in graph.entities:
        for link in graph.links:
            source, sink = link.source.entity_id, link.sink.entity_id
            rank[sink] = min(max(rank[sink], rank[source] + 1), len(rank))
    return [
        [entity for entity in graph.entities if rank[entity.id] == each]
        for each in sorted({*rank.values()})
    ]


def pad_text(pad: Pad) -> str:
    """Its formats, with the field and the crop where they are not the usual."""
    parts = []
    for stream, end in pad.formats.items():
        field = "" if end.format.field is Field.NONE else f" field {end.format.field.name}"
        parts.append(f"{f'stream {stream}: ' if stream else ''}{end}{field}")
    whole = [Rect(0, 0, end.format.width, end.format.height) for end in pad.formats.values()]
    if (crop := pad.crop) and crop not in whole:
        parts.append(f"crop ({crop.left},{crop.top})/{crop.width}x{crop.height}")
    return ", ".join(parts)
