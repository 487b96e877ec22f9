"""The engine of an output queue: it hands frames to whatever is plugged into the node."""

import functools
from collections.abc import Sequence

from ...buffers.slot import Slot
from ...faults.fault import Fault
from .paced import PacedEngine, fill_safely


class OutputEngine(PacedEngine):
    def transfer(self, slot: Slot, number: int, faults: Sequence[Fault]) -> None:
        self._send(slot)

    def _send(self, slot: Slot) -> None:
        for sink in self.node.sinks:
            for _ in range(self.skip):
                sink(slot.payloads(), self.stream.format.layout)

    def wake(self) -> None:
        super().wake()
        if not self.system.paced:
            for _ in range(len(self.queue.queued)):
                if self.queue.queued:
                    self.fire()

    def stop(self) -> None:
        # The program gets these back unsent, but a file of its output should not lack its end.
        for slot in self.queue.queued:
            fill_safely(slot, functools.partial(self._send, slot))
        super().stop()
