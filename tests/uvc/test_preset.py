"""`behaves_like`, and the keys that it brings."""

import re

import pytest

from support.bench import Bench, model
from v4l2emu import Emulator, ModelError
from v4l2emu.model.load import load_model, parse_model
from v4l2emu.model.node import NodeType


def camera(**keys):
    return model(behaves_like="uvcvideo") | keys


def test_released_command_lines_keep_their_numbers():
    nodes = Bench("uvc-webcam", "hdmi-capture", "uvc-webcam").machine.nodes
    assert [(node.name, node.minor, node.spec.type.value) for node in nodes] == [
        *[(f"video{n}", n, "capture") for n in range(3)],
        *[("video3", 3, "meta-capture"), ("media0", 0, "media")],
        *[("video4", 4, "meta-capture"), ("media1", 1, "media")],
    ]


def test_a_listed_metadata_node_follows_its_camera():
    with Emulator(camera(other_nodes=[{"type": "meta-capture"}]), "hdmi-capture") as emulator:
        fourccs = [emulator.state(node).fourcc for node in emulator.nodes]
    assert fourccs == ["YUYV", "UVCH", "YUYV"]


def test_a_key_of_the_model_goes_before_the_presets_also_inside_an_object():
    loaded = parse_model(camera(driver="mine", exclusive=False, buffers={"min": 3}))
    assert (loaded.driver, loaded.exclusive, loaded.own_controls) == ("mine", False, True)
    assert (loaded.buffers.min, loaded.buffers.start_of_exposure) == (3, True)


def test_a_scenario_can_still_make_another_kind_of_card_of_the_webcam():
    wide = {"id": 0x00981900, "name": "Wide", "type": "integer64"}
    card = Bench({**camera(), "controls": [wide]}).open()
    assert not card.handle.context.controls.is_own
    output = load_model("uvc-webcam", {"type": "output", "inputs": None})
    assert [node.type for node in output.nodes] == [NodeType.OUTPUT, NodeType.MEDIA]


def with_unit(*controls):
    return {"extension_units": [{"id": 4, "controls": list(controls)}]}


def with_links(*links, entities=({"name": "A", "function": "LENS", "pads": ["source"]},)):
    return {"other_nodes": [{"type": "media", "entities": list(entities), "links": list(links)}]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"behaves_like": "uvc-video"}, "$.behaves_like: is not a driver that has a preset; did"),
        ({"behaves_like": 7}, "$.behaves_like: must be a string"),
        ({"other_nodes": "media"}, "$.other_nodes: must be a list"),
        (
            {"other_nodes": [{"type": "meta-capture", "follows": 1}]},
            "[0].follows: is not the place",
        ),
        ({"follows": 0}, "$.follows: is not for a node of type capture"),
        (with_unit({"selector": 1, "default": "0g"}), "default: must be bytes in hexadecimal"),
        (with_unit({"selector": 1, "default": "00", "max": "ffff"}), "max: must have the 1 bytes"),
        (with_unit(*[{"selector": 1, "default": "00"}] * 2), "[1].selector: 1 is there twice"),
        (with_links({"source": "B", "sink": 0}), "links[0].source: is neither an entity"),
        (with_links({"source": "A", "sink": "A"}), "links[0].sink_pad: is not a sink pad"),
        (with_links({"source": "A", "sink": 1}), "links[0].sink: is neither an entity"),
        (with_links(entities=[{"name": "A", "function": "LENS"}] * 2), "'A' is there twice"),
    ],
)
def test_a_mistake_is_named_with_its_place(keys, message):
    with pytest.raises(ModelError, match=re.escape(message)):
        parse_model(camera(**keys))
