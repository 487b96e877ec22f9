"""`v4l2emu ctl`."""

import json

import click

from ..serve.control.wording import describe
from ..testing.operator import Operator
from ..testing.remote import connect
from ._errors import user_errors

_node = click.option("-d", "--node", help="Such as video1. Default: the first video node.")


class _Ctl(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        with user_errors():
            return super().invoke(ctx)


def _emulator() -> Operator:
    return connect(click.get_current_context().meta[__name__])


@click.group("ctl", cls=_Ctl, invoke_without_command=True)
@click.option("--pid", type=int, help="The emulator's process id, if several are running.")
@click.pass_context
def command(context: click.Context, pid: int | None) -> None:
    """Look at a running emulator, change a signal, add a card, or inject a fault.

    Under `run`, it talks to that emulator; elsewhere, to your only one.
    """
    context.meta[__name__] = pid
    if context.invoked_subcommand is None:
        context.invoke(state)


@command.command()
@click.option("-d", "--node", help="Only this node.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
def state(node: str | None, as_json: bool) -> None:
    """Show what each node receives, is set to, and is doing. This is the default."""
    emulator = _emulator()
    states = [emulator.state(node)] if node else emulator.states()
    if as_json:
        click.echo(json.dumps([vars(each) for each in states], indent=2, default=str))
    else:
        click.echo("\n\n".join(map(describe, states)))


@command.command("signal")
@click.argument("signal")
@_node
@click.option("--input", type=int, help="Default: the current input.")
def set_signal(signal: str, node: str | None, input: int | None) -> None:
    """Change what arrives: 1280x720p50, PAL, no-cable, no-lock, out-of-range or locked."""
    _emulator().set_signal(signal, node=node, input=input)


@command.command()
@click.argument("path", required=False)
@_node
def picture(path: str | None, node: str | None) -> None:
    """Show an image, a folder of images, a video or a named pipe; without PATH, the test card."""
    _emulator().set_picture(path, node=node)


@command.command()
@_node
def unplug(node: str | None) -> None:
    """Pull out the card of a node."""
    _emulator().unplug(node)


@command.command()
@_node
@click.option("--renumber", is_flag=True, help="Give its nodes the lowest free numbers.")
def replug(node: str | None, renumber: bool) -> None:
    """Plug it in again."""
    _emulator().replug(node, renumber=renumber)


@command.command()
@click.argument("model")
def add(model: str) -> None:
    """Plug in one more card, a bundled name or a JSON file, and print its nodes."""
    click.echo("\n".join(_emulator().add(model)))


@command.command()
@click.argument("scenario")
@_node
@click.option("--seed", type=int, help="In the place of the scenario's own.")
def inject(scenario: str, node: str | None, seed: int | None) -> None:
    """Put in force a bundled scenario, a file, or a rule written out as JSON.

    \b
    v4l2emu ctl inject flaky-dqbuf
    v4l2emu ctl inject '{"when": {"call": "QBUF", "nth": 3}, "do": {"fail": "EIO"}}'
    """
    _emulator().inject(scenario, node=node, seed=seed)


@command.command()
def clear() -> None:
    """End every injected rule."""
    _emulator().clear_faults()
