"""The media graph alone."""

import pytest

from support.bench import refused
from v4l2emu.core.media.graph import Graph, GraphNode
from v4l2emu.model.media import EntitySpec, LinkSpec
from v4l2kit import abi
from v4l2kit.abi import EntityFlag, EntityFunction, InterfaceType, LinkFlag, PadFlag

NEXT = 1 << 31


@pytest.fixture
def graph():
    kinds = EntityFunction.IO_V4L, InterfaceType.VIDEO
    nodes = [GraphNode(n, f"node {n}", *kinds, abi.MediaDevnode(81, n)) for n in range(2)]
    sensor = EntitySpec(name="Sensor", function="CAM_SENSOR", pads=["source", "source"])
    return Graph(nodes, [sensor], [LinkSpec(source="Sensor", source_pad=1, sink=1)])


def test_one_count_numbers_every_object(graph):
    assert [each.id for each in graph.entities] == [1, 4, 8]
    assert [each.id for each in graph.interfaces] == [0x3000002, 0x3000005]
    assert [each.id for each in graph.pads] == [0x1000007, 0x1000009, 0x100000A]
    assert [each.id for each in graph.links] == [0x2000003, 0x2000006, 0x200000B]


def test_only_a_node_that_a_link_enters_has_a_pad_and_can_be_the_default(graph):
    first, second, sensor = graph.entities
    assert (graph.pads_of(first), first.flags, second.flags) == ([], 0, EntityFlag.DEFAULT)
    ends = abi.MediaPadDesc(8, 1, PadFlag.SOURCE), abi.MediaPadDesc(4, 0, PadFlag.SINK)
    fixed = LinkFlag.ENABLED | LinkFlag.IMMUTABLE
    assert graph.links_from(sensor) == [abi.MediaLinkDesc(*ends, fixed)]
    assert graph.links_from(second) == []


def test_an_entity_is_found_by_its_id_or_as_the_next(graph):
    assert [graph.entity(id).id for id in (4, NEXT, NEXT | 1, NEXT | 5)] == [4, 1, 4, 8]
    for id in (2, NEXT | 8):
        with refused("EINVAL"):
            graph.entity(id)
