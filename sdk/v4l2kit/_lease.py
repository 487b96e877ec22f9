"""Lending the memory of a buffer, and knowing when every view of it is gone."""

from collections.abc import Iterable
from pickle import PickleBuffer


def counted(view: memoryview) -> memoryview:
    """A view that keeps `view` alive and unreleasable, as does all that is made from it.

    A plain slice would not: it refers to the memory behind `view`, not to `view`.
    """
    return memoryview(PickleBuffer(view))


def release(views: Iterable[memoryview]) -> list[memoryview]:
    """Release the views, and return those that are still in use."""
    in_use = []
    for view in views:
        try:
            view.release()
        except BufferError:
            in_use.append(view)
    return in_use
