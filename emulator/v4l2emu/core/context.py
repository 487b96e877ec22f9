"""The streams and controls that handles share. Memory-to-memory has one for each handle."""

import errno
from typing import TYPE_CHECKING

from v4l2kit.abi import BufType, CtrlChange, EventSubFlag, EventType

from .capture import CaptureEngine
from .control_set import Control, ControlSet
from .converter import Converter
from .output import OutputEngine
from .refusal import Refusal
from .stream import Stream

if TYPE_CHECKING:
    from .handle import Handle
    from .node import Node


class Context:
    def __init__(self, node: "Node") -> None:
        self._node = node
        self.handles: list[Handle] = []
        self.controls = ControlSet(node.spec.controls, self._announce)
        self.converter: Converter | None = None
        self.streams: tuple[Stream, ...] = ()
        types = node.spec.type.buffer_types
        if len(types) == 2:
            output = Stream(node, types[1])
            capture = Stream(node, types[0], peer=output)
            self.converter = Converter(self, capture, output)
            capture.queue.engine = output.queue.engine = self.converter
            self.streams = capture, output
        elif types:
            stream = Stream(node, types[0])
            stream.queue.engine = (OutputEngine if stream.is_output else CaptureEngine)(stream)
            self.streams = (stream,)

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
            handle.events.push(type, id, payload, self._node.machine.now)

    def _announce(self, control: Control, changes: CtrlChange, by: "Handle | None") -> None:
        for handle in self.handles:
            # A subscription by an old private id counts too, but the event has the true id.
            for (type, id), flags in handle.events.subscriptions.items():
                wanted = handle is not by or EventSubFlag.ALLOW_FEEDBACK in flags
                if wanted and type is EventType.CTRL and self.controls.find(id) is control:
                    payload = control.as_event(changes)
                    handle.events.push(type, control.id, payload, self._node.machine.now)

    def refresh(self) -> None:
        for stream in self.streams:
            stream.queue.engine.refresh()
