"""The ioctls of a media node: its identity, and its graph in the old and in the new form."""

import errno
from collections.abc import Sequence
from typing import Any

from v4l2kit import abi
from v4l2kit.abi import EntityFunction, InterfaceType

from ...model.node import NodeType
from ..base.refusal import Refusal
from ..device.node import Node
from ..media.graph import Graph, GraphNode
from .call import IoctlCall


def _graph(call: IoctlCall) -> Graph:
    nodes = [_in_graph(node) for node in call.node.siblings if node.spec.type is not NodeType.MEDIA]
    return Graph(nodes, call.node.spec.entities, call.node.spec.links)


def _in_graph(node: Node) -> GraphNode:
    kinds = EntityFunction.IO_V4L, InterfaceType.VIDEO
    if node.is_subdev:
        kinds = EntityFunction.V4L2_SUBDEV_UNKNOWN, InterfaceType.SUBDEV
    elif node.spec.type.is_sdr:
        kinds = EntityFunction.IO_SWRADIO, InterfaceType.SWRADIO
    return GraphNode(node.index, node.title, *kinds, abi.MediaDevnode(node.major, node.minor))


def _store(call: IoctlCall, address: int, items: Sequence[abi.Struct]) -> None:
    if address and items:
        call.caller.write(address, b"".join(item.pack() for item in items))


def device_info(call: IoctlCall, arg: abi.MediaDeviceInfo) -> abi.MediaDeviceInfo:
    card, model = call.node.card, call.node.card.model
    serial = (card.serial or "").encode()[:39].decode(errors="ignore")
    revision = model.usb.revision if model.usb else 0
    return abi.MediaDeviceInfo(
        model.driver, call.node.title, serial, card.bus_info, card.version, revision, card.version
    )


def enum_entities(call: IoctlCall, arg: abi.MediaEntityDesc) -> abi.MediaEntityDesc:
    graph = _graph(call)
    entity = graph.entity(arg.id)
    number = graph.numbers.get(entity.id)
    # The old form knows only a few functions.
    is_old = EntityFunction.IO_V4L <= entity.function <= EntityFunction.TUNER
    unknown = EntityFunction(0x1FFFF) if number else EntityFunction.V4L2_SUBDEV_UNKNOWN
    return abi.MediaEntityDesc(
        id=entity.id,
        name=entity.name,
        type=entity.function if is_old else unknown,
        flags=entity.flags,
        pads=len(graph.pads_of(entity)),
        links=len(graph.links_from(entity)),
        raw=number.pack() if number else b"",
    )


def enum_links(call: IoctlCall, arg: abi.MediaLinksEnum) -> abi.MediaLinksEnum:
    graph = _graph(call)
    entity = graph.entity(arg.entity)
    _store(call, arg.pads, graph.pads_of(entity))
    _store(call, arg.links, graph.links_from(entity))
    return arg.replace(reserved=b"")


def setup_link(call: IoctlCall, arg: abi.MediaLinkDesc) -> abi.MediaLinkDesc:
    graph = _graph(call)
    source, sink = graph.entity(arg.source.entity), graph.entity(arg.sink.entity)
    ends = arg.source.index, sink.id, arg.sink.index
    for link in graph.links_from(source):
        if (link.source.index, link.sink.entity, link.sink.index) == ends:
            if link.flags != arg.flags:
                raise Refusal(
                    errno.EINVAL, "the link is immutable; flags must be ENABLED|IMMUTABLE"
                )
            return arg.replace(reserved=b"")
    raise Refusal(errno.EINVAL, f"there is no such link from {source.name!r} to {sink.name!r}")


def g_topology(call: IoctlCall, arg: abi.MediaTopology) -> abi.MediaTopology:
    graph = _graph(call)
    answer: dict[str, Any] = {}
    for kind in ("entities", "interfaces", "pads", "links"):
        items = getattr(graph, kind)
        address, room = getattr(arg, f"ptr_{kind}"), getattr(arg, f"num_{kind}")
        _store(call, address, items[:room])
        if address and room < len(items):
            raise Refusal(errno.ENOSPC, f"there are {len(items)} {kind}, and num_{kind} is {room}")
        answer |= {f"ptr_{kind}": address, f"num_{kind}": len(items)}
    return abi.MediaTopology(**answer)
