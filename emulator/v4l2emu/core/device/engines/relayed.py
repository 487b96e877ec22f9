"""The engines of a loopback node. They have no clock: a frame goes on as soon as it is sent."""

from v4l2kit.abi import BufFlag

from ...buffers.ops import Engine
from ...faults.gate import FrameGate
from ..relay import Relay, Sent
from ..stream import Stream
from .damage import Damage
from .paced import fill_safely

_KINDS = int(BufFlag.KEYFRAME | BufFlag.PFRAME | BufFlag.BFRAME)


class Producer(Engine):
    def __init__(self, stream: Stream, relay: Relay) -> None:
        self._stream, self._relay = stream, relay

    def start(self) -> None:
        self.wake()

    def stop(self) -> None:
        self._relay.newest = None

    def wake(self) -> None:
        while self._stream.queue.queued:
            self._send()

    def _send(self) -> None:
        relay, queue, node = self._relay, self._stream.queue, self._stream.node
        slot = queue.queued[0]
        slot.sequence, slot.timestamp = relay.count & 0xFFFFFFFF, node.system.now
        relay.count += 1
        [data] = map(bytes, slot.payloads())
        relay.newest = Sent(data, slot.sequence, slot.timestamp, slot.flags & _KINDS)
        layout = self._stream.format.layout
        fill_safely(slot, lambda: [sink([memoryview(data)], layout) for sink in node.sinks])
        queue.complete()
        for stream in relay.streams():
            if stream.queue.started and not stream.is_output:
                stream.queue.engine.wake()


class Consumer(Engine):
    """One that is late, or has just begun, gets the newest frame."""

    def __init__(self, stream: Stream, relay: Relay) -> None:
        self._stream, self._relay = stream, relay
        system = stream.node.system
        self._gate = FrameGate(system, system.faults, stream, self.wake)
        self._damage = Damage(is_output=False)
        self._last: Sent | None = None

    def start(self) -> None:
        self.wake()

    def stop(self) -> None:
        self._gate.passed()
        self._last = None

    def hindrance(self) -> str:
        waiting = (
            "the producer has sent no new frame" if self._relay.is_fed else "it has no producer"
        )
        return self._gate.hindrance or waiting

    def wake(self) -> None:
        queue, sent = self._stream.queue, self._relay.newest
        if sent is None or sent is self._last or not queue.queued:
            return
        faults = self._gate.faults(self._stream.node.name)
        if faults is None or not queue.started:
            return
        self._gate.passed()
        if self._last and (lost := (sent.sequence - self._last.sequence - 1) & 0xFFFFFFFF):
            self._stream.note("lost", sequence=self._last.sequence + 1, count=lost)
        self._last = sent
        if any(fault.do.drop for fault in faults):
            return
        slot = queue.queued[0]
        plane, data = slot.planes[0], sent.data[: slot.planes[0].length]
        plane.view[: len(data)], plane.bytesused = data, len(data)
        slot.sequence, slot.timestamp = sent.sequence, sent.timestamp
        slot.field, slot.flags = self._stream.format.field, slot.flags & ~_KINDS | sent.flags
        self._damage.do(slot, faults)
        queue.complete()
