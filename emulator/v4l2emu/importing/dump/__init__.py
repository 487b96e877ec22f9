"""The model of a card, from pasted output of v4l2-ctl, media-ctl and other tools."""

import functools
import operator
from collections.abc import Iterable
from typing import Any

from ...model.card import MOST_NODES
from ...model.errors import ModelError, printable
from ...model.node import NodeType
from ..writer import write_model
from . import foreign, lines
from .cards import cards_of, undescribed
from .media.joining import with_graphs
from .media.reader import read_listings
from .paste import Node, Paste
from .reader import Reader
from .records import records
from .tools import compliance, ffmpeg, gst, lsusb
from .tools.joining import with_sightings

MAX_BYTES = 2 << 20
MAX_LINES = 50_000

_MOST_SHOWN = 10
_MOST_SPANS = 12
_EMULATED = functools.reduce(operator.or_, (kind.capability for kind in NodeType))


def import_dump(raw: bytes, source: str, card: int = 1) -> tuple[dict[str, Any], list[str]]:
    """The model of the paste's `card`, and the notes on it. Errors call the paste `source`."""
    source = printable(source)
    if len(raw) > MAX_BYTES:
        raise ModelError(f"{source}: is larger than the limit of {MAX_BYTES >> 20} MiB")
    text, guessed = lines.decode(raw)
    pasted = lines.split(text)
    if len(pasted) > MAX_LINES:
        raise ModelError(f"{source}: has more than the limit of {MAX_LINES} lines")
    traced = foreign.traced_lines(pasted)
    hidden = {*traced}
    cleaned = lines.clean(["" if n in hidden else text for n, text in enumerate(pasted, 1)])
    if len(cleaned) > MAX_LINES:
        raise ModelError(f"{source}: has more than the limit of {MAX_LINES} lines")
    reader = Reader(Paste())
    try:
        cards = _cards(cleaned, reader)
    except ModelError as error:
        raise ModelError(f"{source}: {error}") from None
    is_named = any(node.facts.identity.get("card") for nodes in cards for node in nodes)
    if not cards or (not is_named and foreign.CEC in foreign.kinds_of(cleaned)):
        raise ModelError(f"{source}: {foreign.refusal(raw, pasted)}")
    notes = _notes(reader, pasted, cleaned)
    notes += [f"{_spans(traced)}: skipped, since output of strace"] if traced else []
    notes += undescribed(cards, reader.remarks.cards)
    listing = "; ".join(f"{n}: {_name(nodes)}" for n, nodes in enumerate(cards, 1))
    if card > len(cards):
        raise ModelError(printable(f"{source}: has no card {card}, only {listing}"))
    if len(cards) > 1:
        notes.append(f"this is card {card} of {len(cards)}; choose another with --card: {listing}")
    if guessed:
        notes.append(f"some bytes are not UTF-8: {guessed} is assumed for them")
    nodes = [node.facts for node in cards[card - 1]]
    if emulated := [f for f in nodes if not f.capabilities or f.capabilities & _EMULATED]:
        notes += [
            f"{facts.path or 'a node'} is left out: radio and VBI nodes are not emulated"
            for facts in nodes
            if facts not in emulated
        ]
        nodes = emulated
    if len(nodes) > MOST_NODES:
        notes.append(f"only the first {MOST_NODES} nodes of the card are kept")
    seen = dict.fromkeys(tool for node in cards[card - 1] for tool in node.tools)
    tools = " and ".join(seen)
    notes += dict.fromkeys(note for node in cards[card - 1] for note in node.notes)
    try:
        model, assumed = write_model(nodes[:MOST_NODES], f"Imported from the output of {tools}")
    except ModelError as error:
        raise ModelError(f"{source}: no model can hold this card:\n{error}") from None
    return model, [*notes, *assumed]


def _cards(left: list[lines.Line], reader: Reader) -> list[list[Node]]:
    """Each reader takes its own lines. That of v4l2-ctl comes last, and names what is left."""
    paste, sightings = reader.paste, []
    listings, left = read_listings(left, paste)
    for tool in (compliance, gst, lsusb, ffmpeg):
        found, left = tool.read(left, paste)
        sightings += found
    reader.read(records(left))
    cards = cards_of(paste.nodes, reader.remarks.cards)
    return with_sightings(with_graphs(cards, listings, paste, reader.remarks.cards), sightings)


def _name(nodes: list[Node]) -> str:
    named = (node.facts.identity.get("card") for node in nodes)
    name = next(filter(None, named), None) or nodes[0].facts.path or "no name"
    return f"{name[:60]} (line {min(node.line for node in nodes)})"


def _notes(reader: Reader, pasted: list[str], cleaned: list[lines.Line]) -> list[str]:
    remarks = reader.remarks
    unused = remarks.prose | remarks.unread.keys()
    kinds = foreign.kinds_of(line for line in cleaned if line.number in unused)
    known = {number for numbers in kinds.values() for number in numbers}
    unread = sorted(remarks.unread.keys() - known)
    notes = [
        f"line {number}: not understood: {_excerpt(pasted[number - 1], remarks.unread[number])}"
        for number in unread[:_MOST_SHOWN]
    ]
    said: dict[str, list[int]] = {}
    for number, text in reader.paste.notes:
        said.setdefault(text, []).append(number)
    notes += [f"{_spans(numbers)}: {text}" for text, numbers in said.items()]
    for numbers, text in (
        (unread[_MOST_SHOWN:], "not understood either"),
        (remarks.cuts, "something was cut out here, and is missing in the model"),
        *(
            (seen, f"left out, since not emulated: {what}")
            for what, seen in reader.paste.unused_lines.items()
        ),
        *((seen, f"skipped, since {kind}") for kind, seen in kinds.items()),
        (remarks.prose - {*unread} - known, "skipped, since not output of v4l2-ctl"),
    ):
        if numbers:
            notes.append(f"{_spans(numbers)}: {text}")
    return notes


def _excerpt(line: str, part: str) -> str:
    whole = " ".join(line[:1000].split())
    return whole if len(whole) <= 120 else f"... {part[:120]}"


def _spans(numbers: Iterable[int]) -> str:
    """Such as "lines 3-5, 9"."""
    spans: list[list[int]] = []
    for number in sorted({*numbers}):
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        else:
            spans.append([number, number])
    text = ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in spans[:_MOST_SPANS])
    if spans[_MOST_SPANS:]:
        text += f" and others up to {spans[-1][1]}"
    return f"line {text}" if text.isdigit() else f"lines {text}"
