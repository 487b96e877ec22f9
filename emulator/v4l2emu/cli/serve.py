"""`v4l2emu serve`: nodes that the kernel serves, for programs that a preload cannot reach."""

import dataclasses
import functools
import os
import sys
from pathlib import Path

import click

from ..core.device.node import Node
from ..model.errors import printable
from ._errors import user_errors
from .options import MachineSetup, machine_options


@click.command("serve")
@click.argument("models", metavar="MODEL...", nargs=-1, required=True)
@click.option(
    "--mount",
    metavar="DIR",
    # Not click's check of the path: it fails on the mount of a server that was killed.
    type=Path,
    help="Mount the nodes as files in this folder, which is new or empty. Needs /dev/fuse.",
)
@click.option("--cuse", is_flag=True, help="Make character devices in /dev. Needs root.")
@click.option("--allow-other", is_flag=True, help="Let every user of this machine use the nodes.")
@machine_options
def command(
    setup: MachineSetup, models: tuple[str, ...], mount: Path | None, cuse: bool, allow_other: bool
) -> None:
    """Serve emulated cards to any program, until Ctrl-C or SIGTERM.

    Each MODEL is a bundled name or a JSON file. Once the nodes are ready, they are printed one
    to a line: the path, a tab, and the name.
    """
    if cuse == (mount is not None):
        raise click.UsageError("Give either --mount DIR or --cuse.")
    if mount and setup.control and _nested(mount, setup.control):
        raise click.UsageError("Give --mount and --control folders that lie outside each other.")
    if sys.platform != "linux":
        raise click.ClickException("`serve` needs Linux; here, open 'emu:MODEL' with the SDK")
    import trio

    from ..serve.fuse.cuse import DEV, first_free_number
    from ..serve.fuse.errors import ServeError
    from ..serve.fuse.session import serve_nodes

    if cuse:
        setup = dataclasses.replace(setup, first_node=first_free_number(setup.first_node))
    folder = mount.absolute() if mount else DEV
    with setup.machine(models) as machine, user_errors():
        listing = "\n".join(_line(folder, node) for node in machine.nodes)
        announce = functools.partial(click.echo, listing)
        try:
            trio.run(serve_nodes, machine, mount, allow_other, setup.control, announce)
        except ServeError as error:
            raise click.ClickException(str(error)) from None


def _nested(*folders: Path) -> bool:
    one, other = (Path(os.path.realpath(folder)) for folder in folders)
    return one.is_relative_to(other) or other.is_relative_to(one)


def _line(folder: Path, node: Node) -> str:
    return f"{printable(str(folder / node.name))}\t{printable(node.title)}"
