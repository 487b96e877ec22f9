"""One device node: its inputs or outputs, and the handles that are open on it."""

import errno
from fractions import Fraction
from typing import TYPE_CHECKING

from v4l2kit import abi
from v4l2kit.abi import Cap, Cid, EventType

from ..model.node import Io, NodeSpec, NodeType
from ..model.signal import Reception, Signal
from ..model.values import Size
from .context import Context
from .dispatch import Rows
from .handle import Handle
from .observe import Note, reception
from .output import Sink
from .overlay import Overlay
from .pads import pad_format
from .port import Port, Tuner
from .refusal import Refusal
from .stream import Stream

if TYPE_CHECKING:
    from ..picture.drawing import PictureSource
    from .card import Card
    from .kernel_level import KernelLevel
    from .loopback import Loopback
    from .machine import Machine

_RESOLUTION_CHANGED = abi.EventSrcChange(abi.SourceChange.RESOLUTION).pack()


class Node:
    major = 81

    def __init__(self, card: "Card", spec: NodeSpec, name: str, minor: int, index: int) -> None:
        self.card: Card = card
        self.spec: NodeSpec = spec
        self.machine: Machine = card.machine
        self.level: KernelLevel = card.level
        self.name, self.minor, self.index = name, minor, index
        self.title = spec.name or card.model.card
        self.driver, self.bus_info = card.model.driver, card.bus_info
        self.is_subdev = spec.type is NodeType.SUBDEV
        self.io: set[Io] = {*spec.io} - ({Io.READ_WRITE} if spec.type.is_m2m else set())
        self.rows = Rows(self)
        self.handles: list[Handle] = []
        self.ports: list[Port] = []
        self.source: Node | None = None
        """The sub-device that feeds it."""
        self.sinks: list[Sink] = []
        self.loops: list[Loopback] = []
        """The cables from this output, or into this node's inputs."""
        self.picture: PictureSource | None = None

    def power_on(self) -> None:
        """Set everything as the model says. The cables still carry what they did."""
        spec, signals = self.spec, [port.signal for port in self.ports]
        self.tuners = [Tuner(tuner) for tuner in spec.tuners]
        self.ports = [
            Port(port, index, None if port.tuner is None else self.tuners[port.tuner])
            for index, port in enumerate(spec.ports)
        ]
        for port, signal in zip(self.ports, signals, strict=False):
            port.signal = signal
        self.port = self.ports[spec.start.input] if self.ports else None
        self.audio = next(iter(self.port.spec.audio), 0) if self.port else 0
        self.crop = spec.start.crop.rect if spec.start.crop else None
        self.overlay = Overlay(spec.overlay) if spec.overlay else None
        self.pad_wishes: list[abi.MbusFramefmt | None] = [None] * len(spec.pads)
        self.context = Context(self)

    @property
    def present(self) -> bool:
        return self.card.present

    def open(self) -> Handle:
        """A new open file description."""
        return Handle.open(self)

    def note(self, kind: str, /, **details: object) -> None:
        if observer := self.machine.observer:
            observer(Note(self.machine.now, self.name, kind, details))

    @property
    def capabilities(self) -> Cap:
        spec = self.spec
        implied = {
            Cap.STREAMING: self.io - {Io.READ_WRITE},
            Cap.READWRITE: Io.READ_WRITE in self.io,
            Cap.MODULATOR if spec.transmits else Cap.TUNER: spec.tuners,
            Cap.AUDIO: spec.audio,
            Cap.VIDEO_OVERLAY: spec.overlay,
            Cap.IO_MC: spec.io_mc,
        }
        present = sum(cap for cap, reason in implied.items() if reason)
        return spec.type.capability | spec.extra_capabilities | Cap.EXT_PIX_FORMAT | present

    @property
    def feed(self) -> Port | None:
        """The input whose signal makes its frames."""
        return self.source.port if self.source else self.port

    @property
    def picture_source(self) -> "PictureSource | None":
        """What the current input shows in the place of the test pattern."""
        owner = self.source or self
        cable = next((c for c in owner.loops if c.ends_at(owner, owner.port)), None)
        return cable or self.picture

    @property
    def sample_rate(self) -> Fraction | None:
        return next((t.hertz for t in self.tuners if t.spec.type is abi.TunerType.SDR), None)

    @property
    def cropped_size(self) -> Size | None:
        """The part of the signal that is used, where timings or a standard give its size."""
        if self.crop:
            return Size(self.crop.width, self.crop.height)
        return self.feed.size if self.feed and self.feed.has_source else None

    @property
    def crop_bounds(self) -> abi.Rect | None:
        """None where they follow the format."""
        if self.spec.crop_bounds:
            return self.spec.crop_bounds.rect
        return abi.Rect(0, 0, *self.port.size) if self.port and self.port.has_source else None

    @property
    def crop_fractions(self) -> tuple[float, float, float, float]:
        if not ((crop := self.crop) and (bounds := self.crop_bounds)):
            return 0, 0, 1, 1
        left, top = crop.left - bounds.left, crop.top - bounds.top
        width, height = bounds.width, bounds.height
        return left / width, top / height, crop.width / width, crop.height / height

    @property
    def fed_nodes(self) -> list["Node"]:
        return [node for node in self.card.nodes if node.source is self]

    def refuse_if_busy(self, what: str) -> None:
        """`what` is about to change the size or rate of the source."""
        for stream in self.context.streams:
            stream.refuse_if_busy(what)
        for node in self.fed_nodes:
            if any(stream.queue.streaming for stream in node.context.streams):
                raise Refusal(errno.EBUSY, f"{what} cannot change while {node.name} is streaming")

    def source_changed(self) -> None:
        """Another input, standard or timings were set: format, crop and rate start afresh."""
        self.crop = None
        for stream in self.context.streams:
            stream.wished_interval = None
            stream.renegotiate(keep_size=False)
        for node in self.fed_nodes:
            for stream in node.context.streams:
                stream.update_interval()
        for cable in self.loops:
            cable.update()
        self.refresh()

    def set_signal(self, port: Port, signal: Signal) -> None:
        if signal == port.signal:
            return
        port.signal = signal
        self.note("signal", **reception(port), current=port is self.port)
        self.reception_changed(port)

    def reception_changed(self, port: Port) -> None:
        self.refresh()
        if port.has_source:
            self.context.send_event(EventType.SOURCE_CHANGE, port.index, _RESOLUTION_CHANGED)

    def refresh(self) -> None:
        """Let the status controls and the engines catch up with a change."""
        self.machine.changed.add(self.card)
        digital = [port for port in self.ports if port.timings]
        powered = [port.signal.reception is not Reception.NO_CABLE for port in digital]
        if digital and not self.spec.transmits:
            mask = sum(on << bit for bit, on in enumerate(powered))
            self.context.controls.report(Cid.DV_RX_POWER_PRESENT, mask)
        self.context.refresh()
        for node in self.fed_nodes:
            node.context.refresh()

    def streaming_changed(self) -> None:
        for context in {handle.context for handle in self.handles}:
            context.controls.set_streaming(any(s.queue.streaming for s in context.streams))

    def check_link(self, stream: Stream) -> None:
        """The media controller's check that both ends of a link agree."""
        if self.source is None or not self.spec.type.is_video:
            return
        pad = len(self.source.spec.pads) - 1
        sent, granted = pad_format(self.source, pad, self.source.pad_wishes[pad]), stream.format
        codes = granted.spec.mbus_codes
        if (sent.width, sent.height) != granted.size or (codes and sent.code not in codes):
            raise Refusal(
                errno.EPIPE,
                f"{self.source.name} sends {sent.width}x{sent.height} {sent.code.name}, but the "
                f"format is {granted.size} {granted.spec.fourcc}; make them agree",
            )
