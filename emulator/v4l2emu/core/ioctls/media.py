"""The ioctls of a media node: its identity, and its graph in the old and in the new form."""

import errno
from collections.abc import Sequence
from typing import Any

from v4l2kit import abi

from ...model.media import DeviceInfoSpec
from ..base.refusal import Refusal
from ..media.pipeline import Pipelines
from .call import IoctlCall


def _pipelines(call: IoctlCall) -> Pipelines:
    assert call.node.pipelines
    return call.node.pipelines


def _store(call: IoctlCall, address: int, items: Sequence[abi.Struct]) -> None:
    if address and items:
        call.caller.write(address, b"".join(item.pack() for item in items))


def device_info(call: IoctlCall, arg: abi.MediaDeviceInfo) -> abi.MediaDeviceInfo:
    card, model = call.node.card, call.node.card.model
    serial = (card.serial or "").encode()[:39].decode(errors="ignore")
    revision = model.usb.revision if model.usb else 0
    usual = abi.MediaDeviceInfo(
        model.driver, call.node.title, serial, card.bus_info, card.version, revision, card.version
    )
    own = call.node.spec.device_info or DeviceInfoSpec.model_construct()
    return usual.replace(**{name: value for name, value in own if value is not None})


def enum_entities(call: IoctlCall, arg: abi.MediaEntityDesc) -> abi.MediaEntityDesc:
    graph = _pipelines(call).graph
    return graph.describe(graph.find(arg.id))


def enum_links(call: IoctlCall, arg: abi.MediaLinksEnum) -> abi.MediaLinksEnum:
    graph = _pipelines(call).graph
    entity = graph.find(arg.entity)
    _store(call, arg.pads, graph.pads_of(entity))
    _store(call, arg.links, graph.links_from(entity))
    return arg.replace(reserved=b"")


def setup_link(call: IoctlCall, arg: abi.MediaLinkDesc) -> abi.MediaLinkDesc:
    _pipelines(call).setup_link(arg)
    call.node.rewired()
    return arg.replace(reserved=b"")


def g_topology(call: IoctlCall, arg: abi.MediaTopology) -> abi.MediaTopology:
    graph = _pipelines(call).graph
    answer: dict[str, Any] = {}
    for kind, items in graph.objects().items():
        address, room = getattr(arg, f"ptr_{kind}"), getattr(arg, f"num_{kind}")
        _store(call, address, items[:room])
        if address and room < len(items):
            raise Refusal(errno.ENOSPC, f"there are {len(items)} {kind}, and num_{kind} is {room}")
        answer |= {f"ptr_{kind}": address, f"num_{kind}": len(items)}
    return abi.MediaTopology(graph.version, **answer)
