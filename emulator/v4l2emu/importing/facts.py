"""What is known of one node, from a dump or from the device. None means "not known"."""

from dataclasses import dataclass, field
from typing import Any

from v4l2kit import abi
from v4l2kit.abi import BufType, Fract
from v4l2kit.timings import Timings

from ..model.signal import Reception
from ..model.values import Size

SIDES = ("left", "top", "width", "height")


@dataclass
class Sizes:
    """One answer of ENUM_FRAMESIZES, and its intervals. Without `most` it is one size."""

    least: Size
    most: Size | None = None
    step: Size | None = None
    intervals: list[Fract] = field(default_factory=list)
    interval_range: tuple[Fract, Fract, Fract | None] | None = None
    """The shortest, the longest and the step."""


@dataclass
class Picture:
    """An answer of G_FMT or TRY_FMT."""

    fourcc: str | None = None
    size: Size | None = None
    strides: list[int] = field(default_factory=list)
    bytes: list[int] = field(default_factory=list)
    named: dict[str, int] = field(default_factory=dict)
    """`field`, `flags` and the colour properties."""


@dataclass
class Listed:
    """One answer of ENUM_FMT."""

    fourcc: str
    description: str | None = None
    flags: abi.FmtFlag = abi.FmtFlag(0)
    sizes: list[Sizes] | None = None
    """Empty if the driver lists none."""
    mbus_codes: list[abi.MbusCode] = field(default_factory=list)
    tried: Picture | None = None


@dataclass
class Queue:
    """What belongs to one buffer type."""

    formats: list[Listed] = field(default_factory=list)
    cut: bool = False
    """Whether a part of the list is known to be missing."""
    current: Picture | None = None
    parm: dict[str, Any] = field(default_factory=dict)
    """Fields of `abi.CaptureParm`."""


@dataclass
class Port:
    """An input or an output."""

    name: str | None = None
    entry: dict[str, int] = field(default_factory=dict)
    """The other fields of `abi.Input` or `abi.Output`."""
    standards: list[abi.Standard] = field(default_factory=list)
    standard: abi.Std | None = None
    modes: list[Timings] = field(default_factory=list)
    timings: Timings | None = None
    limits: dict[str, int] = field(default_factory=dict)
    """Fields of `abi.BtTimingsCap`."""
    signal: Timings | abi.Std | Reception | None = None
    digital: bool = False
    """Whether QUERY_DV_TIMINGS was seen to find no signal."""
    edid: bytes | None = None
    fields: list[abi.Field] = field(default_factory=list)
    queue: Queue | None = None
    """What the node offered on a visit, if this is not the current one."""


@dataclass
class Control:
    """A control. A dump gives its name as v4l2-ctl spells it, and may lack its id."""

    name: str
    type: abi.CtrlType
    id: int | None = None
    control_class: int = abi.CtrlClass.USER
    numbers: dict[str, int] = field(default_factory=dict)
    """min, max, step and default."""
    value: int | str | tuple[int, ...] | None = None
    flags: abi.CtrlFlag = abi.CtrlFlag(0)
    dims: list[int] = field(default_factory=list)
    menu: dict[int, str | int] = field(default_factory=dict)
    whole_menu: bool = False
    """Whether an item that `menu` lacks is a gap."""
    spelled: bool = False
    """Whether `name` is in the spelling of v4l2-ctl."""


@dataclass
class Setting:
    """What one stream of a pad is set to."""

    format: abi.MbusFramefmt
    interval: Fract | None = None
    rectangles: dict[abi.SelTarget, abi.Rect] = field(default_factory=dict)
    asked: tuple[abi.SelTarget, ...] = ()
    """The targets that it lacks if they are not in `rectangles`."""

    @property
    def size(self) -> Size:
        return Size(self.format.width, self.format.height)


@dataclass
class Pad:
    """A pad of a sub-device, or of any other entity."""

    flags: abi.PadFlag = abi.PadFlag.SOURCE
    streams: dict[int, Setting] = field(default_factory=dict)
    codes: list[abi.MbusCode] = field(default_factory=list)
    sizes: list[Sizes] = field(default_factory=list)
    has_timings: bool | None = None
    """Whether DV_TIMINGS_CAP answers for it."""
    peers: "list[tuple[Pad, abi.LinkFlag]]" = field(default_factory=list, compare=False, repr=False)
    """The other end of each of its links."""

    @property
    def is_sink(self) -> bool:
        return abi.PadFlag.SINK in self.flags

    @property
    def setting(self) -> Setting | None:
        """That of its first stream."""
        return next(iter(self.streams.values()), None)


@dataclass(eq=False)
class Entity:
    """One box of a media graph."""

    id: int
    name: str
    function: abi.EntityFunction = abi.EntityFunction.V4L2_SUBDEV_UNKNOWN
    flags: abi.EntityFlag = abi.EntityFlag(0)
    subdevice: bool = True
    pads: dict[int, Pad] = field(default_factory=dict)
    node: "Facts | None" = None

    def attach(self, node: "Facts") -> None:
        """Say which node it is. A memory-to-memory node is two entities, with a pad each."""
        self.node = node
        if node.name is None:
            node.name, node.function, node.pads = self.name, self.function, self.pads
        else:
            node.pads = dict(enumerate([*node.pads.values(), *self.pads.values()]))


@dataclass
class Link:
    """A link between two pads. An ancillary one joins the entities themselves."""

    source: Entity
    source_pad: int
    sink: Entity
    sink_pad: int
    flags: abi.LinkFlag


@dataclass(eq=False)
class Graph:
    """What a media node tells."""

    info: dict[str, Any] = field(default_factory=dict)
    """Fields of `abi.MediaDeviceInfo`."""
    entities: list[Entity] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)

    def connect(self, link: Link) -> None:
        source, sink = link.source.pads[link.source_pad], link.sink.pads[link.sink_pad]
        source.peers.append((sink, link.flags))
        sink.peers.append((source, link.flags))
        self.links.append(link)

    def settings(self) -> list[Setting]:
        pads = (pad for entity in self.entities for pad in entity.pads.values())
        return [setting for pad in pads for setting in pad.streams.values()]

    def media_node(self, path: str | None) -> "Facts":
        """With the card's identity, in case no other node tells it."""
        info = self.info
        names = {"driver": "driver", "card": "model", "bus_info": "bus_info"}
        facts = Facts(path, {key: info[name] for key, name in names.items() if info.get(name)})
        # Early kernels report 0.0.0 or 0.1.0 here, and their own version to QUERYCAP.
        if (version := max(info.get(k, 0) for k in ("driver_version", "media_version"))) >> 17:
            facts.identity["version"] = version
        if info.get("bus_info", "").startswith("usb-") and "hw_revision" in info:
            facts.usb["revision"] = f"{info['hw_revision']:04x}"
            facts.usb |= {"serial": info["serial"]} if info.get("serial") else {}
        facts.graph = self
        return facts


@dataclass
class Answer:
    """Fields of an ioctl's answer, by their paths as in a quirk."""

    call: str
    request: dict[str, Any] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)
    lasting: bool = True
    """False for a setting, which programs can change."""
    refused: bool = False
    """Whether the answer is EINVAL."""


@dataclass
class Facts:
    """One node."""

    path: str | None = None
    identity: dict[str, Any] = field(default_factory=dict)
    """Fields of `abi.Capability`."""
    usb: dict[str, Any] = field(default_factory=dict)
    """Keys of a model's `usb`."""
    extension_units: list[dict[str, Any]] = field(default_factory=list)
    """As a model has them."""
    subdevice: bool = False
    read_only: bool = False
    must_stream: bool = False
    """Whether a cable that was out is to be plugged in once a program wants frames."""
    whole: bool = False
    """Whether these are from a whole `v4l2-ctl --all`, so that what it lacks has failed."""
    queues: dict[BufType, Queue] = field(default_factory=dict)
    inputs: dict[int, Port] = field(default_factory=dict)
    outputs: dict[int, Port] = field(default_factory=dict)
    input: int = 0
    output: int = 0
    audio: dict[int, str] = field(default_factory=dict)
    audio_in_use: int = 0
    tuners: dict[int, dict[str, Any]] = field(default_factory=dict)
    """Keys of a model's tuner, with the frequencies in hertz."""
    controls: list[Control] = field(default_factory=list)
    pads: dict[int, Pad] = field(default_factory=dict)
    routes: list[abi.SubdevRoute] | None = None
    name: str | None = None
    """That of its entity, if it is known to be one."""
    function: abi.EntityFunction | None = None
    graph: Graph | None = None
    """Makes it a media node."""
    other_targets: set[str] = field(default_factory=set)
    """Which of CROP and COMPOSE the inputs or outputs have that are not the current one."""
    buffer_caps: abi.BufCap | None = None
    max_buffers: int = 0
    answers: list[Answer] = field(default_factory=list)
    lacking: dict[str, abi.Struct | None] = field(default_factory=dict)
    """The ioctls that answered ENOTTY, each with its request."""

    def queue(self, type: BufType) -> Queue:
        return self.queues.setdefault(type, Queue())

    @property
    def capabilities(self) -> abi.Cap:
        """Those of the node. Old kernels report only those of the card."""
        own = self.identity.get("device_caps") or self.identity.get("capabilities", 0)
        return abi.Cap(own) & ~abi.Cap.DEVICE_CAPS

    def answer(self, call: str, request: dict[str, Any], lasting: bool = True) -> dict[str, Any]:
        """The values of an answer, to be filled in."""
        for known in self.answers:
            if (known.call, known.request, known.lasting) == (call, request, lasting):
                return known.values
        self.answers.append(Answer(call, request, {}, lasting))
        return self.answers[-1].values
