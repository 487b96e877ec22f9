"""The engine of an output queue: it hands frames to whatever is plugged into the node."""

import functools
from collections.abc import Callable, Sequence

from v4l2kit._pixels.table import FrameLayout

from .engine import PacedEngine, fill_safely
from .faults import Fault
from .slot import Slot

Sink = Callable[[Sequence[memoryview], FrameLayout], None]
"""Gets the planes of each frame that is sent. They are valid only during the call."""


class OutputEngine(PacedEngine):
    def transfer(self, slot: Slot, number: int, faults: Sequence[Fault]) -> None:
        self._send(slot)

    def _send(self, slot: Slot) -> None:
        for sink in self.node.sinks:
            for _ in range(self.skip):
                sink(slot.payloads(), self.stream.format.layout)

    def wake(self) -> None:
        super().wake()
        if not self.machine.paced:
            for _ in range(len(self.queue.queued)):
                if self.queue.queued:
                    self.fire()

    def stop(self) -> None:
        # The program gets these back unsent, but a file of its output should not lack its end.
        for slot in self.queue.queued:
            fill_safely(slot, functools.partial(self._send, slot))
        super().stop()
