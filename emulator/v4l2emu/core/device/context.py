"""The streams and controls that handles share. A node with two sides has one for each handle."""

import errno
from typing import Protocol

from v4l2kit.abi import BufType, CtrlChange, EventSubFlag, EventType

from ..base.refusal import Refusal
from ..controls.control import Control
from ..controls.control_set import ControlSet
from .engines.capture import CaptureEngine
from .engines.converter import Converter
from .engines.following import FollowingEngine
from .engines.output import OutputEngine
from .engines.paced import PacedEngine
from .engines.relayed import Consumer, Producer
from .event_queue import EventQueue
from .frontend import Frontend
from .relay import Relay, RelayedStream
from .stream import Stream


class Subscriber(Protocol):
    events: EventQueue


def _engine_of(node: Frontend) -> type[Converter]:
    if not node.spec.is_stateful_decoder:
        return Converter
    from .engines.decoder import Decoder  # Other cards should not wait for this import.

    return Decoder


class Context:
    def __init__(self, node: Frontend, relay: Relay | None = None) -> None:
        self._system = node.system
        self.handles: list[Subscriber] = []
        self.controls = ControlSet(node.spec.controls, self._announce, node.spec.own_controls)
        self.converter: Converter | None = None
        self._paced: PacedEngine | None = None
        self.streams: tuple[Stream, ...] = ()
        types = node.spec.type.buffer_types
        if relay:
            taken, given = (RelayedStream(node, type, self._switched, relay) for type in types)
            taken.queue.engine, given.queue.engine = Consumer(taken, relay), Producer(given, relay)
            self.streams = taken, given
        elif len(types) == 2:
            output = Stream(node, types[1], self._switched)
            capture = Stream(node, types[0], self._switched, peer=output)
            self.converter = _engine_of(node)(capture, output, self.controls, self.send_event)
            capture.queue.engine = output.queue.engine = self.converter
            self.streams = capture, output
        elif node.spec.follows is not None:
            stream = Stream(node, types[0], self._switched)
            stream.queue.engine = FollowingEngine(stream, node.spec.follows)
            self.streams = (stream,)
        elif types:
            stream = Stream(node, types[0], self._switched)
            stream.queue.engine = self._paced = (
                OutputEngine(stream) if stream.is_output else CaptureEngine(stream, self.controls)
            )
            self.streams = (stream,)

    def _switched(self) -> None:
        self.controls.set_streaming(any(stream.queue.streaming for stream in self.streams))

    def stream(self, type: int) -> Stream:
        """The stream of a buffer type that a program names."""
        for stream in self.streams:
            if stream.type == type:
                return stream
        offered = " and ".join(stream.type.name for stream in self.streams)
        name = BufType(type).name
        raise Refusal(errno.EINVAL, f"this node has no queue of type {name}, only {offered}")

    def send_event(self, type: EventType, id: int = 0, payload: bytes = b"") -> None:
        for handle in self.handles:
            handle.events.push(type, id, payload, self._system.now)

    def is_subscribed(self, type: EventType) -> bool:
        return any((type, 0) in handle.events.subscriptions for handle in self.handles)

    def _announce(self, control: Control, changes: CtrlChange, by: object) -> None:
        for handle in self.handles:
            # A subscription by an old private id counts too, but the event has the true id.
            for (type, id), flags in handle.events.subscriptions.items():
                wanted = handle is not by or EventSubFlag.ALLOW_FEEDBACK in flags
                if wanted and type is EventType.CTRL and self.controls.find(id) is control:
                    payload = control.as_event(changes)
                    handle.events.push(type, control.id, payload, self._system.now)

    def refresh(self) -> None:
        """The signal, the rate or a control may have changed."""
        if self._paced:
            self._paced.refresh()
