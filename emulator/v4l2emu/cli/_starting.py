"""Keeps the garbage collector out of a command's start."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def starting() -> Iterator[None]:
    """For imports, which make many objects and no garbage.

    Collecting meanwhile would cost a sixth of the start-up, and once frozen they add nothing to
    later pauses or to the exit.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
