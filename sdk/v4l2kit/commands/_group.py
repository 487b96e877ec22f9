"""What `v4l2kit` and `v4l2emu` do on a machine that is short of something: say it in one line."""

import contextlib
import errno
import os
import re
import sys
from typing import Any

import click

from ..text import printable

_LIMITS: dict[int | None, tuple[int, str, int]] = {}
if sys.platform == "linux":
    import resource

    _LIMITS[errno.EMFILE] = resource.RLIMIT_NOFILE, "-n", 1
    _LIMITS[errno.ENOMEM] = resource.RLIMIT_AS, "-v", 1024
_SHORTAGES = (errno.EMFILE, errno.ENFILE, errno.ENOMEM, errno.ENOSPC, errno.EDQUOT, errno.ENOLCK)
_SHORT_OF_MEMORY = re.compile("failed to map segment|annot allocate memory|can't start new thread")


class Commands(click.Group):
    """A group of commands that end without a traceback, unless they have a bug."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        _fill_closed_streams()
        try:
            return super().main(*args, **kwargs)
        except Exception as error:
            if not (message := describe(error)):
                raise
            click.ClickException(message).show()
            raise SystemExit(1) from None
        finally:
            _drop_unwritten_output()

    def invoke(self, ctx: click.Context) -> Any:
        result = super().invoke(ctx)
        sys.stdout.flush()
        return result


def describe(error: BaseException) -> str | None:
    """The line for an error that the system caused, or None for any other."""
    if isinstance(error, BaseExceptionGroup):
        lines = [describe(each) for each in error.exceptions]
        return lines[0] if all(lines) else None
    if isinstance(error, OSError):
        place = f"{printable(str(error.filename))}: " if error.filename else ""
        return f"{place}{printable(error.strerror or str(error))}{_limit(error.errno)}"
    return shortage(error)


def shortage(error: BaseException | None) -> str | None:
    """The line for a lack of descriptors, memory or space, or None for any other error."""
    if isinstance(error, OSError):
        return describe(error) if error.errno in _SHORTAGES else None
    if isinstance(error, MemoryError):
        return f"out of memory{_limit(errno.ENOMEM)}"
    if isinstance(error, ImportError | RuntimeError) and _SHORT_OF_MEMORY.search(str(error)):
        return f"out of memory or processes{_limit(errno.ENOMEM)}"
    # Libraries wrap what stopped them in errors of their own.
    return shortage(error.__cause__) if error else None


def _limit(number: int | None) -> str:
    if number not in _LIMITS:
        return ""
    which, flag, unit = _LIMITS[number]
    limit = resource.getrlimit(which)[0]
    return "" if limit == resource.RLIM_INFINITY else f"; `ulimit {flag}` is {limit // unit}"


def _fill_closed_streams() -> None:
    """Or a file of ours would get the number. Children still find it closed, and only messages
    may go nowhere: reading input or writing a result fails."""
    streams = (
        ("stdin", os.O_WRONLY, "r"),
        ("stdout", os.O_RDONLY, "w"),
        ("stderr", os.O_WRONLY, "w"),
    )
    for name, access, mode in streams:
        if getattr(sys, name) is None:
            fd = os.open(os.devnull, access)
            setattr(sys, name, os.fdopen(fd, mode, errors="backslashreplace"))


def _drop_unwritten_output() -> None:
    """The command has failed for it already, and Python would complain once more."""
    try:
        sys.stdout.flush()
    except OSError:
        with contextlib.suppress(OSError):
            sys.stdout.close()
