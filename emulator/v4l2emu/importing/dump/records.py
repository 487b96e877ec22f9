"""From lines to records: joins what was wrapped, and parts what ran together."""

import itertools
import re
from dataclasses import dataclass

from . import grammar
from .grammar import LONGEST_RECORD, Record
from .lines import Line

_MOST_JOINED = 14
_ITEM_START = re.compile(r"(?<= )\d{1,3}: ")
_NUMBER = re.compile(r"0x[0-9a-fA-F]+|[\d.]+(?:x\d+|s)?")
_PROMPT = re.compile(r"v4l2-ctl|^\s*(?:\S+@\S+|[$#] )|^\s*(?:~~~|--- ?$|-- $)")
CUT = re.compile(
    r"\W*(?:\.\.\.|\. \. \.)\W*|[\W_]*(?:snip+|snipped|cut|truncated|omitted|etc)\b[\w .]{0,30}\W*|"
    r"\W*\.\.\.[\w ]{1,40}(?:\.\.\.)?\W*",
    re.IGNORECASE,
)
# These follow their heading, and elsewhere are just words.
_WEAK = ("capability name", "standard name", "class", "item")
# In the output that these are part of, another key always follows.
_NEVER_LAST = ("Driver name", "Card type", "Bus info", "Model", "Serial")


@dataclass
class Stray:
    """Text that is no record."""

    line: int
    text: str
    after_blank: bool
    glue: str = " "
    """What stood between it and the next line, if that continues it."""


@dataclass
class _Piece:
    line: int
    text: str
    width: int
    after_blank: bool
    ends_line: bool = True


@dataclass
class _Wrapping:
    """How a paste was wrapped: at blanks, or `hard`, at any character."""

    hard: bool = False
    least: int = 0
    """The length of the shortest line that was broken, or 0 if none was."""

    def glue(self, piece: _Piece) -> str:
        full = self.hard and piece.width >= self.least - _SLACK
        return "" if full or not piece.ends_line else " "

    def may_continue(self, piece: _Piece, word: str) -> bool:
        if self.hard:
            return piece.width >= self.least - _SLACK
        return bool(self.least) and piece.width + len(word) + 1 + _SLACK >= self.least


# An editor may count a tab as eight columns, and mail strips blanks at the end of a line.
_SLACK = 8


def records(lines: list[Line]) -> list[Record | Stray]:
    pieces = _pieces(lines)
    first = _Pass(pieces, _Wrapping())
    found = first.run()
    # The first pass shows how the paste was wrapped, from the records that admit no doubt.
    return _Pass(pieces, first.wrapping()).run() if first.breaks else found


def _pieces(lines: list[Line]) -> list[_Piece]:
    pieces, after_blank = [], False
    for line in lines:
        if not line.text.strip():
            after_blank = not line.text or line.width < 20
            continue
        *others, last = _parted(line.text)
        for text in others:
            pieces.append(_Piece(line.number, text, line.width, after_blank, ends_line=False))
            after_blank = False
        pieces.append(_Piece(line.number, last, line.width, after_blank))
        after_blank = False
    return pieces


def _parted(text: str) -> list[str]:
    """A line in which several records ran together, cut before each."""
    single = " ".join(text.split())
    if ":" not in single or (len(single) <= LONGEST_RECORD and grammar.whole(single)):
        return [text]
    starts = {found.start() for found in grammar.BEGINNING.finditer(single)}
    if "menu)" in single or re.match(r"\d{1,3}: ", single):
        starts |= {found.start() for found in _ITEM_START.finditer(single)}
    named = grammar.free(single)
    if not starts - {0} or (named and len(named.text) <= named.room and not _holds_record(single)):
        return [text]
    edges = sorted({0, *starts, len(single)})
    parts = [single[a:b] for a, b in itertools.pairwise(edges)]
    parts[0] = " " * text[0].isspace() + parts[0]
    parts[-1] += " " * text[-1].isspace()
    return parts


def _holds_record(text: str) -> bool:
    return bool(grammar.SURE_BEGINNING.search(text, 1) or _ITEM_START.search(text, 4))


class _Pass:
    def __init__(self, pieces: list[_Piece], wrapping: _Wrapping) -> None:
        self._pieces, self._wrapping = list(pieces), wrapping
        self.breaks: list[tuple[_Piece, _Piece]] = []

    def wrapping(self) -> _Wrapping:
        widths = [before.width for before, _ in self.breaks]
        hard = any(_splits_word(before.text, after.text) for before, after in self.breaks)
        hard = hard or (len({*widths}) == 1 and len({a.text for a, _ in self.breaks}) > 2)
        return _Wrapping(hard, min(widths))

    def run(self) -> list[Record | Stray]:
        found: list[Record | Stray] = []
        at = 0
        while at < len(self._pieces):
            piece = self._pieces[at]
            record, end = self._longest(at)
            if record:
                # The lists of some keys have a line for each item.
                lists = record.key in (*_WEAK, "Capability", "Flags", "Supported Video Fields")
                self.breaks += [
                    (a, b)
                    for a, b in itertools.pairwise(self._pieces[at:end])
                    if a.ends_line and (not lists or _splits_word(a.text, b.text))
                ]
                if record.room:
                    end = self._continue(record, end)
            elif led := grammar.leading(piece.text):
                record, rest = led
                end = at + (not rest.strip())
                if rest.strip():
                    self._pieces[at] = _Piece(piece.line, rest, piece.width, False, piece.ends_line)
            if record:
                record.line = piece.line
            glue = self._wrapping.glue(piece)
            found.append(record or Stray(piece.line, piece.text, piece.after_blank, glue))
            at = end
        return found

    def _longest(self, at: int) -> tuple[Record | None, int]:
        """The record that begins at a piece and takes in the most, and the piece after it."""
        best: tuple[Record | None, int] = None, at + 1
        text = ""
        for end, piece in enumerate(self._pieces[at : at + _MOST_JOINED], at + 1):
            if text and best[0] and not best[0].room and self._is_keyed(piece.text):
                break
            text += piece.text
            if len(text) > 2 * LONGEST_RECORD or len(text.strip()) > LONGEST_RECORD:
                break
            if record := grammar.whole(text):
                best = record, end
            elif not best[0] and (record := grammar.free(text)):
                best = record, end
                if record.key != "item":
                    break
            elif not best[0] and not grammar.may_begin(text):
                break
            text += self._wrapping.glue(piece)
        return best

    @staticmethod
    def _is_keyed(text: str) -> bool:
        record = len(text) <= LONGEST_RECORD and ":" in text and grammar.whole(text)
        return bool(record and record.key not in ("Flags", "DV timings", "Capabilities"))

    def _continue(self, record: Record, end: int) -> int:
        """Add to free text what was wrapped off it."""
        while end < len(self._pieces):
            before, piece = self._pieces[end - 1], self._pieces[end]
            text = (record.text + self._wrapping.glue(before) + piece.text).lstrip()
            text = text if self._wrapping.hard else " ".join(text.split())
            if len(text.rstrip()) > record.room or not self._continues(record, before, end):
                break
            if record.key in _NEVER_LAST and before.ends_line:
                self.breaks.append((before, piece))
            record.text, end = text, end + 1
        record.text = record.text.strip()
        record.value = "".join(record.text.split())
        return end

    def _continues(self, record: Record, before: _Piece, at: int) -> bool:
        piece = self._pieces[at]
        if _PROMPT.search(piece.text) or CUT.fullmatch(piece.text[:80]):
            return False
        own = self._longest(at)[0]
        if own and (own.key not in _WEAK or own.key == record.key or own.key == "class"):
            return False
        if own is None and grammar.leading(piece.text):
            return False
        if not before.ends_line:
            return True
        following = self._pieces[at + 1 : at + 4]
        more_output = any(":" in p.text and not _PROMPT.search(p.text) for p in following)
        sure = more_output and (record.key in _NEVER_LAST or not record.text.strip())
        full = self._wrapping.may_continue(before, piece.text.split()[0])
        return (sure or full) and not piece.after_blank


def _splits_word(before: str, after: str) -> bool:
    """Whether the line ends within a number, or within a word that v4l2-ctl prints."""
    left, right = re.split(r"[^\w.]", before[-20:])[-1], re.split(r"[^\w.]", after[:20])[0]
    whole = (left + right).lower()
    return bool(left and right and (whole in grammar.VOCABULARY or _NUMBER.fullmatch(whole)))
