"""What becomes of a system call."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...core.base.refusal import WouldBlock
from ..run.files import OpenFile, Work
from .request import Request

# The kernel makes these EINTR, or calls again: after any stop, and the first also with SA_RESTART.
ERESTARTSYS, ERESTARTNOHAND = 512, 514


class Opened(NamedTuple):
    """The result is a copy of this descriptor, which is then closed."""

    fd: int
    flags: int


@dataclass
class Wait:
    """Work that is attempted again when a card changes, or else something named here."""

    work: Work
    files: Sequence[OpenFile] = ()
    others: dict[int, int] = field(default_factory=dict)
    """Descriptors and their events. They are closed at the end."""
    deadline: float = math.inf
    interrupted: int = ERESTARTSYS
    """The error at a signal."""
    mask: int | None = None
    """The signals that are blocked meanwhile, if the call says so."""
    hand_over: Callable[[], None] = lambda: None
    """Prepares for the kernel to make the call, as only it can change the mask."""


Outcome = int | Opened | Wait | WouldBlock | None
"""None leaves the call to the kernel, and WOULD_BLOCK says that its wait has begun.

A handler fails the call with a Refusal or an OSError.
"""
Handler = Callable[[Request], Outcome]
