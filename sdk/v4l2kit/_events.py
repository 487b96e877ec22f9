"""Subscriptions, and the events that follow from them."""

import collections
import errno
from dataclasses import dataclass, field

from . import abi
from ._controls import ControlKey, Controls
from ._errors import DeviceError, NotFoundError
from ._handle import Handle
from ._waiting import NAP, Source, Steps
from .abi import EventSubFlag, EventType
from .transport import POLLERR, POLLHUP, POLLPRI, Transport

# A capture stream in another thread or task may take an event off the handle first.
_SHARED_RECHECK = 0.1
_LONGEST_BACKLOG = 1024


@dataclass(frozen=True, kw_only=True)
class Event:
    """Something that happened on a device."""

    type: EventType
    id: int
    """The control, or the input or pad whose source changed."""
    sequence: int
    timestamp_ns: int
    changes: abi.CtrlChange | abi.SourceChange | None
    value: int | None
    """The value of a control, the frame of FRAME_SYNC, or the `abi.Field` of VSYNC."""
    raw: abi.Event = field(repr=False)


def _decode(raw: abi.Event) -> Event:
    changes: abi.CtrlChange | abi.SourceChange | None = None
    value: int | None = None
    if raw.type == EventType.CTRL:
        control = raw.ctrl
        changes, value = control.changes, control.value.value
        if control.type == abi.CtrlType.INTEGER64:
            value = control.value64.value
        elif control.type == abi.CtrlType.BITMASK:
            value &= 0xFFFFFFFF
    elif raw.type == EventType.SOURCE_CHANGE:
        changes = raw.src_change.changes
    elif raw.type == EventType.FRAME_SYNC:
        value = raw.frame_sync.frame_sequence
    elif raw.type == EventType.VSYNC:
        value = raw.vsync.field
    return Event(
        type=raw.type,
        id=raw.id,
        sequence=raw.sequence,
        timestamp_ns=raw.timestamp.tv_sec * 10**9 + raw.timestamp.tv_nsec,
        changes=changes,
        value=value,
        raw=raw,
    )


class Inbox:
    """The events of one handle, sorted into those for the program and those for a stream."""

    def __init__(self, handle: Handle) -> None:
        self.handle = handle
        self.pending: collections.deque[abi.Event] = collections.deque(maxlen=_LONGEST_BACKLOG)
        self.source_changed = False
        self.watched: tuple[EventType, int] | None = None
        self._wanted: set[tuple[EventType, int]] = set()

    def subscribe(self, type: EventType, id: int, flags: EventSubFlag) -> None:
        self.handle.call(abi.VIDIOC_SUBSCRIBE_EVENT, abi.EventSubscription(type, id, flags))
        self._wanted.add((type, id))

    def unsubscribe(self, type: EventType, id: int) -> None:
        if (type, id) != self.watched:
            self.handle.call(abi.VIDIOC_UNSUBSCRIBE_EVENT, abi.EventSubscription(type, id))
        self._wanted -= set(self._wanted) if type == EventType.ALL else {(type, id)}
        for event in list(self.pending):
            if (event.type, event.id) not in self._wanted:
                self.pending.remove(event)
        if type == EventType.ALL and self.watched:
            self.handle.call(abi.VIDIOC_SUBSCRIBE_EVENT, abi.EventSubscription(*self.watched))

    def watch_source(self, input: int) -> None:
        """Subscribe on behalf of a stream, if the driver has such events."""
        request = abi.EventSubscription(EventType.SOURCE_CHANGE, input)
        if self.handle.find(abi.VIDIOC_SUBSCRIBE_EVENT, request):
            self.watched = request.type, input

    def unwatch_source(self) -> None:
        watched, self.watched, self.source_changed = self.watched, None, False
        if watched and watched not in self._wanted:
            self.handle.call(abi.VIDIOC_UNSUBSCRIBE_EVENT, abi.EventSubscription(*watched))

    def drain(self) -> bool:
        """Take every event off the handle. Returns whether a source change awaits the stream."""
        for _ in range(_LONGEST_BACKLOG):
            if not (self.watched and self.handle.transport.wait(POLLPRI, 0) and self.fetch()):
                break
        return self.source_changed

    def take_source_change(self) -> bool:
        """Whether the source has changed since this was last asked."""
        changed, self.source_changed = self.drain(), False
        return changed

    def fetch(self) -> bool:
        """Take one event off the handle. False if there is none."""
        try:
            event = self.handle.call(abi.VIDIOC_DQEVENT)
        except NotFoundError:
            return False
        key = event.type, event.id
        self.source_changed |= key == self.watched
        if key != self.watched or key in self._wanted:
            self.pending.append(event)
        return True


class EventStream(Source[Event]):
    """The events that a device has subscribed to, in order."""

    def __init__(self, inbox: Inbox, timeout: float | None) -> None:
        self._inbox = inbox
        self.timeout = timeout

    def _take(self) -> Steps[Event]:
        inbox, transport = self._inbox, self._inbox.handle.transport
        while not inbox.pending:
            revents = yield transport, POLLPRI, _SHARED_RECHECK if inbox.watched else None
            if revents & (POLLPRI | POLLERR | POLLHUP) and not inbox.fetch():
                yield transport, 0, NAP
        return _decode(inbox.pending.popleft())

    def _expired(self) -> DeviceError:
        reason = f"no event came in {self.timeout:g} s"
        return self._inbox.handle.failure(errno.ETIMEDOUT, "DQEVENT", reason)


class Events(Controls):
    def __init__(self, transport: Transport) -> None:
        super().__init__(transport)
        self._inbox = Inbox(self._handle)

    def subscribe(
        self,
        type: EventType,
        id: ControlKey | None = None,
        *,
        initial: bool = False,
        feedback: bool = False,
    ) -> None:
        """Ask for events. `id` is a control for CTRL; for SOURCE_CHANGE, by default this input.

        `initial` brings a control's present state at once, and `feedback` also the changes that
        are made through this handle.
        """
        flags = EventSubFlag.SEND_INITIAL * initial | EventSubFlag.ALLOW_FEEDBACK * feedback
        self._inbox.subscribe(type, self._event_id(type, id), EventSubFlag(flags))

    def unsubscribe(self, type: EventType = EventType.ALL, id: ControlKey | None = None) -> None:
        """End one subscription, or all. Its pending events are dropped."""
        self._inbox.unsubscribe(type, self._event_id(type, id))

    def events(self, timeout: float | None = None) -> EventStream:
        """The events that this handle has subscribed to. `timeout` is for each, in seconds."""
        return EventStream(self._inbox, timeout)

    def _event_id(self, type: EventType, id: ControlKey | None) -> int:
        if id is not None:
            return self._control_id(id)
        if type == EventType.CTRL:
            raise ValueError("a CTRL subscription names one control")
        if type == EventType.SOURCE_CHANGE and not self.info.subdevice:
            return (self._handle.find(abi.VIDIOC_G_INPUT) or abi.IntArg()).value
        return 0
