import pytest
from click.testing import CliRunner

from support.bench import Bench, model
from v4l2emu.cli import main
from v4l2emu.trace.report import report
from v4l2emu.trace.report.digest import Digest
from v4l2emu.trace.report.page import page
from v4l2emu.trace.report.streams import State
from v4l2emu.trace.tracer import Tracer

MS = 10**6


def invoke(*words):
    return CliRunner().invoke(main, ["report", *map(str, words)], catch_exceptions=False)


def digested(card=None):
    bench, digest = Bench(card or model()), Digest()
    bench.machine.watch(Tracer(digest))
    return bench.open(), digest


def test_a_page_is_written_whole_and_replaces_nothing_unasked(version_1, tmp_path):
    path = tmp_path / "page.html"
    path.write_text("precious")
    assert invoke(version_1, "-o", path).exit_code == 1
    (tmp_path / "bad").write_text("rubbish")
    result = invoke(tmp_path / "bad", "-o", path, "--force")
    assert "bad: line 1: " in result.stderr and path.read_text() == "precious"
    assert invoke(version_1, "-o", path, "--force").exit_code == 0
    assert path.read_text("utf-8") == invoke(version_1, "-o", "-").stdout == report(version_1)[0]
    assert sorted(each.name for each in tmp_path.iterdir()) == ["bad", "page.html"]


def test_the_trace_is_never_replaced_by_its_page(stored_lines, write_trace):
    path = write_trace(stored_lines)
    assert "is the trace itself" in invoke(path, "-o", path, "--force").stderr


def test_a_missing_trace_is_named(tmp_path):
    assert "nothing: No such file" in invoke(tmp_path / "nothing", "-o", "-").stderr


def test_a_trace_that_is_cut_short_is_shown_with_a_warning(version_1, tmp_path):
    (tmp_path / "cut").write_bytes(version_1.read_bytes()[:-9])
    result = invoke(tmp_path / "cut", "-o", "-")
    assert result.exit_code == 0 and "cut short" in result.stderr and "cut short" in result.stdout


def test_a_trace_that_ends_at_any_line_has_a_page(stored_lines, write_trace):
    for count in range(1, len(stored_lines)):
        calls = sum("call" in line for line in stored_lines[:count])
        assert f"<dt>Calls</dt><dd>{calls}</dd>" in report(write_trace(stored_lines[:count]))[0]


def test_a_buffers_timeline_has_each_of_its_states_at_its_time():
    card, digest = digested()
    card.start().bench.wait(0.05)
    card.buffer("DQBUF")
    card.bench.wait(0.01)
    card.buffer("QBUF")
    (stream,) = digest.streams
    steps = stream.windows[0].steps
    assert [((step.time - stream.began) // MS, step.before, step.after) for step in steps] == [
        (40, State.QUEUED, State.DONE),
        (50, State.DONE, State.PROGRAM),
        (60, State.PROGRAM, State.QUEUED),
    ]


def test_frames_without_a_buffer_are_told_from_those_that_the_card_dropped():
    card, digest = digested(model(quirks=[{"when": {"frame": 100}, "do": {"drop": True}}]))
    card.start()
    for number in range(1000):
        card.bench.wait(0.4 if number == 700 else 0)
        card.take()
    digest.finish()
    (stream,) = digest.streams
    assert (stream.lost, stream.whole.missing, stream.whole.longest) == (8, 9, 360 * MS)
    assert stream.whole.frames == stream.frames - 1 and len(stream.buckets) <= 240
    assert [window.title for window in stream.windows] == [
        *("The start", "Around missing frames", "Around missing frames", "The end")
    ]


@pytest.mark.parametrize("restarts", [False, True])
def test_the_page_does_not_grow_with_the_run(restarts):
    def size(rounds):
        card, digest = digested(model(formats=[{"fourcc": "ABCD", "sizes": ["16x16"]}]))
        card.start()
        for _ in range(rounds):
            card.take()
            if restarts:
                card.stop()
                card.start()
        digest.finish()
        return len(page(digest, "long"))

    assert size(960) < 1.1 * size(240)
