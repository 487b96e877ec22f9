"""An explanation as text for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence
from fractions import Fraction

import click

_LEAST_ROOM = 24


class Sheet:
    """Paragraphs and tables, wrapped at `width`. Headings are bold where that can be shown."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._lines: list[str] = []

    def heading(self, text: str) -> None:
        self._lines += [""] * bool(self._lines) + [click.style(text, bold=True)]

    def paragraph(self, text: str) -> None:
        self._lines += (f"  {line}" for line in _wrapped(text, self._width - 2))

    def table(self, rows: Iterable[Sequence[object]]) -> None:
        """The last column wraps. Numbers are set to the right."""
        rows = list(rows)
        widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
        for *cells, last in rows:
            start = "  " + "".join(
                f"{cell:>{width}}  " if isinstance(cell, int) else f"{cell!s:<{width}}  "
                for cell, width in zip(cells, widths, strict=False)
            )
            for line in _wrapped(str(last), max(_LEAST_ROOM, self._width - len(start))) or [""]:
                self._lines.append((start + line).rstrip())
                start = " " * len(start)

    def __str__(self) -> str:
        return "\n".join(self._lines)


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def decimal(value: Fraction | float, places: int = 3) -> str:
    return f"{float(value):.{places}f}".rstrip("0").rstrip(".")


def hertz(value: Fraction | int) -> str:
    for unit, size, places in (("MHz", 10**6, 8), ("kHz", 1000, 3)):
        if value >= size:
            return f"{decimal(Fraction(value) / size, places)} {unit}"
    return f"{decimal(value)} Hz"
