"""One device node: its hardware, the streams and controls on that, and its open handles."""

import errno
from collections.abc import Callable, Sequence
from typing import Protocol

from v4l2kit.abi import Cid, EventType

from ...model.node import NodeSpec, NodeType
from ...model.signal import Reception, Signal
from ..base.refusal import Refusal
from ..base.state import NodeState
from . import intervals, sensor
from .card import Card
from .context import Context
from .event_queue import RESOLUTION_CHANGED
from .frontend import Frontend
from .port import Port
from .relay import Relay
from .stream import Stream
from .system import System

_VIDEO_MAJOR = 81
_MEDIA_MAJOR = 384  # Linux has no fixed one. This is the last that it would hand out.


class OpenHandle(Protocol):
    context: Context
    node_name: str

    @property
    def in_use(self) -> bool: ...

    def disconnect(self) -> None: ...


class Node(Frontend):
    context: Context
    source: "Node | None"
    siblings: "Sequence[Node]"

    def __init__(
        self, system: System, card: Card, spec: NodeSpec, name: str, minor: int, index: int
    ) -> None:
        super().__init__(system, card, spec, name, index)
        self.major = _MEDIA_MAJOR if spec.type is NodeType.MEDIA else _VIDEO_MAJOR
        self.minor = minor
        self.title = spec.name or card.model.card
        self.driver, self.bus_info = card.model.driver, card.bus_info
        self.handles: list[OpenHandle] = []
        self.dead_handles: list[OpenHandle] = []
        """Those that were open at an unplug. While one is in use, its name is not free."""
        self.fed_nodes: list[Node] = []
        """Those whose frames pass through this sub-device."""
        self.cable_updates: list[Callable[[], None]] = []
        """One for each cable from this output, or into this node's inputs."""

    def power_on(self) -> None:
        super().power_on()
        is_loopback = self.spec.type is NodeType.LOOPBACK
        self.relay = Relay(self, self._open_streams) if is_loopback else None
        self.context = Context(self, self.relay)

    def _open_streams(self) -> list[Stream]:
        return [stream for handle in self.handles for stream in handle.context.streams]

    @property
    def present(self) -> bool:
        return self.card.present

    def update_cables(self) -> None:
        for update in self.cable_updates:
            update()

    def rewired(self) -> None:
        """A link or a route of its card has changed."""
        for node in self.siblings:
            node.trace_path()
        for node in self.siblings:
            node.refresh()

    def trace_path(self) -> None:
        path = self.pipelines.path(self.index) if self.pipelines and not self.is_subdev else []
        # A receiver's own sink pads lead to no more than its sockets.
        receivers = [at for at, stage in enumerate(path) if self.siblings[stage.place].port]
        self.path = [] if self.spec.ports else path[max(receivers, default=0) :]
        self.source = self.siblings[self.path[0].place] if self.path else None
        for node in self.siblings:
            node.fed_nodes = [each for each in node.fed_nodes if each is not self]
        for stage in self.path:
            self.siblings[stage.place].fed_nodes.append(self)

    @property
    def is_streaming(self) -> bool:
        contexts = (self.context, *(handle.context for handle in self.handles))
        return any(stream.queue.streaming for each in contexts for stream in each.streams)

    def switched(self, streaming: bool) -> None:
        super().switched(streaming)
        for subdev in (self.siblings[stage.place] for stage in self.path):
            if subdev.spec.sensor:
                subdev.context.controls.set_streaming(any(n.is_streaming for n in subdev.fed_nodes))

    def refuse_if_busy(self, what: str) -> None:
        """`what` is about to change the size or rate of the source."""
        for stream in self.context.streams:
            stream.refuse_if_busy(what)
        for node in self.fed_nodes:
            if node.is_streaming and not self.spec.set_while_streaming:
                raise Refusal(errno.EBUSY, f"{what} cannot change while {node.name} is streaming")

    def source_changed(self) -> None:
        """Another input, standard or timings were set: format, crop and rate start afresh."""
        self.crop = None
        for stream in self.context.streams:
            stream.wished_interval = None
            stream.renegotiate(keep_size=False)
        self.update_cables()
        self.refresh()

    def set_signal(self, port: Port, signal: Signal) -> None:
        if signal == port.signal:
            return
        port.signal = signal
        self.note("signal", **port.facts, current=port is self.port)
        self.reception_changed(port)

    def reception_changed(self, port: Port) -> None:
        self.refresh()
        if port.has_source:
            self.context.send_event(EventType.SOURCE_CHANGE, port.index, RESOLUTION_CHANGED)

    def refresh(self) -> None:
        """Let the status controls and the engines catch up with a change."""
        self.system.changed.add(self.card)
        self.system.faults.reconsider()
        digital = [port for port in self.ports if port.timings]
        powered = [port.signal.reception is not Reception.NO_CABLE for port in digital]
        if digital and not self.spec.transmits:
            mask = sum(on << bit for bit, on in enumerate(powered))
            self.context.controls.report(Cid.DV_RX_POWER_PRESENT, mask)
        if self.spec.sensor:
            sensor.limit_exposure(self)
        self.context.refresh()
        for node in self.fed_nodes:
            for stream in node.context.streams:
                stream.update_interval()
            node.context.refresh()

    @property
    def state(self) -> NodeState:
        port = self.feed
        contexts = [handle.context for handle in self.handles] or [self.context]
        running = [each for each in self._open_streams() if self.relay and each.queue.streaming]
        stream = next(iter(running or contexts[0].streams), None)
        period = intervals.seconds(stream.interval) if stream else None
        return NodeState(
            node=self.name,
            card=self.card.model.card,
            plugged=self.present,
            handles=len(self.handles),
            input=port.index if port else None,
            signal=port.signal.name if port and not self.spec.transmits else None,
            setting=port.setting if port else None,
            fourcc=stream.format.spec.fourcc if stream else None,
            size=(stream.format.size[0], stream.format.size[1]) if stream else None,
            frame_rate=1 / period if period else None,
            buffers=len(stream.queue.slots) if stream else 0,
            streaming=bool(stream and stream.queue.streaming),
            faults=tuple(
                fault.label
                for fault in self.system.faults.active
                if fault.is_on(self.name) and not (fault.over or fault.permanent)
            ),
        )
