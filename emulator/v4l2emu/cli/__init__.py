"""The `v4l2emu` command. Each subcommand is the `command` of the module of its name."""

import importlib
import io
import keyword
import os
import pkgutil
import sys

import click

from v4l2kit.commands import Commands

from .. import __version__
from ._errors import log_to_standard_error
from ._starting import starting

_NOT_COMMANDS = {"options"}


class _Commands(Commands):
    """Imports a subcommand only when it is needed, to keep start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = {module.name for module in pkgutil.iter_modules(__path__)} - _NOT_COMMANDS
        return sorted(name.rstrip("_") for name in modules if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        module = cmd_name + "_" * keyword.iskeyword(cmd_name)
        with starting():
            command: click.Command = importlib.import_module(f"{__name__}.{module}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def main() -> None:
    """A Video4Linux2 capture card in software."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A card's name need not exist in the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    log_to_standard_error()
    # numpy would start a thread for each processor, each with tens of megabytes set aside.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
