"""Asks a sub-device about its pads, and a media node about its graph."""

import contextlib
from collections.abc import Callable
from typing import TypeVar

import v4l2kit
from v4l2kit import DeviceError, SizeRange, abi
from v4l2kit.abi import EntityFunction, PadFlag, SelTarget

from ..model.values import Size
from .facts import Entity, Graph, Link, Pad, Setting, Sizes
from .survey import Survey

_T = TypeVar("_T")
_MOST_PADS = 64
_TARGETS = (
    *(SelTarget.CROP, SelTarget.CROP_DEFAULT, SelTarget.CROP_BOUNDS, SelTarget.NATIVE_SIZE),
    *(SelTarget.COMPOSE, SelTarget.COMPOSE_BOUNDS),
)


def graph_of(device: v4l2kit.Device) -> tuple[Graph, dict[int, str]]:
    """The graph that a node is in, and by their ids the paths of the entities that have one."""
    real = device.get_graph()
    names = ("driver", "model", "serial", "bus_info", "hw_revision")
    graph = Graph({n: getattr(real.info, n) for n in (*names, "media_version", "driver_version")})
    by_id = {}
    for each in real.entities:
        entity = by_id[each.id] = Entity(each.id, each.name, each.function, each.flags)
        entity.pads = {pad.index: Pad(pad.flags) for pad in each.pads}
        entity.subdevice = each.subdevice
        if device.info.media and each.subdevice and not each.node:
            old = device.ioctl(abi.MEDIA_IOC_ENUM_ENTITIES, abi.MediaEntityDesc(id=each.id))
            entity.subdevice = old.type >> 16 == EntityFunction.V4L2_SUBDEV_UNKNOWN >> 16
        graph.entities.append(entity)
    for link in real.links:
        source, sink = by_id[link.source.entity_id], by_id[link.sink.entity_id]
        graph.connect(Link(source, link.source.index, sink, link.sink.index, link.flags))
    for first, second in real.ancillary:
        graph.links.append(
            Link(by_id[first.id], 0, by_id[second.id], 0, abi.LinkFlag.ANCILLARY_LINK)
        )
    return graph, {each.id: each.node for each in real.entities if each.node}


def own_entity(device: v4l2kit.Device) -> Entity | None:
    """That of a sub-device, if a graph beside it has one."""
    with contextlib.suppress(DeviceError):
        graph, paths = graph_of(device)
        numbers = device.transport.neighbours()
        for entity in graph.entities:
            if entity.id in paths and numbers[paths[entity.id]] == numbers[device.name]:
                return entity
    return None


def survey_pads(survey: Survey) -> None:
    """Without a graph, the pads are those that have a format or a route."""
    facts, device = survey.facts, survey.device
    facts.routes = _optional(survey, device.get_routes)
    streams: dict[int, set[int]] = {}
    for route in facts.routes or ():
        facts.pads.setdefault(route.sink_pad, Pad(PadFlag.SINK))
        facts.pads.setdefault(route.source_pad, Pad())
        if abi.RouteFlag.ACTIVE in route.flags:
            streams.setdefault(route.sink_pad, set()).add(route.sink_stream)
            streams.setdefault(route.source_pad, set()).add(route.source_stream)
    for index in list(facts.pads) if facts.name else range(_MOST_PADS):
        pad = facts.pads.get(index, Pad())
        for stream in sorted(streams.get(index, ())) if facts.routes is not None else [0]:
            _stream(survey, pad, index, stream)
        if pad.streams:
            facts.pads[index] = pad


def _optional(survey: Survey, question: Callable[..., _T], *values: object, **at: int) -> _T | None:
    try:
        return question(*values, **at)
    except DeviceError as error:
        survey.failed(error)
        return None


def _stream(survey: Survey, pad: Pad, index: int, stream: int) -> None:
    device, at = survey.device, {"pad": index, "stream": stream}
    if not (format := _optional(survey, device.get_pad_format, **at)):
        return
    now = pad.streams[stream] = Setting(format, asked=_TARGETS)
    if interval := _optional(survey, device.get_pad_interval, **at):
        now.interval = abi.Fract(*interval.as_integer_ratio())
    for target in _TARGETS:
        if rect := _optional(survey, device.get_pad_selection, target, **at):
            now.rectangles[target] = rect
    if len(pad.streams) > 1:
        return
    pad.codes = _optional(survey, device.enum_mbus_codes, **at) or []
    for size in _optional(survey, device.enum_pad_sizes, format.code, **at) or ():
        if isinstance(size, SizeRange):
            sizes, asked = Sizes(Size(*size.minimum), Size(*size.maximum)), now.size
        else:
            sizes, asked = Sizes(Size(*size)), Size(*size)
        if now.interval:
            listed = _optional(survey, device.enum_pad_intervals, format.code, *asked, **at)
            sizes.intervals = [abi.Fract(*each.as_integer_ratio()) for each in listed or ()]
        pad.sizes.append(sizes)
