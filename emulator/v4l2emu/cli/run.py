"""`v4l2emu run`: a command, with emulated cards in its /dev."""

import sys

import click

from .options import MachineSetup, machine_options

_COMMAND = "v4l2emu.run.command"


class _Run(click.Command):
    """click drops `--`, which here is all that tells the models from the command."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[_COMMAND] = args[end + 1 :]
        try:
            rest = super().parse_args(ctx, args[:end])
        except click.NoSuchOption as error:
            if end == len(args):
                ctx.fail(f"{error.message} If it is the command's, put -- before the command.")
            raise
        if not ctx.meta[_COMMAND] and not ctx.resilient_parsing:
            ctx.fail("Give a command after --, as in: v4l2emu run hdmi-capture -- v4l2-ctl --all")
        return rest

    def collect_usage_pieces(self, ctx: click.Context) -> list[str]:
        return [*super().collect_usage_pieces(ctx), "-- COMMAND..."]


@click.command("run", cls=_Run)
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@machine_options
def command(setup: MachineSetup, models: tuple[str, ...]) -> None:
    """Run a command with emulated cards in /dev.

    Each MODEL is a bundled name or a JSON file. The command and its children see the cards as
    /dev/video0 and so on. Its exit status becomes ours.
    """
    if sys.platform != "linux":
        raise click.ClickException("`run` needs Linux; here, open 'emu:MODEL' with the SDK")
    import trio

    from ..serve.preload.command import end_like, signals_held
    from ..serve.preload.errors import RunError
    from ..serve.preload.program import find_program, obstacle
    from ..serve.preload.session import serve_command

    arguments = click.get_current_context().meta[_COMMAND]
    try:
        with signals_held() as mask, setup.machine(models) as machine:
            program = find_program(arguments[0])
            if reason := obstacle(program):
                click.echo(
                    f"Warning: {reason}, so it cannot be served by a preload "
                    "and will not see the emulated cards.",
                    err=True,
                )
            status = trio.run(serve_command, machine, program, arguments, mask, setup.control)
    except RunError as error:
        click.ClickException(str(error)).show()
        status = error.status
    end_like(status)
