"""The first draft of a node: all that a model has a key for."""

from v4l2kit import abi
from v4l2kit.abi import BufCap, BufType, Cap

from ...core.device.port import Port
from ...model.node import NodeType
from ...model.ports import PortSpec
from ...model.values import Size, written
from ..facts import Facts, Graph, Queue
from .controls import write_controls
from .draft import Draft, Json
from .formats import FormatWriter
from .linked import follow_graph
from .pads import write_pads
from .ports import write_audio, write_ports, write_tuners
from .rectangles import write_rectangles, write_source_crop

# A node that claims several of these is modelled as the first.
_KINDS = (
    NodeType.M2M_MPLANE,
    NodeType.M2M,
    *(kind for kind in NodeType if kind.has_buffers and not kind.has_two_sides),
)


def _kind(facts: Facts) -> NodeType | None:
    if facts.graph:
        return NodeType.MEDIA
    if facts.subdevice:
        return NodeType.SUBDEV
    filled = {type for type, queue in facts.queues.items() if queue != Queue()}
    claimed = [kind for kind in _KINDS if kind.capability & facts.capabilities]
    # Without `device_caps`, or with several queues, what answers tells more than what is claimed.
    shown = [kind for kind in claimed or _KINDS if filled >= {*kind.buffer_types}]
    if claimed and (claimed[0].is_video or not shown):
        return claimed[0]
    return shown[0] if shown else NodeType.OUTPUT if facts.outputs and not facts.inputs else None


def type_of(facts: Facts) -> NodeType:
    return _kind(facts) or NodeType.CAPTURE


def draft_node(
    facts: Facts, kernel: str, preset: Json, graph: Graph | None, guessed: bool
) -> Draft:
    kind = _kind(facts)
    draft = Draft(facts, type_of(facts), kernel, preset, graph, guessed)
    if kind is None:
        draft.note("the kind of node is not known, or not emulated: video capture is assumed")
    kind, keys = draft.kind, draft.keys
    keys["type"] = kind.value
    if facts.graph:
        return draft
    if facts.name and facts.function is not None and not kind.is_m2m:
        keys["name"] = facts.name.encode(errors="replace")[:31].decode(errors="ignore")
    if graph and not facts.subdevice:
        follow_graph(draft, graph)
    keys["tuners"] = write_tuners(draft) if kind.is_video or kind.is_sdr else []
    has_ports = bool(draft.ports) and not (kind.is_m2m or kind.is_sdr)
    io_mc = keys.pop("io_mc", False) or Cap.IO_MC in facts.capabilities
    if io_mc and not (kind.is_m2m or kind.is_sdr or facts.subdevice):
        # The one input of such a node is the kernel's invention, and bears the node's name.
        analog_or_digital = any(p.timings or p.standard for p in draft.ports.values())
        if not analog_or_digital:
            keys["io_mc"], has_ports = True, False
            if name := next((port.name for port in draft.ports.values()), None):
                keys["name"] = draft.fitted(name)
    ports: list[Json] = []
    if has_ports or (kind.is_video and not kind.is_m2m and not keys.get("io_mc")):
        keys["audio"] = write_audio(draft)
        ports = write_ports(draft)[: 1 if facts.subdevice else None]
        keys["outputs" if draft.transmits else "inputs"] = ports
        if 0 < draft.current < len(ports):
            draft.part("start")["input"] = draft.current
    _formats(draft, ports)
    has_source = any("timings" in port or "standards" in port for port in ports)
    now = _port(ports, draft.current)
    signal = now.size if now and now.has_source else None
    if facts.subdevice:
        write_pads(draft, signal)
        keys["read_only"] = facts.read_only
    else:
        _io(draft)
        _parm(draft)
    if kind.is_video and not kind.is_m2m:
        write_rectangles(draft, has_source, signal)
        _overlay(draft)
    elif kind.is_m2m:
        write_source_crop(draft)
    keys["controls"] = write_controls(draft)
    keys["extension_units"] = facts.extension_units
    # v4l2-ctl and the SDK give zeros where the kernel has no SUBDEV_QUERYCAP yet.
    answers = has_source or keys.get("pads") or keys["controls"]
    if facts.subdevice and facts.identity.get("version") == 0 and answers:
        facts.lacking["SUBDEV_QUERYCAP"] = None
    return draft


def _port(ports: list[Json], index: int) -> Port | None:
    return Port(PortSpec.model_validate(ports[index]), index, None) if index < len(ports) else None


def _formats(draft: Draft, ports: list[Json]) -> None:
    facts, types = draft.facts, draft.kind.buffer_types

    def write(type: BufType, queue: Queue, index: int) -> list[Json]:
        port = _port(ports, index)
        writer = FormatWriter(draft, type, queue, port)
        formats = writer.write()
        if not writer.lists_sizes and port:
            ports[index]["list_sizes"] = False
        elif not writer.lists_sizes and not any(
            entry.sizes for each in facts.queues.values() for entry in each.formats
        ):
            facts.lacking.setdefault("ENUM_FRAMESIZES", None)
        return formats

    for key, type in zip(("formats", "output_formats"), types, strict=False):
        queue = facts.queue(type)
        if len(types) == 1 and not (queue.formats or queue.current):
            _borrow(draft, queue)
        usual = draft.preset.get(key, [])
        named = [entry.fourcc for entry in queue.formats if not entry.tried]
        if usual and not queue.current and named == [each["fourcc"] for each in usual]:
            draft.keys[key] = usual  # Only their names are known.
        else:
            draft.keys[key] = write(type, queue, draft.current)
    for index, port in enumerate(ports):
        if types and (visited := draft.ports[index].queue):
            port["formats"] = write(types[0], visited, index)


def _borrow(draft: Draft, queue: Queue) -> None:
    """A loopback device captures what its output side is given."""
    other = draft.facts.queues.get(BufType.VIDEO_OUTPUT)
    if other and draft.kind is NodeType.CAPTURE and (other.formats or other.current):
        draft.note("the capture side is taken to have the formats of the output side")
        queue.formats = other.formats
        if other.current:
            size = other.current.size if other.current.size != Size(0, 0) else None
            queue.current = type(other.current)(other.current.fourcc, size)


def _io(draft: Draft) -> None:
    facts = draft.facts
    claimed = facts.capabilities & (Cap.STREAMING | Cap.READWRITE)
    usual = draft.preset.get("io")
    if not claimed:
        if not usual:
            draft.note("the I/O methods are not known: all are assumed")
        return
    io = ["mmap", "userptr", "dmabuf"] if Cap.STREAMING in claimed else []
    if offered := [n for n in io if BufCap[f"SUPPORTS_{n.upper()}"] & (facts.buffer_caps or 0)]:
        io = offered
    elif io and usual:
        io = [name for name in io if name in usual]
    elif io:
        draft.note("the kinds of buffer are not known: MMAP, USERPTR and DMABUF are assumed")
    if Cap.READWRITE in claimed or draft.kind.is_m2m:
        io.append("read-write")
    if len(io) < 4 or usual:
        draft.keys["io"] = io
    if facts.max_buffers > abi.VIDEO_MAX_FRAME:
        draft.keys["buffers"] = {"max": min(facts.max_buffers, 1024)}


def _parm(draft: Draft) -> None:
    parm = draft.facts.queue(draft.kind.buffer_types[-1]).parm
    if parm and not parm.get("capability", 0) & abi.ParmCap.TIMEPERFRAME:
        draft.part("parm")["timeperframe"] = False
    buffers = parm.get("readbuffers", 0)
    if 0 < buffers <= abi.VIDEO_MAX_FRAME and buffers != 2:
        draft.part("parm")["buffers"] = buffers


def _overlay(draft: Draft) -> None:
    answers = draft.facts.answers
    if Cap.VIDEO_OVERLAY in draft.facts.capabilities and not draft.kind.is_output:
        screen = next((answer.values for answer in answers if answer.call == "G_FBUF"), {})
        fourcc = screen.get("fmt.pixelformat") or abi.fourcc("RGBP")
        draft.keys["overlay"] = {"formats": [abi.fourcc_name(fourcc)]}
        if screen.get("capability", abi.FbufCap.EXTERNOVERLAY) != abi.FbufCap.EXTERNOVERLAY:
            draft.keys["overlay"]["capabilities"] = written(screen["capability"])
