"""The events that one file handle has subscribed to and not yet dequeued."""

from v4l2kit.abi import Event, EventSrcChange, EventSubFlag, EventType, SourceChange, Timespec

from ..base.timeline import SECOND

RESOLUTION_CHANGED = EventSrcChange(SourceChange.RESOLUTION).pack()

_Key = tuple[EventType, int]
_DEPTH = {EventType.EOS: 2, EventType.FRAME_SYNC: 2}
# These begin with a word of change bits, which must not be lost when an event is replaced.
_MERGED = (EventType.CTRL, EventType.SOURCE_CHANGE)


class EventQueue:
    def __init__(self) -> None:
        self.subscriptions: dict[_Key, EventSubFlag] = {}
        self.pending: list[Event] = []
        self._sequence = 0

    def unsubscribe(self, type: EventType, id: int) -> None:
        for key in list(self.subscriptions) if type is EventType.ALL else [(type, id)]:
            self.subscriptions.pop(key, None)
        self.pending = [e for e in self.pending if (e.type, e.id) in self.subscriptions]

    def push(self, type: EventType, id: int, payload: bytes, now: int) -> None:
        """Queue an event if it is wanted. A full subscription loses its oldest."""
        if (type, id) not in self.subscriptions:
            return
        same = [event for event in self.pending if (event.type, event.id) == (type, id)]
        if len(same) >= _DEPTH.get(type, 1):
            self.pending.remove(same[0])
            if type in _MERGED:
                changes = bytes(a | b for a, b in zip(same[0].u[:4], payload[:4], strict=True))
                payload = changes + payload[4:]
        timestamp = Timespec(*divmod(now, SECOND))
        self.pending.append(Event(type, payload, 0, self._sequence & 0xFFFFFFFF, timestamp, id))
        self._sequence += 1

    def pop(self) -> Event:
        event = self.pending.pop(0)
        return event.replace(pending=len(self.pending))
