import contextlib
import json
import logging

import pytest

from support.bench import START, opened, refused, timings
from v4l2emu.trace.file import TraceFile
from v4l2kit import abi


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trace.jsonl"


@pytest.fixture
def traced(path):
    """Opens a card with a trace, which is read while it is still open."""
    with contextlib.closing(TraceFile(path)) as trace:
        yield lambda card=None: opened(card, observer=trace)


def lines(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_a_trace_begins_with_its_version_and_has_a_line_for_each_call_at_once(traced, path):
    card = traced()
    card.QUERYCAP()
    card.allocate()
    card.map(card.buffer("QUERYBUF")).release()
    card.close()
    header, *calls = lines(path)
    assert header == {"format": "v4l2emu-trace", "version": 1}
    expected = ["open", "QUERYCAP", "REQBUFS", "QUERYBUF", "mmap", "munmap", "close"]
    assert [line["call"] for line in calls] == expected
    assert {(line["time"], line["node"], line["handle"]) for line in calls} == {
        (START, "video0", 1)
    }


def test_a_line_has_the_request_and_the_answer_with_names_for_numbers(traced, path):
    traced().set_format("MJPG", (1, 1))
    request, answer = (lines(path)[-1][key] for key in ("request", "answer"))
    assert (request["type"], request["pix"]["pixelformat"]) == ("VIDEO_CAPTURE", "MJPG")
    assert answer["pix"].items() >= {"pixelformat": "YUYV", "width": 256, "field": "NONE"}.items()


def test_a_refusal_has_its_errno_and_reason(traced, path):
    card = traced("hdmi-capture")
    card.allocate(4)
    with refused("EBUSY"):
        card.S_DV_TIMINGS(timings("1280x720p50"))
    line = lines(path)[-1]
    assert (line["errno"], "answer" in line) == ("EBUSY", False)
    assert "4 buffers are allocated; free them with REQBUFS(0)" in line["reason"]


def test_a_call_that_waited_is_one_line_after_the_frame_that_ended_it(traced, path):
    traced().start().buffer("DQBUF")
    start, frame, call = lines(path)[-3:]
    assert start["request"] == {"value": "VIDEO_CAPTURE"}
    assert (frame["note"], frame["sequence"], frame["time"]) == ("frame", 0, call["time"])
    assert (call["waited"], call["answer"]["flags"]) == (40_000_000, ["TIMESTAMP_MONOTONIC"])


def test_what_an_argument_points_to_is_there(traced, path):
    card = traced("uvc-webcam")
    address = card.program.place(abi.ExtControl(abi.Cid.HUE, u=abi.Value32(-999).pack()).pack())
    card.S_EXT_CTRLS(count=1, controls=address)
    line = lines(path)[-1]
    assert [line[key]["items"] for key in ("request", "answer")] == [
        [{"id": "HUE", "size": 0, "value": value}] for value in (-999, -180)
    ]


def test_reserved_fields_show_only_when_they_are_not_zero(traced, path):
    traced().ENUMINPUT(reserved=b"\1")
    line = lines(path)[-1]
    assert (line["request"]["reserved"], "reserved" in line["answer"]) == ("01", False)


def test_what_is_done_to_the_card_is_noted(traced, path):
    card = traced("analog-grabber")
    card.set_signal("NTSC")
    card.machine.unplug("video0")
    assert [(line["note"], line.get("signal")) for line in lines(path)[-2:]] == [
        ("signal", "NTSC"),
        ("unplug", None),
    ]


def test_a_programs_text_stays_inside_its_line(traced, path):
    traced().ENUMINPUT(name="\x1b[2J\n\u2028")
    assert lines(path)[-1]["request"]["name"] == "\x1b[2J\n\u2028"


def test_an_earlier_trace_is_replaced_but_no_other_file(traced, path):
    traced()
    TraceFile(path).close()
    assert len(lines(path)) == 1
    path.write_text("precious")
    with pytest.raises(FileExistsError):
        TraceFile(path)
    assert path.read_text() == "precious"


def test_a_full_disk_ends_the_trace_with_one_warning_and_not_the_card(caplog):
    assert opened(observer=TraceFile("/dev/full")).start().take().sequence == 0
    assert [record.levelno for record in caplog.records] == [logging.WARNING]
