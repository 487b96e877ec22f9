"""`v4l2emu clone`."""

from pathlib import Path

import click

import v4l2kit
from v4l2kit.commands import refuse_to_replace

from ..importing.clone import clone
from ..model.errors import printable
from ._errors import user_errors
from ._model_output import deliver, output_options


@click.command("clone")
@click.argument("device")
@output_options
@click.option(
    "--visit-inputs",
    is_flag=True,
    help="Choose each input or output in turn, and then put the settings back.",
)
def command(device: str, output: Path, force: bool, visit_inputs: bool) -> None:
    """Write the model of a real device, such as /dev/video0.

    That of a media node, such as /dev/media0, has its graph and all its nodes.
    It changes nothing on the device, unless it is asked to visit the other inputs.
    """
    refuse_to_replace(output, force)
    with user_errors():
        try:
            with v4l2kit.open(device) as node:
                model, notes = clone(node, visit_inputs=visit_inputs)
        except (v4l2kit.DeviceError, ValueError) as error:
            raise click.ClickException("\n".join(map(printable, str(error).split("\n")))) from None
        deliver(model, notes, output, force)
