"""The graph of a media node. Each other node of the card is an entity of it already."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from v4l2kit.abi import EntityFunction, PadFlag

from .document import Spec
from .errors import Misfit, did_you_mean
from .values import U32, Name, one_of


class EntitySpec(Spec):
    """A part of the hardware that has no node of its own."""

    name: Name
    """Its name."""
    function: Annotated[EntityFunction, *one_of(EntityFunction)]
    """What it does."""
    pads: tuple[Annotated[PadFlag, *one_of(PadFlag)], ...] = Field((), max_length=64)
    """Its pads, each SINK or SOURCE."""


class LinkSpec(Spec):
    """A link, which is enabled and immutable."""

    source: Name
    """The entity that it leaves."""
    source_pad: U32 = 0
    """The index of that entity's pad."""
    sink: Name | U32
    """The entity that it enters, or the place of a capture node in the model, from 0."""
    sink_pad: U32 = 0
    """The index of that entity's pad. A node has one."""


def check_links(
    entities: Sequence[EntitySpec], links: Sequence[LinkSpec], captures: Sequence[int]
) -> None:
    """`captures` are the places of the nodes that a link may enter."""
    pads: dict[str | int, tuple[PadFlag, ...]] = dict.fromkeys(captures, (PadFlag.SINK,))
    for index, entity in enumerate(entities):
        if entity.name in pads:
            raise Misfit(f"{entity.name!r} is there twice", "entities", index, "name")
        pads[entity.name] = entity.pads
    for index, link in enumerate(links):
        ends = (link.source, link.source_pad), (link.sink, link.sink_pad)
        for key, (entity_of, pad) in zip(("source", "sink"), ends, strict=True):
            if entity_of not in pads:
                hint = did_you_mean(str(entity_of), map(str, pads))
                raise Misfit(f"is neither an entity nor a capture node{hint}", "links", index, key)
            if pads[entity_of][pad : pad + 1] != (PadFlag[key.upper()],):
                raise Misfit(f"is not a {key} pad of {entity_of!r}", "links", index, f"{key}_pad")
