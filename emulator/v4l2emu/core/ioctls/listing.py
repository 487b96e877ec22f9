"""The rule that every enumeration shares: indexes from 0 until EINVAL."""

import errno
from collections.abc import Sequence
from typing import TypeVar

from ..base.refusal import Refusal

_T = TypeVar("_T")


def entry(items: Sequence[_T], index: int, what: str) -> _T:
    if index >= len(items):
        raise Refusal(errno.EINVAL, f"index {index} is past the end: there are {len(items)} {what}")
    return items[index]
