"""`v4l2emu import`."""

from pathlib import Path
from typing import BinaryIO

import click

from v4l2kit.commands import refuse_to_replace

from ..importing.dump import MAX_BYTES, import_dump
from ._errors import user_errors
from ._model_output import deliver, output_options


@click.command("import")
@click.argument("file", type=click.File("rb"))
@output_options
@click.option(
    "--card",
    type=click.IntRange(min=1),
    default=1,
    metavar="N",
    help="Which card, if the paste shows several. Default: the first.",
)
def command(file: BinaryIO, output: Path, force: bool, card: int) -> None:
    """Write the model of a card from a paste. FILE can be -.

    It reads the output of v4l2-ctl, media-ctl -p, ffmpeg -list_formats, lsusb -v,
    gst-device-monitor and v4l2-compliance.
    What was assumed, and each line that was not understood, goes to standard error.
    """
    refuse_to_replace(output, force)
    with user_errors():
        name = str(getattr(file, "name", "<stdin>"))
        if output.is_file() and Path(name).is_file() and output.samefile(name):
            raise click.UsageError("MODEL is the file that is being imported")
        deliver(*import_dump(file.read(MAX_BYTES + 1), name, card), output, force)
