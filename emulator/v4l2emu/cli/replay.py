"""`v4l2emu replay`."""

import contextlib
import time
from collections.abc import Iterator
from pathlib import Path

import click

from ..core.machine.machine import Machine
from ..recording.file import open_recording
from ..recording.replayer import Replayer
from ._command import WithCommand, execute
from ._errors import user_errors
from ._watching import Watching, watch_options


@click.command("replay", cls=WithCommand)
@click.argument("file", type=click.Path(dir_okay=False, readable=False, path_type=Path))
@watch_options
def command(file: Path, watching: Watching) -> None:
    """Play the device's side of a recording to a command.

    Where the command departs from the recording, it says so and goes on from the model.
    """
    execute(_replaying(file, watching))


@contextlib.contextmanager
def _replaying(file: Path, watching: Watching) -> Iterator[Machine]:
    with contextlib.ExitStack() as stack:
        with user_errors():
            recording = stack.enter_context(open_recording(file))
            now = time.monotonic_ns()
            machine = Machine([recording.model], now=now, first_node=recording.first_node)
        replayer = Replayer(recording, machine)
        with watching.observing(machine):
            yield machine
            replayer.finish()
