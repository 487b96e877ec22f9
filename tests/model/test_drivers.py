"""Choosing a driver's preset, and the nodes that it adds."""

import pytest

from support.bench import model
from v4l2emu.model.errors import ModelError
from v4l2emu.model.load import parse_model


@pytest.mark.parametrize("name", [" uvcvideo ", "UVCVideo"])
def test_blanks_and_case_do_not_lose_the_preset(name):
    assert parse_model(model(behaves_like=name)) == parse_model(model(behaves_like="uvcvideo"))


def test_a_model_can_do_without_a_node_of_its_preset():
    card = parse_model(model(behaves_like="uvcvideo", without_nodes=["META_CAPTURE"]))
    assert [node.type.value for node in card.nodes] == ["capture", "media"]
    with pytest.raises(ModelError, match=r"without_nodes\[0\]: 'metadata' is not known"):
        parse_model(model(behaves_like="uvcvideo", without_nodes=["metadata"]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"compose": True}, 'compose: needs "crop": "adjustable"'),
        ({"start": {"compose": {"width": 9, "height": 9}}}, 'start.compose: needs "compose": true'),
    ],
)
def test_the_fixed_crop_of_a_preset_allows_no_composing(keys, message):
    with pytest.raises(ModelError, match=message):
        parse_model(model(behaves_like="uvcvideo", **keys))
