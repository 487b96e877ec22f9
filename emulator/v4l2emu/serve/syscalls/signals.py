"""Whether a signal has come for a thread. The kernel lets it wait for us all the same."""

import contextlib
import enum
import os

from .procfs import Status


class Pending(enum.Enum):
    NOTHING = enum.auto()
    OWN = enum.auto()
    """The thread will handle one as soon as its call returns."""
    SHARED = enum.auto()
    """The process has one, which the kernel may have given to another thread."""
    BLOCKED = enum.auto()
    """Only the mask of the call lets it in."""


def pending(thread: int, mask: int | None) -> Pending:
    status = Status(thread)
    blocked, own, shared = (status.bits(field) for field in ("SigBlk", "SigPnd", "ShdPnd"))
    wanted = ~(blocked if mask is None else mask)
    if own & wanted & ~blocked:
        return Pending.OWN
    if signals := shared & wanted & ~blocked:
        # In this order: another thread may have taken it, and gone back to sleep.
        sure = not _has_rival(thread, signals) and Status(thread).bits("ShdPnd") & signals
        return Pending.OWN if sure else Pending.SHARED
    return Pending.BLOCKED if (own | shared) & wanted else Pending.NOTHING


def _has_rival(thread: int, signals: int) -> bool:
    """A thread that has been given a signal does not sleep in the state S."""
    for other in map(int, os.listdir(f"/proc/{thread}/task")):
        with contextlib.suppress(OSError):
            status = Status(other)
            if other != thread and status["State"][0] != b"S" and signals & ~status.bits("SigBlk"):
                return True
    return False
