"""Rows and advice on a terminal, or in a pipe."""

import contextlib
import os
import shutil
import textwrap
from collections.abc import Sequence
from typing import TextIO

import click

from ..core.base.timeline import SECOND
from ..model.errors import printable
from .advice import NO_PROOF, Advice
from .rows import Row, Tone
from .wording import counted


class Terminal:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._is_terminal = stream.isatty()
        plain = os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
        self._coloured = self._is_terminal and not plain

    def _styled(self, text: str, colour: str | None = None, **style: bool) -> str:
        """Every text passes through here, so that a program's own cannot drive the terminal."""
        text = text if text.isprintable() else printable(text)
        if self._coloured and text and (colour or style):
            return click.style(text, colour, bold=style.get("bold"), dim=style.get("dim"))
        return text

    def _write(self, text: str) -> None:
        # A pager that has had enough must not take the cards from the program.
        with contextlib.suppress(OSError):
            self._stream.write(text + "\n")
            self._stream.flush()

    def row(self, row: Row) -> None:
        styled = self._styled
        parts = [styled(f"{row.time / SECOND:7.3f} {row.who:<9}", dim=True)]
        if row.tone is Tone.NOTE:
            parts.append(styled(f"* {row.request}", "cyan"))
        elif row.tone is Tone.FOLD:
            parts.append(styled(f"... {row.request}", dim=True))
        else:
            outcome = {
                Tone.CALL: styled(row.outcome, "green"),
                Tone.ROUTINE: styled(row.outcome, dim=True),
                Tone.REFUSAL: styled(row.outcome, "red", bold=True),
            }[row.tone]
            parts += [styled(row.call, bold=True), styled(row.request), "->", outcome]
            parts.append(styled(row.changes and f"[changed: {row.changes}]", "yellow"))
        self._write(" ".join(filter(None, parts)))

    def advice(self, found: Sequence[Advice]) -> None:
        self._write("")  # The program may have left a line unfinished.
        if not found:
            self._write(f"v4l2emu: no advice. {NO_PROOF}")
            return
        self._write(f"v4l2emu: {counted(len(found), 'piece')} of advice")
        for advice in found:
            again = f", {advice.count} times" if advice.count > 1 else ""
            kind = self._styled(advice.kind, "yellow", bold=True)
            self._write(f"  {kind} {self._styled(f'({advice.node}{again})')}")
            for text in (advice.problem, advice.remedy):
                self._write(self._paragraph(self._styled(text)))

    def _paragraph(self, text: str) -> str:
        """In a pipe, a sentence stays on one line for grep."""
        if not self._is_terminal:
            return f"    {text}"
        width = max(40, min(100, shutil.get_terminal_size().columns - 1))
        return textwrap.fill(text, width, initial_indent="    ", subsequent_indent="    ")
