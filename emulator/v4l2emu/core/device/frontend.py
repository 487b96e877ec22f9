"""The hardware behind a node: what it is set to, and what reaches it. It knows of no stream."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Protocol

from v4l2kit import abi
from v4l2kit.abi import Cid, EventType
from v4l2kit.pixels import FrameLayout

from ...model.node import Io, NodeSpec, NodeType
from ...model.values import Size
from ...picture.drawing import PictureSource
from ..buffers.slot import Slot
from ..controls.control_set import ControlSet
from ..media.pads import Pads
from ..media.pipeline import Pipelines, Stage
from .card import Card
from .overlay import Overlay
from .port import Port, Tuner
from .system import System

Sink = Callable[[Sequence[memoryview], FrameLayout], None]
"""Gets the planes of each frame that is sent. They are valid only during the call."""


def event_types(spec: NodeSpec) -> list[EventType]:
    """The events that a node can send."""
    receives = not spec.transmits and any(port.timings or port.standards for port in spec.ports)
    reasons = {
        EventType.CTRL: spec.controls,
        EventType.SOURCE_CHANGE: receives or spec.is_stateful_decoder,
        EventType.EOS: spec.type.is_m2m,
    }
    return [*dict.fromkeys([*(type for type, reason in reasons.items() if reason), *spec.events])]


class Shared(Protocol):
    """What the handles of a node have in common."""

    controls: ControlSet

    def send_event(self, type: EventType, id: int = 0, payload: bytes = b"") -> None: ...
    def is_subscribed(self, type: EventType) -> bool: ...


class Frontend:
    context: Shared

    def __init__(self, system: System, card: Card, spec: NodeSpec, name: str, index: int) -> None:
        self.index = index
        """Its place in the model."""
        self.system, self.card, self.spec, self.name = system, card, spec, name
        self.level = card.level
        self.is_subdev = spec.type is NodeType.SUBDEV
        self.io: set[Io] = {*spec.io} - ({Io.READ_WRITE} if spec.type.is_m2m else set())
        self.ports: list[Port] = []
        self.source: Frontend | None = None
        """The sub-device where its frames begin."""
        self.path: list[Stage] = []
        """The sub-devices from there to this node."""
        self.pipelines: Pipelines | None = None
        self.siblings: Sequence[Frontend] = ()
        """All nodes of its card, in the order of the model."""
        self.followers: list[Callable[[Slot], None]] = []
        """Each is told of every frame that it captures."""
        self.sinks: list[Sink] = []
        self.picture: PictureSource | None = None
        self.cables: dict[int, PictureSource] = {}
        """What the outputs send that are plugged into its inputs."""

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
        self.compose = spec.start.compose.rect if spec.start.compose else None
        """The part of the frame that holds the picture, unless that is all of it."""
        self.overlay = Overlay(spec.overlay) if spec.overlay else None
        self.unit_values: dict[tuple[int, int], bytes] = {}
        """What the controls of extension units were set to, by unit and selector."""
        self.pads = Pads(spec, self)

    def implements(self, ioctl: str) -> bool:
        """Whether the kernel and the driver have an ioctl that suits this kind of node."""
        return ioctl not in self.level.missing_ioctls and ioctl not in self.spec.unsupported

    def note(self, kind: str, /, **details: object) -> None:
        self.system.note(self.name, kind, **details)

    @property
    def feed(self) -> Port | None:
        """The input whose signal makes its frames."""
        return self.source.port if self.source else self.port

    @property
    def signal_format(self) -> abi.MbusFramefmt | None:
        return self.port.bus_format if self.port else None

    @property
    def bayer_flips(self) -> tuple[bool, bool] | None:
        flips = Cid.HFLIP, Cid.VFLIP
        moving = [
            control.id
            for control in self.spec.controls
            if control.id in flips and abi.CtrlFlag.MODIFY_LAYOUT in control.flags
        ]
        if not (self.spec.sensor and moving):
            return None
        columns, rows = (id in moving and bool(self.context.controls.number(id)) for id in flips)
        return columns, rows

    @property
    def interruption(self) -> str:
        """Why no frames get through its pipeline, if that is so."""
        refusal = self.pipelines.interruption(self.index) if self.pipelines else None
        return refusal.reason if refusal else ""

    def switched(self, streaming: bool) -> None:
        """It has begun or ended streaming."""
        if self.pipelines:
            self.pipelines.switch(self.index, streaming)

    @property
    def reception(self) -> dict[str, object]:
        """For the observer: what that input gets."""
        return self.feed.facts if self.feed and not self.spec.transmits else {}

    @property
    def picture_source(self) -> PictureSource | None:
        """What the current input shows in the place of the test pattern."""
        cable = (self.source or self).cables.get(self.feed.index) if self.feed else None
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
        """What is left of the scene after every crop on the way to this node."""
        crops = [
            (pads.crop(key), pads.bounds(key))
            for stage in self.path
            for key in (stage.sink, stage.source)
            if key and (pads := self.siblings[stage.place].pads).has_format(key)
        ]
        if self.crop and self.crop_bounds:
            crops.append((self.crop, self.crop_bounds))
        left, top, width, height = 0.0, 0.0, 1.0, 1.0
        for crop, bounds in crops:
            if crop != bounds and bounds.width and bounds.height:
                left += width * (crop.left - bounds.left) / bounds.width
                top += height * (crop.top - bounds.top) / bounds.height
                width, height = (
                    width * crop.width / bounds.width,
                    height * crop.height / bounds.height,
                )
        return left, top, width, height
