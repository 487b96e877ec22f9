"""The preset of the card's driver, and the nodes that it would add."""

from collections.abc import Sequence

from ...model.card import MOST_NODES
from ...model.drivers import added_types, node_keys, presets, without_repeats
from ...model.node import NodeType
from ..facts import Facts
from .draft import Draft, Json


def driver_of(nodes: Sequence[Facts]) -> str | None:
    """The name of the card's driver, if there is a preset of that name."""
    name = next((facts.identity["driver"] for facts in nodes if "driver" in facts.identity), None)
    return name if name in presets() else None


def tie_followers(drafts: Sequence[Draft]) -> None:
    """A node that follows a capture node follows the last one before it."""
    last = 0
    for place, draft in enumerate(drafts):
        if draft.kind.is_capture:
            last = place
        elif "follows" in draft.preset:
            draft.keys["follows"] = last


def preset_keys(card: Json, drafts: Sequence[Draft], alone: bool) -> Json:
    """The card's keys with its preset, and without the nodes that it is known to lack."""
    if (driver := driver_of([draft.facts for draft in drafts])) is None:
        return card
    claimed = next(filter(None, (d.facts.identity.get("capabilities") for d in drafts)), None)
    added = [t for t in added_types(driver, drafts[0].kind.value) if t not in _types(drafts)]
    room = 0 if alone or drafts[0].graph else MOST_NODES - len(drafts)
    # The capabilities of a card are those of all its nodes.
    kept = [t for t in added if not (claimed and NodeType(t).capability & ~claimed)][:room]
    unwanted = [type for type in added if type not in kept]
    card = without_repeats(card, presets()[driver]["card"]) | {"behaves_like": driver}
    return card | ({"without_nodes": unwanted} if unwanted else {})


def _types(drafts: Sequence[Draft]) -> list[str]:
    return [draft.kind.value for draft in drafts]


def added_nodes(card: Json, drafts: Sequence[Draft]) -> list[Json]:
    """A preset adds a follower for the first capture node only. With several, each needs one."""
    driver = card.get("behaves_like")
    captures = [place for place, draft in enumerate(drafts) if draft.kind.is_capture]
    types = added_types(driver, drafts[0].kind.value) if len(captures) > 1 else []
    if drafts[0].graph:
        return []
    nodes = []
    for type in types:
        preset = node_keys(driver, type)
        if "follows" in preset and type not in card.get("without_nodes", ()):
            followed = {d.keys.get("follows") for d in drafts if d.kind.value == type}
            nodes += [
                without_repeats({"type": type, "follows": place, "numbered_last": True}, preset)
                for place in captures
                if place not in followed
            ]
    return nodes[: max(0, MOST_NODES - len(drafts) - len(types))]
