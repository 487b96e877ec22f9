"""Writing a file whole or not at all, and over no other by surprise."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import click

from ..text import printable


def refuse_to_replace(path: Path, force: bool) -> None:
    """Also for before long work begins."""
    if not force and str(path) != "-" and os.path.isfile(path):
        raise click.ClickException(f"{printable(str(path))} exists; give --force to replace it")


@contextlib.contextmanager
def whole_file(path: Path, force: bool) -> Iterator[BinaryIO]:
    """The file appears only once it is complete. A pipe or a device is written as it is."""
    if str(path) == "-":
        yield sys.stdout.buffer
        return
    if path.exists() and not path.is_file():
        with path.open("wb") as file:
            yield file
        return
    refuse_to_replace(path, force)
    target = path.resolve()
    partial = target.with_name(f".v4l2kit-{os.getpid()}.part")
    try:
        file = partial.open("xb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        with file:
            yield file
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
