"""What `run`, `record` and `replay` share: a command after `--`, which sees the cards."""

import sys
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from v4l2kit.commands import describe

from ..trace.growing_file import CutShort
from ._starting import starting

if TYPE_CHECKING:
    from ..core.machine.machine import Machine
    from ..serve.loop import Loop
    from ..serve.run.session import Way

_ALLOW_OTHER = f"{__name__}.allow_other"
_INTERCEPT = f"{__name__}.intercept"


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
        intercept = click.Option(
            ["--intercept"],
            type=click.Choice(["auto", "preload", "syscalls"]),
            default="auto",
            expose_value=False,
            callback=lambda context, _, value: context.meta.update({_INTERCEPT: value}),
            help="How the command's calls reach the cards. By default a static, musl or Go command "
            "gets syscalls, and any other the faster preload.",
        )
        self.params += [allow_other, intercept]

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
    with starting():
        import trio

        from ..serve.run.command import end_like, signals_held
        from ..serve.run.errors import RunError
        from ..serve.run.program import find_program
        from ..serve.run.session import serve_command

    given = click.get_current_context().meta
    arguments, status = given[__name__], 0
    try:
        program = find_program(arguments[0])
        with signals_held() as mask, cards as machine:
            with starting():
                way = _way(program, given[_INTERCEPT])
            serving = way, machine, program, arguments, mask, given[_ALLOW_OTHER]
            status = trio.run(serve_command, *serving, control_tree, companion)
    except RunError as error:
        click.ClickException(str(error)).show()
        status = error.status
    except CutShort as error:
        click.ClickException(str(describe(error))).show()
        status = status or 1  # A failure of the command says more.
    end_like(status)


def _way(program: str, intercept: str) -> "Way":
    """The way in that serves the program. If none does, its children may still be served."""
    from ..serve.run.errors import RunError
    from ..serve.run.program import Reach, obstacle

    reason, reach = obstacle(program) or ("", None)
    unserved = f"Warning: {reason}, so it cannot be served"
    if reach is Reach.NOTHING:
        click.echo(f"{unserved} and will not see the emulated cards.", err=True)
    if intercept == "syscalls" or (intercept == "auto" and reach not in (None, Reach.NOTHING)):
        from ..serve.syscalls import launch, server

        if (hindrance := launch.hindrance()) is None:
            return server.open_server
        if intercept == "syscalls":
            raise RunError(f"cannot intercept system calls: {hindrance}")
        if reach is Reach.SYSCALLS:
            click.echo(f"{unserved} here: {hindrance}.", err=True)
    elif reach is Reach.SYSCALLS:
        click.echo(f"{unserved} by a preload; leave --intercept out.", err=True)
    from ..serve.preload.server import open_server

    return open_server
