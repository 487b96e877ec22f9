"""`models`, `check` and `schema`."""

import json

import pytest
from click.testing import CliRunner

from support.bench import model
from v4l2emu.cli import main
from v4l2emu.model.load import bundled_names


def v4l2emu(*arguments):
    return CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)


def saved(path, **keys):
    path.write_text(json.dumps(model(**keys)))
    return path


def test_the_help_lists_the_commands_and_each_has_its_own():
    names = main.list_commands(None)
    assert {"check", "models", "run", "schema"} <= set(names)
    for name in names:
        assert f"\n  {name} " in v4l2emu("--help").stdout
        assert v4l2emu(name, "-h").exit_code == 0


@pytest.mark.parametrize("name", ["options", "__init__", "nothing"])
def test_what_is_not_a_command_is_a_usage_error(name):
    result = v4l2emu(name)
    assert result.exit_code == 2 and "No such command" in result.stderr


def test_models_gives_a_line_for_each_with_its_kernel_and_description():
    rows = [line.split(maxsplit=2) for line in v4l2emu("models").stdout.splitlines()]
    assert [name for name, _, _ in rows] == bundled_names()
    assert {kernel for _, kernel, _ in rows} == {"5.15", "6.12"}


def test_check_passes_every_bundled_model():
    result = v4l2emu("check", *bundled_names())
    assert (result.exit_code, result.stdout.count(": ok: ")) == (0, len(bundled_names()))


def test_check_shows_what_the_defaults_made_of_a_model(tmp_path):
    result = v4l2emu("check", saved(tmp_path / "card.json", formats=["NV12"]))
    assert "video0: capture; Camera; NV12; starts as NV12 640x480 at 30 frames/s" in result.stdout


def test_check_reports_every_bad_file_and_goes_on(tmp_path):
    bad, good = saved(tmp_path / "bad.json", crad=1), saved(tmp_path / "good.json")
    result = v4l2emu("check", bad, tmp_path / "none.json", good)
    assert result.exit_code == 1 and f"{good}: ok" in result.stdout
    assert f"{bad}: $.crad: is not a known key; did you mean 'card'?" in result.stderr
    assert "none.json: No such file" in result.stderr


def test_check_prints_a_models_text_as_text(tmp_path):
    path = saved(tmp_path / "card.json", card="\x1b]0;x\a", inputs=["\x9b2J"])
    assert all(map(str.isprintable, v4l2emu("check", path).stdout.split("\n")))


def test_schema_prints_json_with_the_documentation_of_keys():
    schema = json.loads(v4l2emu("schema").stdout)
    assert set(schema["required"]) == {"version", "card"}
    assert schema["properties"]["kernel"]["default"] == "5.15"
    assert all(key["description"] for key in schema["properties"].values())


def test_check_tells_of_a_fourcc_that_is_not_drawn_since_it_may_be_a_typo(tmp_path):
    result = v4l2emu("check", saved(tmp_path / "card.json", formats=["yuyv"]))
    assert result.exit_code == 0 and "did you mean 'YUYV'?" in result.output
