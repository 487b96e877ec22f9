"""Messages without a traceback."""

import contextlib
from collections.abc import Iterator

import click

from .._state import OperatorError
from ..model.errors import ModelError, printable


@contextlib.contextmanager
def user_errors() -> Iterator[None]:
    """Turn what is wrong with the user's input into a message."""
    try:
        yield
    except (ModelError, OperatorError) as error:
        raise click.ClickException(str(error)) from None
    except BrokenPipeError:
        raise  # click ends quietly when a pager has had enough.
    except OSError as error:
        place = f"{printable(str(error.filename))}: " if error.filename else ""
        raise click.ClickException(f"{place}{error.strerror or error}") from None
