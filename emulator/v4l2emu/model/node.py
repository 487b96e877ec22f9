"""The part of a model that describes one device node."""

import enum
from collections.abc import Iterator, Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from v4l2kit import abi
from v4l2kit.abi import BufType, FmtFlag
from v4l2kit.pixels import PIXEL_FORMATS

from .codecs import VIDEO_CODECS
from .controls import Controls
from .document import Spec
from .errors import Misfit
from .extension_units import ExtensionUnit
from .formats import Formats, FormatSpec
from .media import DeviceInfoSpec, Entities, Links
from .pads import PadSpec, RouteSpec, SensorSpec, check_pads
from .ports import PortSpec, TunerSpec
from .queues import BuffersSpec, OverlaySpec, ParmSpec, Start
from .rectangles import Cropping, Rectangle
from .values import (
    U32,
    Fourcc,
    IoctlName,
    Name,
    Switch,
    flags_of,
    one_of,
    shorthand,
)


class NodeType(enum.Enum):
    CAPTURE = "capture"
    CAPTURE_MPLANE = "capture-mplane"
    OUTPUT = "output"
    OUTPUT_MPLANE = "output-mplane"
    M2M = "m2m"
    M2M_MPLANE = "m2m-mplane"
    LOOPBACK = "loopback"
    META_CAPTURE = "meta-capture"
    META_OUTPUT = "meta-output"
    SDR_CAPTURE = "sdr-capture"
    SDR_OUTPUT = "sdr-output"
    SUBDEV = "subdev"
    MEDIA = "media"

    @property
    def buffer_types(self) -> tuple[BufType, ...]:
        """The types of its queues. If there are two: capture, then output."""
        if not self.has_buffers:
            return ()
        if self.has_two_sides:
            suffix = "_MPLANE" if "MPLANE" in self.name else ""
            return BufType[f"VIDEO_CAPTURE{suffix}"], BufType[f"VIDEO_OUTPUT{suffix}"]
        return (BufType[f"VIDEO_{self.name}" if self.is_video else self.name],)

    @property
    def capability(self) -> abi.Cap:
        if not self.has_buffers:
            return abi.Cap(0)
        if self is NodeType.LOOPBACK:
            return abi.Cap.VIDEO_CAPTURE | abi.Cap.VIDEO_OUTPUT
        return abi.Cap[f"VIDEO_{self.name}" if self.is_video else self.name]

    @property
    def is_capture(self) -> bool:
        """Whether it is a video capture node."""
        return self in (NodeType.CAPTURE, NodeType.CAPTURE_MPLANE)

    @property
    def has_buffers(self) -> bool:
        return self not in (NodeType.SUBDEV, NodeType.MEDIA)

    @property
    def stem(self) -> str:
        """Its name in /dev, before the number."""
        names = {NodeType.SUBDEV: "v4l-subdev", NodeType.MEDIA: "media"}
        return names.get(self, "swradio" if self.is_sdr else "video")

    @property
    def is_video(self) -> bool:
        return self.name.startswith(("CAPTURE", "OUTPUT", "M2M", "LOOPBACK"))

    @property
    def is_m2m(self) -> bool:
        return self.name.startswith("M2M")

    @property
    def has_two_sides(self) -> bool:
        """Whether each handle has a capture and an output queue of its own."""
        return self.is_m2m or self is NodeType.LOOPBACK

    @property
    def is_output(self) -> bool:
        return "OUTPUT" in self.name

    @property
    def is_sdr(self) -> bool:
        return self.name.startswith("SDR")


class Io(enum.Enum):
    MMAP = "mmap"
    USERPTR = "userptr"
    DMABUF = "dmabuf"
    READ_WRITE = "read-write"


class Kept(enum.Enum):
    FIELD = "field"
    COLOUR = "colour"
    CHECKED_COLOUR = "checked-colour"


class Nearness(enum.Enum):
    SIDES = "sides"
    OVERLAP = "overlap"


Ports = tuple[Annotated[PortSpec, shorthand("name", PortSpec)], ...]


class NodeSpec(Spec):
    """One device node."""

    type: Annotated[NodeType, *one_of(NodeType)] = NodeType.CAPTURE
    """What kind of node it is."""
    name: Name | None = None
    """Its name in sysfs. Default: the card's."""
    numbered_last: Switch = False
    """Whether it gets its number after the nodes of all cards, so that theirs stay as they were."""
    number: Annotated[U32, Field(le=255)] | None = None
    """The number in its name, beyond `--first-node`; or, if that is taken, the next free one."""
    like: Name | None = None
    """The name of an earlier node, whose keys it has where it gives none."""
    formats: Formats = ()
    """Its formats, the preferred one first. Memory-to-memory: those of the capture side."""
    format_defaults: dict[str, object] = Field(default_factory=dict)
    """Keys of a [format](#format) that each of `formats` has where it gives none."""
    fallback: Fourcc | None = None
    """What a request for a format that it lacks gets. Default: the first."""
    keeps: tuple[Annotated[Kept, *one_of(Kept)], ...] = ()
    """What a capture node hands back as it was asked for, since it only stores what arrives. With
    checked-colour, STREAMON compares the colour with that of the pad that feeds it."""
    output_formats: Formats = ()
    """Memory-to-memory: the formats of the output side."""
    start: Start = Start.model_construct()
    """The first format."""
    nearest_size: Annotated[Nearness, *one_of(Nearness)] = Nearness.SIDES
    """Which listed size a request gets: that whose sides differ least, or that which leaves the
    least area outside their overlap."""
    fixed_stride: Switch = False
    """Whether the `bytesperline` of a request is ignored."""
    exclusive: Switch = False
    """Whether one handle takes the node at S_FMT, S_PARM, S_INPUT, REQBUFS or CREATE_BUFS, until
    REQBUFS(0) or close. These, and all calls on buffers, are then EBUSY for every other handle.
    On a media node: whether only one of the nodes that are linked together can stream."""
    exclusive_caps: Switch = False
    """Whether a [loopback](loopback.md) node claims to be only an output until a producer streams,
    and only a camera from then on."""
    follows: U32 | None = None
    """Metadata: the place in the model of the capture node whose frames it describes."""
    inputs: Ports | None = Field(None, max_length=64)
    """Default: one camera for a video capture node. A sub-device can have one."""
    outputs: Ports | None = Field(None, max_length=64)
    """Default: one for a video output node. A sub-device can have one."""
    controls: Controls = Field((), max_length=1024)
    """Its controls."""
    own_controls: Switch = False
    """Whether the driver handles them itself, [as uvcvideo does](#drivers). It holds only if all of
    them have 32 bits."""
    extension_units: tuple[ExtensionUnit, ...] | None = Field(None, max_length=255)
    """Those of a USB camera. Default: the node has no UVCIOC_CTRL_QUERY."""
    io: tuple[Annotated[Io, *one_of(Io)], ...] = tuple(Io)
    """Its I/O methods. Memory-to-memory nodes have no read-write."""
    buffers: BuffersSpec = BuffersSpec.model_construct()
    """The limits of its queues."""
    parm: ParmSpec = ParmSpec.model_construct()
    """Its streaming parameters."""
    crop: Annotated[Cropping, *one_of(Cropping)] = Cropping.NONE
    """Cropping, or composing on an output. fixed reports only the bounds, as webcams do.
    Memory-to-memory: [the output side is cropped](codecs.md#cropping)."""
    crop_bounds: Rectangle | None = None
    """Bounds that never change, as a sensor's. Default: the size that the timings or the standard
    give, or else that of the format."""
    compose: Switch = False
    """Whether the picture can be [scaled into a part of the frame](#cropping-and-scaling). On an
    output: whether a part of the frame can be cropped out."""
    audio: tuple[Name, ...] = Field((), max_length=32)
    """The names of its audio inputs or outputs."""
    tuners: tuple[TunerSpec, ...] = ()
    """Its tuners or modulators."""
    overlay: OverlaySpec | None = None
    """Its overlay."""
    io_mc: Switch = False
    """CAP_IO_MC: it has no inputs of its own, and ENUM_FMT filters by bus code."""
    source: Name | None = None
    """With `io_mc`: the name of the sub-device that feeds it through its last pad."""
    pads: tuple[PadSpec, ...] = ()
    """The pads of a sub-device."""
    routes: tuple[RouteSpec, ...] | None = Field(None, max_length=256)
    """The routes that a sub-device has at first. Default: it has no routing."""
    sensor: SensorSpec | None = None
    """Makes a sub-device a [camera sensor](media.md#sensors), whose controls act on the frames."""
    set_while_streaming: Switch = False
    """Whether a sub-device takes new formats, timings and EDIDs while it streams; else EBUSY."""
    events: tuple[Annotated[abi.EventType, *one_of(abi.EventType)], ...] = ()
    """Further events that can be subscribed to. Of these, only FRAME_SYNC is ever sent."""
    entities: Entities = Field((), max_length=256)
    """A media node: the entities of its graph, in the order of their ids. Nodes of the card that
    are not among them come first."""
    links: Links = Field((), max_length=1024)
    """A media node: the links of its graph."""
    device_info: DeviceInfoSpec | None = None
    """A media node: where its identity differs from the card's."""
    read_only: Switch = False
    """Whether a sub-device refuses changes with EPERM."""
    unsupported: tuple[IoctlName, ...] = ()
    """Ioctls that the driver lacks although the rest of the model implies them."""
    extra_capabilities: Annotated[abi.Cap, *flags_of(abi.Cap)] = abi.Cap(0)
    """Capabilities that QUERYCAP claims with nothing behind them, such as VBI_CAPTURE."""

    @property
    def ports(self) -> tuple[PortSpec, ...]:
        """Its inputs or its outputs."""
        given = self.outputs if self.inputs is None else self.inputs
        if given is not None or not self.type.is_video or self.type.is_m2m or self.io_mc:
            return given or ()
        return (PortSpec.model_construct(name="Output" if self.type.is_output else "Camera"),)

    @property
    def keeps_colour(self) -> bool:
        return Kept.COLOUR in self.keeps or Kept.CHECKED_COLOUR in self.keeps

    @property
    def transmits(self) -> bool:
        return self.type.is_output or bool(self.outputs)

    @property
    def takes_compressed(self) -> bool:
        """Whether it is a decoder of any kind."""
        return any(FmtFlag.COMPRESSED in spec.all_flags for spec in self.output_formats)

    @property
    def is_stateful_decoder(self) -> bool:
        """Whether it reads the size of frames from a stream, and announces that."""
        flags = FmtFlag.CONTINUOUS_BYTESTREAM | FmtFlag.DYN_RESOLUTION
        return any(f.fourcc in VIDEO_CODECS or f.flags & flags for f in self.output_formats)

    def all_formats(self) -> Iterator[tuple[tuple[str | int, ...], FormatSpec]]:
        """Every format of its queues, with its path in the document."""
        lists: dict[tuple[str | int, ...], Formats] = {
            ("formats",): self.formats,
            ("output_formats",): self.output_formats,
        }
        if self.parm.high_quality:
            lists["parm", "high_quality", "formats"] = self.parm.high_quality.formats
        for index, port in enumerate(self.ports):
            lists[self._ports_key, index, "formats"] = port.formats
        for path, formats in lists.items():
            for index, spec in enumerate(formats):
                yield (*path, index), spec

    @property
    def _ports_key(self) -> str:
        return "outputs" if self.transmits else "inputs"

    @model_validator(mode="before")
    @classmethod
    def _with_format_defaults(cls, value: object) -> object:
        if not isinstance(value, Mapping):
            return value
        defaults, formats = value.get("format_defaults"), value.get("formats")
        if not (defaults and isinstance(defaults, Mapping) and isinstance(formats, list)):
            return value
        whole = [{"fourcc": each} if isinstance(each, str) else each for each in formats]
        merged = [{**defaults, **each} if isinstance(each, Mapping) else each for each in whole]
        return {**value, "formats": merged}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_keys_fit_the_type()
        self._check_formats()
        self._check_ports()
        self._check_controls()
        return self

    def _check_keys_fit_the_type(self) -> None:
        kind = self.type
        subdev, plain = kind is NodeType.SUBDEV, not (kind.is_m2m or kind.is_sdr or self.io_mc)
        relays = kind is NodeType.LOOPBACK
        fits = {
            "formats": kind.has_buffers,
            "output_formats": kind.is_m2m,
            "inputs": plain
            and kind is not NodeType.MEDIA
            and not kind.is_output
            and not self.outputs,
            "outputs": plain and (kind.is_output or subdev),
            "overlay": kind in (NodeType.CAPTURE, NodeType.CAPTURE_MPLANE),
            "crop": kind.is_video and not relays,
            "controls": not relays,
            "exclusive": not relays,
            "exclusive_caps": relays,
            "crop_bounds": not kind.is_m2m,
            "compose": not kind.is_m2m,
            "io_mc": kind.has_buffers and not (kind.has_two_sides or kind.is_sdr),
            "source": self.io_mc and not kind.is_output,
            "keeps": kind.is_capture,
            "pads": subdev,
            "routes": subdev,
            "sensor": subdev,
            "set_while_streaming": subdev,
            "device_info": kind is NodeType.MEDIA,
            "entities": kind is NodeType.MEDIA,
            "links": kind is NodeType.MEDIA,
            "read_only": subdev,
        }
        for key, allowed in fits.items():
            if not allowed and getattr(self, key) not in (None, (), False, Cropping.NONE):
                detail = " with io_mc" if self.io_mc and key != "io_mc" else ""
                raise Misfit(f"is not for a node of type {kind.value}{detail}", key)
        if self.follows is not None and kind is not NodeType.META_CAPTURE:
            raise Misfit(f"is not for a node of type {kind.value}", "follows")
        if self.crop is not Cropping.NONE and self.takes_compressed:
            raise Misfit("is not for a decoder, whose stream says what is visible", "crop")
        if self.start.crop and kind.is_m2m:
            raise Misfit(f"is not for a node of type {kind.value}", "start", "crop")
        if self.crop_bounds and self.crop is Cropping.NONE:
            raise Misfit('needs "crop": "fixed" or "adjustable"', "crop_bounds")
        if self.start.crop and self.crop is not Cropping.ADJUSTABLE:
            raise Misfit('needs "crop": "adjustable"', "start", "crop")
        if self.compose and self.crop is not Cropping.ADJUSTABLE:
            raise Misfit('needs "crop": "adjustable"', "compose")
        if self.start.compose and not self.compose:
            raise Misfit('needs "compose": true', "start", "compose")
        if subdev and len(self.ports) > 1:
            raise Misfit("a sub-device has at most one", self._ports_key)

    def _check_formats(self) -> None:
        kind = self.type
        each_port_has = self.ports and all(port.formats for port in self.ports)
        if kind.has_buffers and not (self.formats or each_port_has):
            raise Misfit('is missing; list at least one, such as ["YUYV"]', "formats")
        if kind.is_m2m and not self.output_formats:
            raise Misfit("is missing; a memory-to-memory node has two sides", "output_formats")
        for path, spec in self.all_formats():
            allowed = self._flags_allowed(output_side=path[0] == "output_formats")
            for flag in FmtFlag:
                if flag in spec.all_flags and flag not in allowed:
                    raise Misfit(f"{flag.name} is not for this queue: {_WHERE}", *path, "flags")
            if kind.name.startswith("META") and spec.fourcc in (*PIXEL_FORMATS, "H264"):
                raise Misfit(
                    f"{spec.fourcc} is a format of pictures, not metadata", *path, "fourcc"
                )
            if spec.data_offset and kind is not NodeType.CAPTURE_MPLANE:
                raise Misfit("needs a node of type capture-mplane", *path, "data_offset")
            if spec.memory_planes > 1 and "MPLANE" not in kind.name:
                raise Misfit(f"{spec.fourcc} needs a multi-planar node", *path, "fourcc")
        offered = [spec.fourcc for _, spec in self.all_formats()]
        if self.start.fourcc not in (None, *offered):
            raise Misfit(f"{self.start.fourcc} is not among the formats", "start", "fourcc")
        if self.fallback not in (None, *offered):
            raise Misfit(f"{self.fallback} is not among the formats", "fallback")

    def _flags_allowed(self, output_side: bool) -> FmtFlag:
        kind = self.type
        allowed = FmtFlag.COMPRESSED | FmtFlag.EMULATED
        if kind.name.startswith("META"):
            allowed |= FmtFlag.META_LINE_BASED
        if kind.is_video and not (kind.is_output or output_side):
            allowed |= CSC_FLAGS
        if kind.is_m2m:
            allowed |= FmtFlag.DYN_RESOLUTION
            allowed |= FmtFlag.CONTINUOUS_BYTESTREAM if output_side else _ENC_CAP
        return allowed

    def _check_ports(self) -> None:
        if self.start.input >= max(1, len(self.ports)):
            raise Misfit(f"there are only {len(self.ports)} {self._ports_key}", "start", "input")
        for index, port in enumerate(self.ports):
            place = self._ports_key, index
            if port.tuner is not None and port.tuner >= len(self.tuners):
                raise Misfit(f"there are only {len(self.tuners)} tuners", *place, "tuner")
            if any(audio >= len(self.audio) for audio in port.audio):
                raise Misfit(f"there are only {len(self.audio)} names in audio", *place, "audio")
            if self.transmits and port.signal is not None:
                raise Misfit("is for inputs: an output makes its own", *place, "signal")
        has_source = any(port.timings or port.standards for port in self.ports)
        check_pads(self.pads, self.routes, has_source)
        if self.sensor and not self.pads:
            raise Misfit("needs a pad", "sensor")

    def _check_controls(self) -> None:
        ids = [control.id for control in self.controls]
        for index, control in enumerate(self.controls):
            if control.id in ids[:index]:
                raise Misfit(f"{control.name!r} is there twice", "controls", index, "id")
            if control.inactive_when and control.inactive_when.control not in ids:
                path = "controls", index, "inactive_when", "control"
                raise Misfit("is not a control of this node", *path)


CSC_FLAGS = (
    FmtFlag.CSC_COLORSPACE
    | FmtFlag.CSC_XFER_FUNC
    | FmtFlag.CSC_YCBCR_ENC
    | FmtFlag.CSC_QUANTIZATION
)
_ENC_CAP = FmtFlag.ENC_CAP_FRAME_INTERVAL
_WHERE = (
    "CSC flags are for video capture, META_LINE_BASED for metadata, DYN_RESOLUTION for codecs, "
    "CONTINUOUS_BYTESTREAM for the output side of a decoder, "
    "ENC_CAP_FRAME_INTERVAL for the capture side of an encoder"
)
