"""Where `import` and `clone` put their model and their notes."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TypeVar

import click

from v4l2kit.commands import whole_file

from ..model.errors import printable
from ..model.written import written_json

_F = TypeVar("_F", bound=Callable[..., None])


def output_options(command: _F) -> _F:
    force = click.option("-f", "--force", is_flag=True, help="Replace MODEL if it exists.")
    output = click.option(
        "-o",
        "--output",
        metavar="MODEL",
        default="-",
        type=click.Path(dir_okay=False, readable=False, path_type=Path),
        help="The file to write. Default: standard output.",
    )
    return output(force(command))


def deliver(model: Mapping[str, object], notes: Iterable[str], output: Path, force: bool) -> None:
    for note in notes:
        click.echo(printable(note), err=True)
    with whole_file(output, force) as file:
        file.write(written_json(model).encode())
        file.flush()
