"""All that a queue asks of those who use it, as videobuf2 does through vb2_ops."""

import abc
from typing import Protocol

from .slot import Slot


class Engine(abc.ABC):
    """Works on the queued buffers, oldest first, and calls `Queue.complete` for each."""

    @abc.abstractmethod
    def start(self) -> None: ...

    @abc.abstractmethod
    def stop(self) -> None: ...

    @abc.abstractmethod
    def wake(self) -> None:
        """A buffer was queued."""

    def prepare(self) -> None:  # noqa: B027
        """Buffers were allocated: do what is slow now, before the frame clock runs."""

    def pull(self) -> None:  # noqa: B027
        """The program asks for a buffer, and none is done."""

    def hindrance(self) -> str:
        """Why no buffer will be done until something changes, if that is so."""
        return ""


class Driver(Protocol):
    def padding(self) -> int:
        """The room that an MMAP capture buffer gets beyond its frame."""

    def check_link(self) -> None:
        """Raises Refusal if streaming cannot start."""

    def switched(self) -> None:
        """The queue has begun or ended streaming."""

    def awaited(self) -> None:
        """The program wants a buffer, and none is done."""

    def completed(self, slot: Slot) -> None: ...


class Budget(Protocol):
    buffer_memory: int
    """The bytes of all the queues that share it."""


class Owner(Protocol):
    id: int
