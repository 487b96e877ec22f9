"""`v4l2emu run`: a command, with emulated cards in its /dev."""

import click

from ._command import WithCommand, execute
from .options import MachineSetup, machine_options


@click.command("run", cls=WithCommand)
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@machine_options
def command(setup: MachineSetup, models: tuple[str, ...]) -> None:
    """Run a command with emulated cards in /dev.

    Each MODEL is a bundled name or a JSON file. The command and its children see the cards as
    /dev/video0 and so on. Its exit status becomes ours.
    """
    execute(setup.machine(models), setup.control)
