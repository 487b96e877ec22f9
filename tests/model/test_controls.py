"""What a model's arrays and areas may hold."""

import pytest

from support.bench import model
from v4l2emu.model.errors import ModelError
from v4l2emu.model.load import parse_model


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dims": [2], "value": [1]}, "value: must have 2 elements, and has 1"),
        ({"dims": [2], "value": [], "flags": ["DYNAMIC_ARRAY"]}, "value: must have 1 to 2"),
        ({"dims": [2], "value": [1, 1 << 31]}, "value: must be from -2147483648 to"),
        ({"dims": [2], "value": [1, "2"]}, r"value\[1\]: "),
        ({"value": [1]}, "value: can be a list only for an array"),
        ({"type": "BOOLEAN", "dims": [2]}, "dims: is for the types INTEGER, "),
        ({"type": "INTEGER64", "dims": [512, 512]}, "dims: is over the limit of 131072"),
        ({"type": "AREA"}, "value: must be a size"),
        ({"type": "AREA", "value": "1x4294967296"}, "value: must be a size"),
    ],
)
def test_a_bad_control_is_refused_with_its_place_and_cause(keys, message):
    with pytest.raises(ModelError, match=rf"\$\.controls\[0\]\.{message}"):
        parse_model(model(controls=[{"id": "0x0098f900", "name": "Own", **keys}]))
