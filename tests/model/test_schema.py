import json

import pytest

from support.bench import model
from support.tools import ROOT, need_module
from v4l2emu.model.card import Model
from v4l2emu.model.load import bundled_names, parse_model
from v4l2emu.model.schema import schema_of


@pytest.fixture(scope="module")
def validator():
    need_module("jsonschema")
    from jsonschema import Draft202012Validator

    schema = json.loads(json.dumps(schema_of(Model)))
    Draft202012Validator.check_schema(schema)
    return Draft202012Validator(schema)


@pytest.mark.parametrize("name", bundled_names())
def test_the_schema_accepts_every_bundled_model(validator, name):
    validator.validate(json.loads((ROOT / "devices" / f"{name}.json").read_text()))


def test_a_model_can_point_an_editor_to_the_schema(validator):
    document = model(**{"$schema": "schema.json"})
    assert validator.is_valid(document) and parse_model(document).card == "Bench"


@pytest.mark.parametrize(
    "keys", [{"fromats": []}, {"type": "camera"}, {"formats": [{}]}, {"buffers": {"min": 0}}]
)
def test_the_schema_shows_an_editor_the_common_mistakes(validator, keys):
    assert not validator.is_valid(model(**keys))
