"""From the bytes of a paste to its lines, without what mail, logs and web pages did to them."""

import codecs
import collections
import html
import json
import quopri
import re
from dataclasses import dataclass

from . import grammar

_ESCAPES = re.compile(r"\x1b\[[0-9;?]{0,30}[A-Za-z]|\x1b\][^\x07\x1b]{0,200}\x07|\^M$|[\x00\x1a]")
_TAB = re.compile(r"\\t|#011|\^I")
_BREAK = re.compile(r"\\r\\n|\\n|#012|<br ?/?>", re.IGNORECASE)
_MARKUP = re.compile(
    r"\*\*|`+(?:\w{1,12}$)?|</?(?:pre|code|p|b|i|tt|div|span|details|summary|blockquote)\b[^<>]*>|"
    r"\[/?(?:code|quote|b|i)(?:=[^\[\]]*)?\]|\{\{\{|\}\}\}|\{(?:code|noformat)\}",
    re.IGNORECASE,
)
_ENTITY = re.compile(r"&(?:[a-z]{2,6}|#\d{1,6}|#x[0-9a-f]{1,5});", re.IGNORECASE)
_BACKSLASHED = re.compile(r"\\([_\[\]()*'\"#.-])")
_QUOTED_PRINTABLE = re.compile(r"=3D|=20$|=09|=C2=A0", re.MULTILINE)
_QUOTE = re.compile(r"(?:\s*+>)++ ?")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2018\u2019\u2032", "'")
    | dict.fromkeys("\u2010\u2011\u2013\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff\u00ad", "")
    | {"\u00a0": " ", "\u2026": "...", "\uff1a": ":", "\u2014": "--"}
)
_LONGEST_PREFIX = 200
_MOST_PREFIXES = 16


@dataclass
class Line:
    number: int
    text: str
    width: int
    """Its length as it was pasted, which tells whether it was wrapped."""


def decode(raw: bytes) -> tuple[str, str | None]:
    """The text, and the encoding that was assumed for bytes that are not UTF-8."""
    encoding = json.detect_encoding(raw)
    if encoding not in ("utf-8", "utf-8-sig"):
        return codecs.decode(raw, encoding, "replace"), None
    text, strays = re.subn(
        "[\udc80-\udcff]",
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"),
        raw.decode(encoding, "surrogateescape"),
    )
    return text, "Windows-1252" if strays else None


def split(text: str) -> list[str]:
    return re.split(r"\r{0,2}\n|[\r\x85\u2028]", text)


def clean(pasted: list[str]) -> list[Line]:
    lines = [Line(number, text, len(text)) for number, text in enumerate(pasted, 1)]
    if any(_QUOTED_PRINTABLE.search(text) for text in pasted):
        lines = _unquoted(lines)
    cleaned = []
    for line in lines:
        text = _ESCAPES.sub("", line.text)
        for part in _BREAK.split(text):
            part = _ENTITY.sub(lambda entity: html.unescape(entity[0]), _MARKUP.sub("", part))
            part = _BACKSLASHED.sub(r"\1", _TAB.sub("\t", part)).translate(_TYPOGRAPHY)
            part = re.sub(r"(?<=\d)\u00d7(?=\w)", "x", part)
            cleaned.append(Line(line.number, _after(_QUOTE, part), line.width))
    prefixes = _prefixes(cleaned)
    for line in cleaned:
        if prefix := next((each for each in prefixes if each.match(line.text)), None):
            line.text = _after(_QUOTE, _after(prefix, line.text))
    return cleaned


def _after(prefix: re.Pattern[str], text: str) -> str:
    found = prefix.match(text)
    return text[found.end() :] if found else text


def _unquoted(lines: list[Line]) -> list[Line]:
    """Quoted-printable mail, which archives show as it was sent."""
    groups: list[list[Line]] = []
    for line in lines:
        # "value=" is how a wrapped line ends, and in this encoding that would be "value=3D".
        if groups and groups[-1][-1].text.endswith("=") and groups[-1][-1].width >= 60:
            groups[-1][-1].text = groups[-1][-1].text[:-1]
            groups[-1].append(line)
        else:
            groups.append([line])
    texts = ["".join(line.text for line in group) for group in groups]
    # A paste that is only partly encoded has "min=10", which is no escape.
    escapes = re.compile(r"(?:=(?:3D|[89A-F][0-9A-F](?==)|(?<=[89A-F]\w=)\w\w)|(?<![a-z])=20|=09)+")
    encoded = any(re.search("(?:min|default|value)=3D", text) for text in texts)

    def decoded(text: str) -> str:
        return quopri.decodestring(text.encode(errors="replace")).decode(errors="replace")

    plain = [decoded(t) if encoded else escapes.sub(lambda m: decoded(m[0]), t) for t in texts]
    return [Line(group[0].number, t, len(t)) for group, t in zip(groups, plain, strict=True)]


def _prefixes(lines: list[Line]) -> list[re.Pattern[str]]:
    """What stands before most records of a stretch, whatever its numbers: a logger's prefix."""
    places: dict[str, list[int]] = collections.defaultdict(list)
    records = 0
    for line in lines:
        text = " ".join(line.text[: _LONGEST_PREFIX + grammar.LONGEST_RECORD].split())
        found = grammar.SURE_BEGINNING.search(text)
        if not found or found.start() > _LONGEST_PREFIX:
            continue
        records += 1
        prefix = text[: found.start()].rstrip(" >")
        if prefix and not prefix.endswith("'") and not _is_output(prefix):
            places[_shape(prefix, blank=text[found.start() - 1] == " ")].append(records)
    shapes = [
        shape
        for shape, seen in sorted(places.items(), key=lambda item: -len(item[1]))
        if len(seen) > 1 and (2 * len(seen) > seen[-1] - seen[0] + 1 or r"\d++:\d" in shape)
    ]
    return [re.compile(s) for s in sorted(shapes[:_MOST_PREFIXES], key=len, reverse=True)]


def _is_output(prefix: str) -> bool:
    """Where line ends were lost, it is another record that comes first."""
    ends_one = (
        prefix.count(")") > prefix.count("(") or prefix.endswith("fps)") or "=" in prefix[-12:]
    )
    found = grammar.BEGINNING.search(prefix)
    return ends_one or bool(grammar.whole(prefix) or (found and found.end() < len(prefix)))


def _shape(prefix: str, blank: bool) -> str:
    parts = re.findall(r"\d+|\s+|[^\d\s]+", prefix)
    shapes = (r"\d++" if p.isdecimal() else r"\s*+" if p.isspace() else re.escape(p) for p in parts)
    # Numbers in a prefix may be padded to a width.
    body = "".join(shapes).replace(r"\[\s*+", r"\[").replace(r"\[", r"\[\s*+")
    return rf"\s*+{body}" + (r"(?:\s|$)" if blank and prefix[-1].isalnum() else " ?")
