"""v4l2-ctl prints on an imported model what the dump says, and the card streams."""

import json
import re
from pathlib import Path

import pytest

from support.dumps import EVERYTHING, facts_of
from support.running import emulator
from support.tools import ROOT, need
from v4l2emu.importing.dump import import_dump
from v4l2emu.model.written import written_json

OWN = sorted(Path(__file__).with_name("dumps").glob("*.txt"))
PUBLISHED = sorted((ROOT.parent / "shared/field-dumps").glob("*.txt"))
ABSENT = pytest.param(None, marks=pytest.mark.skip(reason="there are no published dumps here"))


def left_out(notes):
    """The numbers of the lines that the notes declare as not emulated."""
    numbers = set()
    for note in notes:
        if spans := re.match(r"lines? ([-\d, ]+): left out, since not emulated", note):
            for first, last in re.findall(r"(\d+)(?:-(\d+))?", spans[1]):
                numbers.update(range(int(first), int(last or first) + 1))
    return numbers


def in_order(lines, keys):
    return [line for line in lines if line.startswith(keys)]


@pytest.mark.parametrize("dump", [*OWN, *(PUBLISHED or [ABSENT])], ids=lambda p: p and p.stem)
def test_the_model_of_a_dump_prints_its_lines_and_streams(dump, tmp_path):
    model, notes = import_dump(dump.read_bytes(), dump.name)
    assert not [note for note in notes if "not understood" in note]
    (tmp_path / "model.json").write_text(written_json(model))
    kind, ctl = model.get("type", "capture"), need("v4l2-ctl")
    node = "/dev/v4l-subdev0" if kind == "subdev" else "/dev/video0"
    frames = tmp_path / "frames"
    with emulator(tmp_path / "model.json") as running:
        # Two calls, since a query may bring the signal that the first is to show as missing.
        options = [option for option in EVERYTHING if "query" not in option]
        text = running.run([ctl, "-d", node, *options], check=False).stdout
        text += running.run([ctl, "-d", node, "--query-dv-timings"], check=False).stdout
        if model.get("io") == ["read-write"]:
            running.run(["dd", f"if={node}", f"of={frames}", "bs=64k", "count=2"])
        elif kind != "subdev":
            running.run([ctl, "--stream-mmap", "--stream-count=2", f"--stream-to={frames}"])
    assert kind == "subdev" or frames.stat().st_size > 1000

    skipped = left_out(notes)
    lines = enumerate(dump.read_text().splitlines(), 1)
    wanted = facts_of("\n".join(line for number, line in lines if number not in skipped))
    got = facts_of(text)
    assert len(wanted) > 10
    assert [line for line in wanted if line not in got] == []
    if sizes := in_order(wanted, ("Size:", "Interval:")):
        assert in_order(got, ("Size:", "Interval:")) == sizes

    labels = dump.with_suffix(".expect.json")
    expected = json.loads(labels.read_text()) if labels.exists() else {}
    if "fourccs" in expected:
        video = text.partition("Type: Metadata")[0]
        assert re.findall(r"\[\d+\]: '(.{4})'", video) == expected["fourccs"]
    if "n_controls" in expected:
        assert len(re.findall(r" 0x\w{8} \(\w+\) *:", text)) == expected["n_controls"]
