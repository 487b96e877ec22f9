"""Which of the nodes that other tools describe are those of a graph."""

from ....model.card import MOST_NODES
from ...facts import Entity, Facts, Graph, Pad
from ..paste import Node, Paste
from ..words import squeezed
from .graphs import graph_of, merged
from .reader import Listing


def with_graphs(
    cards: list[list[Node]],
    listings: list[Listing],
    paste: Paste,
    listed: dict[str, dict[str, str]],
) -> list[list[Node]]:
    """The cards, where each graph is one, with the nodes that it has taken from the others."""
    free = [node for card in cards for node in card]
    graphs = []
    for listing in merged(listings, paste):
        graph = graph_of(listing, paste)
        nodes: dict[int, Node] = {}
        for entity in sorted(graph.entities, key=lambda each: (each.subdevice, not each.flags)):
            if (own := entity.node) and id(own) not in nodes:
                own.identity = dict(listed.get(own.path or "", {})) if not own.subdevice else {}
                twin = next((node for node in free if _is_it(node.facts, entity, graph)), None)
                if twin:
                    free = [node for node in free if node is not twin]
                    _absorb(own, twin.facts)
                nodes[id(own)] = Node(
                    own, listing.line, tools=["media-ctl", *(twin.tools if twin else ())]
                )
        order = {id(each.node): (each.subdevice, each.id) for each in reversed(graph.entities)}
        card = sorted(nodes.values(), key=lambda node: order[id(node.facts)])
        if card[MOST_NODES - 1 :]:
            paste.note(listing.line, f"only the first {MOST_NODES - 1} entities get a node")
        graphs.append(
            [
                *card[: MOST_NODES - 1],
                Node(graph.media_node(listing.path), listing.line, tools=["media-ctl"]),
            ]
        )
    left = {id(node) for node in free}
    others = filter(None, ([node for node in card if id(node) in left] for card in cards))
    return [*graphs, *others]


def _is_it(facts: Facts, entity: Entity, graph: Graph) -> bool:
    own, identity = entity.node, facts.identity
    assert own
    if facts.name and not facts.path:
        return squeezed(facts.name) == squeezed(entity.name)
    if facts.name and squeezed(facts.name) != squeezed(entity.name):
        return False
    buses = identity.get("bus_info"), graph.info.get("bus_info")
    if all(buses) and buses[0] != buses[1] and any(str(bus).startswith("usb-") for bus in buses):
        return False
    if facts.path:
        return facts.path == own.path
    is_data = any("META" in type.name for type in facts.queues)
    if facts.subdevice or own.subdevice or not (entity.pads or is_data):
        return False
    # Without a command, it is taken for the graph's first node, unless it names another driver.
    driver = identity.get("driver")
    return driver in (None, graph.info.get("driver", driver)) or buses[0] == buses[1]


def _absorb(own: Facts, other: Facts) -> None:
    """The graph has the last word on pads and routes, and v4l2-ctl on all else."""
    for index, pad in other.pads.items():
        known = own.pads.get(index, Pad())
        known.codes, known.sizes = pad.codes, pad.sizes
    for index, port in own.inputs.items():
        told = other.inputs.setdefault(index, port)
        for name, value in vars(port).items():
            setattr(told, name, getattr(told, name) or value)
    lacking = own.lacking if not other.inputs or other.inputs == own.inputs else {}
    for name, value in vars(other).items():
        if name not in ("path", "name", "function", "pads", "routes", "subdevice"):
            setattr(own, name, value or getattr(own, name))
    own.lacking = lacking | other.lacking
