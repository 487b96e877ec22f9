"""HTML and SVG in which every text stays text."""

import html
from collections.abc import Iterable
from typing import TypeAlias

from ..model.errors import printable


class Markup(str):
    """What `tag` has made. Any other string is escaped."""


Content: TypeAlias = "str | Iterable[Content] | None"


def _escaped(text: str) -> str:
    return html.escape(text if text.isprintable() else printable(text))


def _joined(content: Content) -> str:
    if isinstance(content, str):
        return content if isinstance(content, Markup) else _escaped(content)
    return "".join(map(_joined, content or ()))


def _value(value: str | float) -> str:
    return _escaped(value) if isinstance(value, str) else f"{value:g}"


def tag(name: str, /, *content: Content, **attributes: str | float | None) -> Markup:
    """`name` may end in classes, as in "td.time". In an attribute's name, _ stands for -."""
    name, *classes = name.split(".")
    written = "".join(
        f' {key.replace("_", "-")}="{_value(value)}"'
        for key, value in {"class": " ".join(classes) or None, **attributes}.items()
        if value is not None
    )
    end = "" if name == "meta" else f"{_joined(content)}</{name}>"
    return Markup(f"<{name}{written}>{end}")
