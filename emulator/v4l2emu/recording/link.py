"""One open file of the real device, and what its calls wait for."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import trio

from v4l2kit.transport import POLLPRI, Transport

from .file import Entry, Writer
from .mirror import Mirror


@dataclass
class Link:
    device: Transport
    mirror: Mirror
    number: int
    writer: Writer
    with_pictures: bool
    warned: set[int]
    """The ioctls that were said not to be passed on, by any link."""
    started: bool = False
    """Whether it streams, reads or writes, so that a poll cannot set that off."""
    waiting: trio.CancelScope = field(default_factory=trio.CancelScope)
    _wanted: int = 0

    def write_down(self, call: str, pictures: Sequence[memoryview] = (), **fields: Any) -> None:
        entry = Entry(time.monotonic_ns() - self.writer.start, self.number, call, **fields)
        self.writer.add(entry, pictures if self.with_pictures else ())

    def want(self, events: int) -> None:
        """Something waits for these."""
        if events & ~self._wanted:
            self._wanted |= events
            self.waiting.cancel()

    def stop(self) -> None:
        self.started = False
        self._wanted &= POLLPRI
        self.waiting.cancel()

    async def has_news(self) -> bool:
        """Wait for what is wanted. False if the wait is cancelled first."""
        with trio.CancelScope() as self.waiting:
            await trio.lowlevel.checkpoint()
            await self.device.wait_async(self._wanted, None)
            self._wanted = 0
        return not self.waiting.cancelled_caught
