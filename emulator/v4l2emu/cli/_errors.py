"""Messages without a traceback."""

import contextlib
import logging
from collections.abc import Iterator

import click

from v4l2kit.commands import describe, shortage

from ..core.base.state import OperatorError
from ..model.errors import ModelError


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
        raise click.ClickException(str(describe(error))) from None


def log_to_standard_error() -> None:
    """A traceback is for a bug. What the machine is short of takes one line, once."""
    said: set[str] = set()

    def shorten(record: logging.LogRecord) -> bool:
        line = shortage(record.exc_info[1]) if record.exc_info else None
        if line is None:
            return True
        record.msg, record.args, record.exc_info = f"a call failed: {line}", (), None
        is_news = line not in said
        said.add(line)
        return is_news

    handler = logging.StreamHandler()
    handler.addFilter(shorten)
    logging.basicConfig(format="v4l2emu: %(message)s", handlers=[handler])
