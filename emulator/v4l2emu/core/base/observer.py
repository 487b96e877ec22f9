"""What the core tells whoever watches it: every call, and what happens between calls."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from v4l2kit.abi import Struct


@dataclass(frozen=True)
class CallRecord:
    """A call that has returned. Times are monotonic nanoseconds."""

    began: int
    time: int
    node: str
    handle: int
    call: str
    """An ioctl's name without VIDIOC_, or open, close, read, write, mmap or munmap."""
    request: Struct | Mapping[str, object] | None
    answer: Struct | Mapping[str, object] | None
    errno: int = 0
    reason: str = ""
    request_items: tuple[Struct, ...] = ()
    """The planes or controls that the request points to."""
    answer_items: tuple[Struct, ...] = ()
    blocking: bool = False


@dataclass(frozen=True)
class Note:
    """Something that the card did by itself, or that was done to it."""

    time: int
    node: str
    kind: str
    details: Mapping[str, object]


class Observer(Protocol):
    def __call__(self, entry: CallRecord | Note, /) -> None: ...
