"""FRAME_SYNC events, which mark the start of every frame, with or without a buffer for it."""

from collections.abc import Callable

from v4l2kit.abi import EventFrameSync, EventType

from ..frontend import Frontend


class FrameSync:
    """A timer. It is idle while nobody has subscribed."""

    def __init__(self, node: Frontend, next_start: Callable[[int], tuple[int, int] | None]) -> None:
        """`next_start` gives the number and the time of the next frame from a number on."""
        self._node, self._next_start = node, next_start
        along = (node, *(node.siblings[stage.place] for stage in node.path))
        self.senders = [each for each in along if EventType.FRAME_SYNC in each.spec.events]
        self._unsent = 0

    @property
    def due(self) -> int | None:
        wanted = any(each.context.is_subscribed(EventType.FRAME_SYNC) for each in self.senders)
        start = self._next_start(self._unsent) if wanted and self._node.system.paced else None
        return start[1] if start else None

    def fire(self) -> None:
        if start := self._next_start(self._unsent):
            self.send(start[0])

    def send(self, sequence: int) -> None:
        self._unsent = sequence + 1
        self._node.system.changed.add(self._node.card)
        for sender in self.senders:
            payload = EventFrameSync(sequence & 0xFFFFFFFF).pack()
            sender.context.send_event(EventType.FRAME_SYNC, 0, payload)
