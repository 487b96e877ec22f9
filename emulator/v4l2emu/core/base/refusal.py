"""The two ways in which a call does not succeed: it is refused, or it has to wait."""

import enum
import errno
from typing import Final

from v4l2kit.abi import Struct


class Refusal(Exception):
    """A call fails with `errno`. `reason` is one sentence: why, and the way out if there is one.

    A few ioctls write their argument back even so; `answer` is that argument.
    """

    def __init__(self, errno: int, reason: str, answer: Struct | None = None) -> None:
        super().__init__(errno, reason)
        self.errno = errno
        self.reason = reason
        self.answer = answer

    def __str__(self) -> str:
        return f"{errno.errorcode.get(self.errno, self.errno)}: {self.reason}"


class WouldBlock(enum.Enum):
    """Not yet: attempt the call again when something has changed."""

    WOULD_BLOCK = enum.auto()


WOULD_BLOCK: Final = WouldBlock.WOULD_BLOCK
