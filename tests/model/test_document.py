"""Files as people and their editors save them."""

import json
import subprocess
import sys

import pytest

from support.bench import model
from v4l2emu.model.document import MAX_BYTES, MAX_DEPTH
from v4l2emu.model.errors import ModelError
from v4l2emu.model.load import load_model, parse_model

DOCUMENT = model(card="Caméra [[[")
TEXT = json.dumps(DOCUMENT, indent=2, ensure_ascii=False)


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "card.json"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_model(path)

    return load


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
def test_any_unicode_encoding_and_line_ending_gives_the_same_model(load, encoding, mark, newline):
    assert load((mark + TEXT.replace("\n", newline)).encode(encoding)) == parse_model(DOCUMENT)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("[]", "must be a JSON object"),
        ('{\n  "version": 1,\n}', "no comma after the last item"),
        ('{\n  // a remark\n  "version": 1}', "line 2, column 3: JSON has no comments"),
        ("{'version': 1}", "straight double quotes"),
        ('{"card": "A", "card": "B"}', "'card' is given twice"),
        (TEXT[:40], "line 3"),
        (TEXT.encode("cp1252"), "line 3: is not UTF-8"),
        ('{"version": 1' + "0" * 5000 + "}", "digits"),
        ("[" * (MAX_DEPTH + 1), f"limit of {MAX_DEPTH} levels"),
        ('{"a":' * 500_000, f"limit of {MAX_DEPTH} levels"),
        (TEXT + " " * MAX_BYTES, "limit of 4 MiB"),
    ],
    ids=lambda value: repr(value[:20]),
)
def test_a_file_that_cannot_be_read_gets_its_name_and_the_cause(load, tmp_path, content, cause):
    with pytest.raises(ModelError) as caught:
        load(content)
    assert str(caught.value).startswith(f"{tmp_path}/card.json: ") and cause in str(caught.value)


def test_a_file_just_within_the_limit_is_read(load):
    assert load(TEXT.encode().ljust(MAX_BYTES)).card == DOCUMENT["card"]


def test_a_missing_file_a_folder_and_an_endless_file_are_explained(tmp_path):
    for path, cause in (
        (tmp_path / "no.json", "No such file"),
        (tmp_path, "directory"),
        ("/dev/zero", "limit"),
    ):
        with pytest.raises(ModelError, match=cause):
            load_model(path)


def test_only_the_parts_that_a_model_has_are_built():
    script = """
from v4l2emu.model import formats, load, pads
load.load_model("hdmi-capture")
print(formats.FormatSpec.__pydantic_complete__, pads.PadSpec.__pydantic_complete__)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True False\n"
