"""`v4l2emu record`."""

import contextlib
import functools
import os
import re
import time
from collections.abc import Iterator
from pathlib import Path

import click

import v4l2kit
from v4l2kit.commands import refuse_to_replace

from ..core.machine.machine import Machine
from ..importing.clone import clone_with_paths
from ..model.errors import printable
from ..model.load import parse_model
from ..recording.file import Entry, Writer
from ..recording.recorder import Recorder
from ..trace.growing_file import GrowingFile
from ._command import WithCommand, execute
from ._errors import user_errors


@click.command("record", cls=WithCommand)
@click.argument("device")
@click.option("-o", "--output", required=True, type=click.Path(dir_okay=False, path_type=Path))
@click.option("--pictures", is_flag=True, help="Keep what the frames show, too.")
@click.option("-f", "--force", is_flag=True, help="Replace the file if it exists.")
def command(device: str, output: Path, pictures: bool, force: bool) -> None:
    """Run a command on a real device, and save one file to attach to a report.

    With a media node, such as /dev/media0, all nodes of its graph are recorded.
    The file holds the device's model, and the calls, answers, events and frame timing.
    """
    with user_errors():
        refuse_to_replace(output, force)
        with v4l2kit.open(device) as real:
            document, _, paths = clone_with_paths(real, visit_inputs=False, alone=True)
        # The nodes of a graph have their numbers in the model.
        number = re.fullmatch(r"/dev/[a-z4-]+?(\d{1,3})", os.path.realpath(device))
        first_node = min(int(number[1]), 255) if number and not real.info.media else 0
        model = parse_model(document, f"the model of {printable(device)}")
        machine = Machine([model], now=time.monotonic_ns(), first_node=first_node)
    # A transport can open others after it was closed.
    transport = real.transport
    openers = [functools.partial(transport.open_neighbour, path) for path in paths[:-1]]
    recorder = Recorder([*openers, transport.reopen], pictures)
    machine.new_file = recorder.new_file
    node = f"/dev/{machine.nodes[-1].name}"
    if node != device:
        click.echo(printable(f"v4l2emu: the command is recorded when it uses {node}"), err=True)

    @contextlib.contextmanager
    def recording() -> Iterator[Machine]:
        with user_errors():
            file = GrowingFile(output.open("wb" if force or output.exists() else "xb", buffering=0))
        with contextlib.closing(file):
            writer = recorder.writer = Writer(file, document, first_node, time.monotonic_ns())
            yield machine
            calls = writer.calls
            writer.add(Entry(time.monotonic_ns() - writer.start, 0, "end"))
            unused = "" if machine.handles_made else f"; the command did not open {node}"
            click.echo(printable(f"v4l2emu: {output} holds {calls} calls{unused}"), err=True)

    execute(recording(), companion=recorder.keep_watch)
