"""The parts that media-ctl prints, in all its versions, wherever in a line they stand."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..lines import Line

_N = r"\d{1,10}"
_VERSION = r"(?P<value>\d{1,3}\.\d{1,3}\.\d{1,3})"
_RECT = rf"\( ?(?P<left>-?{_N}), ?(?P<top>-?{_N})\) ?/ ?(?P<across>{_N})x(?P<down>{_N})"
_SIZE = rf"(?P<width>{_N})x(?P<height>{_N})"
_PAD_FLAG = r"(?i:sink|source|input|output|must[_ ]connect|internal|unknown|0x[0-9a-f]{1,8})"
_QUOTE = "[\"'\u201c\u201d]"
_DV = r"(?:BT\.656/1120|Unknown \(\d+\))"
_DV_WORDS = r"[\w,-]{0,200}(?![\w:])"


def _heading(key: str, next_key: str) -> str:
    return rf"(?<![\w-]){key}(?! version)(?: (?P<value>.{{0,40}}?))??(?= {next_key}\b| ?$)"


_FORMS = {
    "media_version": rf"Media controller API version {_VERSION}",
    "heading": r"Media device information|Device topology",
    "driver_version": rf"driver version {_VERSION}",
    "hw_revision": r"hw revision (?P<value>0x[0-9a-f]{1,8})",
    "entity": rf"(?:[-*\u2022] ?)?entity (?P<id>[1-9]\d{{0,5}}): (?P<name>.{{0,80}}?) ?"
    rf"\((?P<pads>\d{{1,3}}) pads?, ?(?P<links>{_N}) links?(?:, ?{_N} routes?)?\)",
    "type": r"type (?P<type>V4L2 subdev|Node|Unknown) subtype (?P<subtype>\w+(?: [A-Z]{2,5}\b)?)",
    "flags": r"\bflags (?P<value>[0-9a-f]{1,8})\b",
    "node": r"device node name (?P<value>/dev/[\w/.-]{1,60}\d)\b",
    "routes": r"\broutes:",
    "route": rf"({_N})/({_N}) ?-> ?({_N})/({_N}) ?\[(?P<state>(?:IN)?ACTIVE)?[A-Z_, ]{{0,30}}\]",
    "pad": rf"\bpad(?P<index>\d{{1,3}}): ?(?P<flags>{_PAD_FLAG}(?:, ?{_PAD_FLAG})*)\b",
    "link": rf"(?P<arrow>->|<-|\u2192|\u2190) ?{_QUOTE}(?P<name>.{{0,80}}?){_QUOTE} ?: ?(?:pad)?"
    r"(?P<pad>\d{1,3}) ?\[(?P<flags>[\w, ]{0,60})\]",
    "format": rf"\[ ?(?:stream:(?P<stream>\d\d?) )?"
    r"(?:fmt: ?(?P<code>\w{1,40})/|(?P<old>\w{1,40}) )"
    rf"{_SIZE}(?:@(?P<seconds>{_N})/(?P<frames>{_N}))?(?: {_RECT})?(?![\w@/])(?: ?\])?",
    "colour": r"\b(?P<key>field|colorspace|xfer|ycbcr|quantization):(?P<value>[\w-]{1,20})\]?",
    "rectangle": rf"\b(?P<target>(?:crop|compose)(?:\.bounds)?): ?{_RECT}\]?",
    "limits": rf"\[dv\.caps:{_DV} min:({_N})x({_N})@(\d{{1,19}}) max:({_N})x({_N})@(\d{{1,19}})"
    rf" stds:(?P<standards>{_DV_WORDS}) caps:(?P<flags>{_DV_WORDS}) ?\]",
    "timings": rf"\[dv\.(?P<which>detect|current):{_DV} {_SIZE}(?P<scan>[pi])(?P<rate>{_N})"
    rf" \((?P<across>{_N})x(?P<down>{_N})\)"
    rf" stds:(?P<standards>{_DV_WORDS}) flags:(?P<flags>{_DV_WORDS}) ?\]",
    "query": r"\[dv\.query:(?P<value>no-link|no-lock|out-of-range)\]",
    "driver": _heading("driver", "model"),
    "model": _heading("model", "serial"),
    "serial": _heading("serial", "bus info"),
    "bus_info": _heading("bus info", "hw revision"),
}
NAMES = ("driver", "model", "serial", "bus_info")
"""These are plain words as well."""
_PATTERNS = {kind: re.compile(form, re.ASCII) for kind, form in _FORMS.items()}
_ANY = re.compile(
    "|".join(f"(?P<{k}>{re.sub(r'[(][?]P<[a-z]+>', '(?:', form)})" for k, form in _FORMS.items()),
    re.ASCII,
)
_LONGEST_JOINED = 600
_SLACK = 8  # An editor may count a tab as eight columns.


@dataclass
class Statement:
    """A line, with those that were wrapped off it."""

    lines: list[Line]
    text: str
    tokens: list[tuple[str, re.Match[str]]] = field(default_factory=list)
    unread: int = 0
    """How many characters are in no token."""

    def __post_init__(self) -> None:
        self.text = " ".join(self.text.split())
        for found in _ANY.finditer(self.text):
            kind = str(found.lastgroup)
            self.tokens.append((kind, _PATTERNS[kind].match(self.text, found.start()) or found))
        read = sum(len(match[0].replace(" ", "")) for _, match in self.tokens)
        self.unread = len(self.text.replace(" ", "")) - read

    @property
    def before(self) -> str:
        return self.text[: self.tokens[0][1].start()] if self.tokens else self.text

    @property
    def after(self) -> str:
        return self.text[self.tokens[-1][1].end() :] if self.tokens else ""


def statements(lines: list[Line]) -> Iterator[Statement]:
    """Two lines are one where that leaves less unread."""
    single = [Statement([line], line.text) for line in lines if line.text.strip()]
    sure = (each for each in single if any(kind not in NAMES for kind, _ in each.tokens))
    widest = max((each.lines[0].width for each in sure), default=0)
    at = 0
    while at < len(single):
        whole, at = single[at], at + 1
        while longer := _joined(whole, single[at : at + 1], widest) or _joined(
            whole, single[at : at + 2], widest
        ):
            whole, at = longer, at + len(longer.lines) - len(whole.lines)
        yield whole


def _joined(first: Statement, others: list[Statement], widest: int) -> Statement | None:
    unread = first.unread + sum(each.unread for each in others)
    is_open = first.unread or (others and others[0].unread)
    if not (others and is_open) or sum(len(s.text) for s in (first, *others)) > _LONGEST_JOINED:
        return None
    lines, text, last = [*first.lines], first.text, first.lines[-1]
    texts = [text]
    for other in others:
        # Quoted-printable ends a line with "=", and a terminal breaks the longest lines anywhere.
        is_next = other.lines[0].number - last.number == 1
        tight = is_next and last.width >= widest - _SLACK and last.text[-1:].strip()
        glues = [""] if last.text.endswith("=") else [" ", ""] if tight else [" "]
        blank = " " * other.lines[0].text[0].isspace()
        texts = [t.removesuffix("=") + (g or blank) + other.text for t in texts for g in glues]
        lines, last = lines + other.lines, other.lines[-1]
    best = min((Statement(lines, text) for text in texts), key=lambda each: each.unread)
    spanning = [kind for kind, m in best.tokens if m.start() < len(first.text) < m.end()]
    return best if best.unread < unread and spanning and spanning[0] not in NAMES else None
