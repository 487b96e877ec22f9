"""The options that show what a program does: -v, --trace and --strict."""

import contextlib
import dataclasses
import functools
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from ..core.machine.machine import Machine
from ..model.errors import did_you_mean
from ._errors import user_errors

_ADVICE_STATUS = 3


@dataclasses.dataclass
class Watching:
    verbose: bool
    trace: Path | None
    strict: bool
    ignore_advice: tuple[str, ...]
    advised: bool = False

    @contextlib.contextmanager
    def observing(self, machine: Machine) -> Iterator[None]:
        """Trace the machine as the options say, and give the advice at the end."""
        if not (self.verbose or self.trace or self.strict):
            yield
            return
        from ..trace.file import TraceFile
        from ..trace.lines import Reader
        from ..trace.rows import Rows
        from ..trace.terminal import Terminal
        from ..trace.tracer import Tracer

        terminal = Terminal(sys.stderr)
        rows = Rows(terminal.row)
        readers: list[Reader] = [rows] if self.verbose else []
        with contextlib.ExitStack() as stack:
            if self.trace:
                with user_errors():
                    file = stack.enter_context(contextlib.closing(TraceFile(self.trace)))
                readers.append(file.add)
            tracer = Tracer(*readers)
            machine.watch(tracer)
            yield
            rows.flush()
            found = [advice for advice in tracer.advice() if advice.kind not in self.ignore_advice]
            self.advised = bool(found)
            if found or self.verbose:
                terminal.advice(found)


def _kinds(
    context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> tuple[str, ...]:
    for kind in values:
        from ..trace.advice import KINDS

        if kind not in KINDS:
            raise click.BadParameter(f"{kind!r} is no kind of advice{did_you_mean(kind, KINDS)}")
    return values


_OPTIONS = (
    click.option(
        "-v",
        "--verbose",
        is_flag=True,
        help="Show each call on standard error as it happens, and advice at the end.",
    ),
    click.option(
        "--trace",
        type=click.Path(dir_okay=False, path_type=Path),
        help="Write each call to this file as a JSON line, and give advice at the end.",
    ),
    click.option(
        "--strict",
        is_flag=True,
        help=f"If there is advice, end with status {_ADVICE_STATUS} in the place of 0.",
    ),
    click.option(
        "--ignore-advice",
        multiple=True,
        callback=_kinds,
        metavar="KIND",
        help="Leave out one kind of advice, such as frames-lost.",
    ),
)


def watch_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options, and hand them to the command as one argument, `watching`."""

    @functools.wraps(command)
    def with_watching(*args: Any, **kwargs: Any) -> None:
        watching = Watching(*map(kwargs.pop, ("verbose", "trace", "strict", "ignore_advice")))
        try:
            command(*args, watching=watching, **kwargs)
        except SystemExit as end:
            if end.code:
                raise  # A failure of the user's command says more than advice does.
        if watching.strict and watching.advised:
            raise SystemExit(_ADVICE_STATUS)

    return functools.reduce(lambda f, option: option(f), reversed(_OPTIONS), with_watching)
