"""What `run`, `record` and `replay` share: a command after `--`, served through the shim."""

import sys
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from v4l2kit.commands import describe

from ..trace.growing_file import CutShort

if TYPE_CHECKING:
    from ..core.machine.machine import Machine
    from ..serve.loop import Loop

_ALLOW_OTHER = f"{__name__}.allow_other"


class WithCommand(click.Command):
    """click drops `--`, which here is all that tells our arguments from the command."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        allow_other = click.Option(
            ["--allow-other"],
            is_flag=True,
            expose_value=False,
            callback=lambda context, _, value: context.meta.update({_ALLOW_OTHER: value}),
            help="Let every user open the nodes, for a command that changes its user.",
        )
        self.params.append(allow_other)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[__name__] = args[end + 1 :]
        try:
            rest = super().parse_args(ctx, args[:end])
        except click.NoSuchOption as error:
            if end == len(args):
                ctx.fail(f"{error.message} If it is the command's, put -- before the command.")
            raise
        if not ctx.meta[__name__] and not ctx.resilient_parsing:
            ctx.fail(f"Give a command after --, as in: v4l2emu {self.name} ... -- v4l2-ctl --all")
        return rest

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "-- COMMAND..."]


def execute(
    cards: AbstractContextManager["Machine"],
    control_tree: Path | None = None,
    companion: Callable[["Loop"], Awaitable[object]] | None = None,
) -> NoReturn:
    """Serve the cards to the command, with `companion` as a further task, and end as it does."""
    if sys.platform != "linux":
        raise click.ClickException("this needs Linux; here, open 'emu:MODEL' with the SDK")
    import trio

    from ..serve.preload.command import end_like, signals_held
    from ..serve.preload.errors import RunError
    from ..serve.preload.program import find_program, obstacle
    from ..serve.preload.session import serve_command

    given = click.get_current_context().meta
    arguments, status = given[__name__], 0
    try:
        program = find_program(arguments[0])
        with signals_held() as mask, cards as machine:
            if reason := obstacle(program):
                click.echo(
                    f"Warning: {reason}, so it cannot be served by a preload "
                    "and will not see the emulated cards.",
                    err=True,
                )
            serving = machine, program, arguments, mask, given[_ALLOW_OTHER]
            status = trio.run(serve_command, *serving, control_tree, companion)
    except RunError as error:
        click.ClickException(str(error)).show()
        status = error.status
    except CutShort as error:
        click.ClickException(str(describe(error))).show()
        status = status or 1  # A failure of the command says more.
    end_like(status)
