"""Reading the shape of a graph from its media node."""

import errno
from collections.abc import Mapping
from typing import Any

from . import abi
from ._errors import DeviceError
from ._graph import Entity, Graph, Link, Pad
from ._handle import Handle
from ._memory import Block
from .abi import LinkFlag

_KINDS: dict[str, type[abi.Struct]] = {
    "entities": abi.MediaEntity,
    "interfaces": abi.MediaInterface,
    "pads": abi.MediaPad,
    "links": abi.MediaLink,
}
_MOST_OBJECTS = 1 << 16
_TRIES = 4


def _objects(handle: Handle) -> dict[str, list[Any]]:
    """Count them, and fetch them. In between the graph may grow."""
    for _ in range(_TRIES):
        counts = handle.call(abi.MEDIA_IOC_G_TOPOLOGY)
        rooms = {kind: min(getattr(counts, f"num_{kind}"), _MOST_OBJECTS) for kind in _KINDS}
        arrays = {kind: Block.holding(bytes(n * _KINDS[kind].sizeof)) for kind, n in rooms.items()}
        request = {f"num_{kind}": room for kind, room in rooms.items()}
        request |= {f"ptr_{kind}": array.address for kind, array in arrays.items()}
        try:
            answer = handle.call(abi.MEDIA_IOC_G_TOPOLOGY, counts.replace(**request))
        except DeviceError as error:
            if error.errno != errno.ENOSPC:
                raise
            continue
        return {
            kind: [
                cls.unpack(arrays[kind].view, n * cls.sizeof)
                for n in range(min(rooms[kind], getattr(answer, f"num_{kind}")))
            ]
            for kind, cls in _KINDS.items()
        }
    raise handle.endless(abi.MEDIA_IOC_G_TOPOLOGY)


def read_topology(handle: Handle, nodes: Mapping[str, tuple[int, int]]) -> Graph:
    """The graph without formats. `nodes` has the numbers of the nodes that may be in it."""
    info, found = handle.call(abi.MEDIA_IOC_DEVICE_INFO), _objects(handle)
    names = {entity.id: entity.name for entity in found["entities"]}
    pads: dict[int, Pad] = {}
    for pad in found["pads"]:
        # Before Linux 4.19 a pad does not tell its index, but they come in that order.
        index = sum(each.entity_id == pad.entity_id for each in pads.values())
        name = names.get(pad.entity_id, "")
        pads[pad.id] = Pad(entity=name, entity_id=pad.entity_id, index=index, flags=pad.flags)
    interfaces = {interface.id: interface for interface in found["interfaces"]}
    interface_of = {
        link.sink_id: interfaces[link.source_id]
        for link in found["links"]
        if link.source_id in interfaces
    }
    paths = {number: path for path, number in reversed([*nodes.items()])}
    entities = {}
    for each in found["entities"]:
        interface = interface_of.get(each.id)
        number = abi.MediaDevnode.unpack(interface.raw) if interface else None
        entities[each.id] = Entity(
            id=each.id,
            name=each.name,
            function=each.function,
            flags=each.flags,
            pads=tuple(pad for pad in pads.values() if pad.entity_id == each.id),
            node=paths.get((number.major, number.minor)) if number else None,
            subdevice=not interface or interface.intf_type is abi.InterfaceType.SUBDEV,
        )
    return Graph(
        node=handle.transport.name,
        info=info,
        entities=tuple(entities.values()),
        links=tuple(
            Link(source=pads[link.source_id], sink=pads[link.sink_id], flags=link.flags)
            for link in found["links"]
            if link.source_id in pads and link.sink_id in pads
        ),
        ancillary=tuple(
            (entities[link.source_id], entities[link.sink_id])
            for link in found["links"]
            if LinkFlag.ANCILLARY_LINK in link.flags
            and {link.source_id, link.sink_id} <= entities.keys()
        ),
    )
