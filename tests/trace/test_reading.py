import codecs
import copy
import gzip
import random
import re

import pytest

from support.bench import opened, refused
from support.tools import ROOT
from v4l2emu.trace.advice import KINDS, Adviser
from v4l2emu.trace.lines import NOTE_KEYS
from v4l2emu.trace.plain import plain_entry
from v4l2emu.trace.reading import MAX_LINE, MAX_NODES, TraceError, read_trace
from v4l2emu.trace.report import report


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "trace").write_bytes(content)
        lines = []
        return lines, read_trace(tmp_path / "trace", lines.append)

    return read


def test_a_trace_of_version_1_always_opens_and_gives_its_advice(version_1):
    assert read_trace(version_1, adviser := Adviser()) is None
    assert [(each.node, each.kind) for each in adviser.advice()] == [
        ("video0", "reserved-fields"),
        ("video0", "frames-lost"),
        ("video0", "source-change-ignored"),
        ("video1", "parm-unsupported"),
    ]


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: codecs.BOM_UTF8 + text,
        lambda text: text.replace(b"\n", b"\r\n"),
        lambda text: text.replace(b"\n", b"\n\n"),
        lambda text: text.rstrip(),
    ],
    ids=["BOM", "CRLF", "blank lines", "no last newline"],
)
def test_what_an_editor_does_changes_nothing(read, version_1, stored_lines, edit):
    assert read(edit(version_1.read_bytes())) == (stored_lines[1:], None)


@pytest.mark.parametrize("rubbish", [b"", b"\0" * 500])
def test_a_trace_that_a_crash_cut_short_gives_its_whole_lines(
    read, version_1, stored_lines, rubbish
):
    assert read(version_1.read_bytes()[:-9] + rubbish) == (stored_lines[1:-1], len(stored_lines))


def test_a_programs_bytes_outside_utf_8_are_read_back(write_trace, stored_lines):
    card = opened()
    card.ENUMINPUT(name="\udcff")
    lines = []
    read_trace(write_trace([stored_lines[0], plain_entry(card.bench.trace[-1])]), lines.append)
    assert lines[0]["request"]["name"] == "\udcff"


def test_the_keys_and_notes_of_a_later_release_are_no_obstacle(write_trace, stored_lines):
    later = [line | {"pid": 7} for line in stored_lines]
    later.append({"time": later[-1]["time"], "node": "video0", "note": "heat", "signal": [1]})
    assert "heat: signal=1" in report(write_trace(later))[0]


HEADER = b'{"format": "v4l2emu-trace", "version": 1}\n'
CALL = b'{"time":1,"node":"video0","handle":1,"call":"open"}\n'


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "line 1: the file is empty"),
        (CALL, "line 1: this is not the start of a trace"),
        (b"\x89PNG\r\n", "line 1: this is not the start of a trace"),
        (HEADER.decode().encode("utf-16"), "line 1: the file is in UTF-16"),
        (gzip.compress(HEADER), "line 1: the file is compressed"),
        (HEADER.replace(b" 1}", b" 2}"), "line 1: the trace has version 2"),
        (HEADER.replace(b" 1}", b" true}"), "line 1: the trace has version True"),
        (HEADER + CALL[:20] + b"\n" + CALL, "line 2: it is not JSON"),
        (HEADER + CALL + b"[]\n", "line 3: it is not a JSON object"),
        (HEADER + b"[" * 100_000 + b'"\\udc80"\n', "line 2: it is not JSON"),
        (HEADER + CALL.replace(b'"node"', b'"nod"'), "line 2: it has no 'node'"),
        (HEADER + CALL.replace(b":1,", b':"1",', 1), "line 2: 'time' must be a whole number"),
        (HEADER + CALL.replace(b":1,", b":-1,", 1), "line 2: 'time' must be from 0"),
        (HEADER + CALL + HEADER, "line 3: it has no 'time'"),
        (HEADER + b" " * (MAX_LINE + 1), "line 2: it is longer than 1 MiB"),
        (
            HEADER + b"".join(CALL.replace(b"0", b"%d" % n) for n in range(MAX_NODES + 1)),
            "line 1026: a trace has at most 1024 nodes",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_its_place_and_cause(read, content, message):
    with pytest.raises(TraceError, match=f"/trace: {message}"):
        read(content)


def places(value, path=()):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield (*path, key)
        if isinstance(item, dict | list):
            yield from places(item, (*path, key))


def test_any_damaged_field_gives_a_page_or_names_its_line(stored_lines, write_trace):
    chance, outcomes = random.Random(1), set()
    junk = [None, "x", "1/0", -1, 0, 2**64 - 1, 10**400, 1.5, [], ["x"], [{}], {}, True, ...]
    everywhere = list(places(stored_lines))
    shallow = [place for place in everywhere if len(place) == 2]
    for *path, key in chance.sample(shallow, 150) + chance.sample(everywhere, 100):
        holder = lines = copy.deepcopy(stored_lines)
        for step in path:
            holder = holder[step]
        holder[key] = chance.choice(junk)
        if holder[key] is ...:
            del holder[key]
        try:
            outcomes.add(report(write_trace(lines))[0][:15])
        except TraceError as error:
            assert re.search(r"trace.jsonl: line \d+: ", str(error))
            outcomes.add("refused")
    assert outcomes == {"<!DOCTYPE html>", "refused"}


def test_a_line_says_whether_a_call_could_wait_and_what_a_dead_handle_asked():
    card = opened().start()
    card.buffer("DQBUF")
    card.blocking = False
    card.machine.unplug("video0")
    with refused("ENODEV"):
        card.buffer("DQBUF", 1)
    lines = [line for line in map(plain_entry, card.bench.trace) if line.get("call") == "DQBUF"]
    assert [(line["blocking"], line["request"]["index"]) for line in lines] == [
        (True, 0),
        (False, 1),
    ]


def test_every_note_that_the_emulator_writes_is_known_to_the_reader_and_the_manual():
    source = "".join(path.read_text() for path in (ROOT / "emulator").rglob("*.py"))
    written = set(re.findall(r'\._?note\(\s*(?:fault\.node, )?"([a-z-]+)"', source))
    manual = (ROOT / "docs/tracing.md").read_text()
    assert written == NOTE_KEYS.keys()
    assert all(f"`{name}`" in manual for name in (*NOTE_KEYS, *KINDS))
    assert all(f"`{key}`" in manual for keys in NOTE_KEYS.values() for key in keys)
