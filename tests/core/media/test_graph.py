"""The media graph alone."""

import pytest

from support.bench import model, refused
from v4l2emu.core.media.graph import Graph
from v4l2emu.model.load import parse_model
from v4l2kit import abi
from v4l2kit.abi import EntityFlag, LinkFlag, PadFlag

NEXT = 1 << 31
SENSOR = {"name": "Sensor", "function": "CAM_SENSOR", "pads": ["source", "source"]}


def graph_of(entities, links):
    nodes = [{"formats": ["YUYV"]}, {"type": "media", "entities": entities, "links": links}]
    topology = parse_model(model(other_nodes=nodes)).topology()
    return Graph(topology, {n: abi.MediaDevnode(81, n) for n in range(len(nodes))})


def ids(graph, kind):
    return [each.id for each in graph.objects()[kind]]


@pytest.fixture
def graph():
    return graph_of([SENSOR], [{"source": "Sensor", "source_pad": 1, "sink": 1}])


def test_one_count_numbers_every_object(graph):
    assert ids(graph, "entities") == [1, 4, 8]
    assert ids(graph, "interfaces") == [0x3000002, 0x3000005]
    assert ids(graph, "pads") == [0x1000007, 0x1000009, 0x100000A]
    assert ids(graph, "links") == [0x2000003, 0x2000006, 0x200000B]


def test_only_a_node_that_a_link_enters_has_a_pad_and_can_be_the_default(graph):
    first, second = graph.describe(0), graph.describe(1)
    assert (graph.pads_of(0), first.flags, second.flags) == ([], 0, EntityFlag.DEFAULT)
    ends = abi.MediaPadDesc(8, 1, PadFlag.SOURCE), abi.MediaPadDesc(4, 0, PadFlag.SINK)
    fixed = LinkFlag.ENABLED | LinkFlag.IMMUTABLE
    assert graph.links_from(2) == [abi.MediaLinkDesc(*ends, fixed)]
    assert graph.links_from(1) == []


def test_an_entity_is_found_by_its_id_or_as_the_next(graph):
    found = [graph.describe(graph.find(id)).id for id in (4, NEXT, NEXT | 1, NEXT | 5)]
    assert found == [4, 1, 4, 8]
    for id in (2, NEXT | 8):
        with refused("EINVAL"):
            graph.find(id)


def test_ids_that_the_model_gives_are_kept_and_no_number_is_used_twice():
    entities = [{"node": 1, "id": 20}, SENSOR | {"id": 2}, {"node": 0, "id": 3}]
    graph = graph_of(entities, [{"source": "Sensor", "sink": 0}])
    assert ids(graph, "entities") == [2, 3, 20]
    numbers = [id & 0xFFFFFF for kind in graph.objects() for id in ids(graph, kind)]
    assert len(numbers) == len({*numbers}) == 12
