"""The `v4l2kit` command."""

import json
from pathlib import Path
from typing import Any

import click

from .. import __version__
from .._errors import DeviceError
from .._opening import list_nodes, open
from ..commands import Commands
from ..text import printable
from . import capture, graph
from .survey import plain, survey
from .text import as_text


class _Commands(Commands):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise
        except (OSError, ValueError) as error:
            message = str(error)
            if isinstance(error, OSError) and error.strerror and not isinstance(error, DeviceError):
                message = f"{error.filename or 'cannot write'}: {error.strerror}"
            raise click.ClickException("\n".join(map(printable, message.splitlines()))) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="v4l2kit")
def main() -> None:
    """Look at Video4Linux2 devices, and capture from them.

    DEVICE is a node such as /dev/video0, or emu:MODEL for an emulated card.
    """


@main.command("list")
@click.argument(
    "directory", default="/dev", type=click.Path(exists=True, file_okay=False, path_type=Path)
)
def list_command(directory: Path) -> None:
    """List the nodes in /dev, or in DIRECTORY."""
    rows = [
        [printable(cell) for cell in (str(path), *_row(path))] for path in list_nodes(directory)
    ]
    if not rows:
        click.echo(f"No nodes in {directory}. Try: v4l2kit info emu:hdmi-capture", err=True)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())


def _row(path: Path) -> tuple[str, str, str]:
    try:
        with open(path) as device:
            info = device.info
    except DeviceError as error:
        return f"({error.strerror})", "", ""
    kinds = ", ".join(type.name for type in info.types)
    if not info.subdevice:
        return info.card, info.bus_info, kinds
    # No ioctl tells the name of a sub-device.
    name = Path("/sys/class/video4linux", path.name, "name")
    return name.read_text(errors="replace").strip() if name.exists() else "", "", "sub-device"


@main.command()
@click.argument("device")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def info(device: str, as_json: bool) -> None:
    """Show what DEVICE is, what it is set to, and what it offers. Nothing is changed."""
    with open(device) as card:
        facts = survey(card)
    click.echo(json.dumps(plain(facts), indent=2) if as_json else as_text(facts))


main.add_command(capture.command)
main.add_command(graph.command)
