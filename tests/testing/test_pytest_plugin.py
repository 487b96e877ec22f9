"""The fixtures, here and in a user's own suite."""

import errno
import json
import subprocess
import sys

import pytest

import v4l2emu
import v4l2kit
from support.tools import need


def test_an_hour_of_signal_needs_no_waiting(v4l2_emulator, v4l2_card):
    with v4l2_card.capture(buffers=2) as frames:
        v4l2_emulator.clock.advance(3600)
        assert [next(frames).sequence for _ in range(3)] == [0, 1, 3600 * 60]


@pytest.mark.v4l2("uvc-webcam", scenario="no-parm")
def test_the_trace_has_each_call_with_its_outcome(v4l2_emulator, v4l2_card):
    v4l2_card.set_format("MJPG", 1300, 700)
    with pytest.raises(v4l2kit.UnsupportedError):
        v4l2_card.get_parm()
    by_name = {call.call: call for call in v4l2_emulator.trace}
    assert by_name["S_FMT"].request["pix"]["width"] == 1300
    assert by_name["S_FMT"].answer["pix"]["width"] == 1280
    assert (by_name["S_FMT"].errno, by_name["G_PARM"].errno) == (0, errno.ENOTTY)


@pytest.mark.v4l2("hdmi-capture", scenario={"do": {"signal": "no-lock"}})
def test_commands_share_the_cards_which_the_test_controls(v4l2_runner):
    query = [need("v4l2-ctl"), "--query-dv-timings"]
    assert "No locks available" in v4l2_runner.run(query).stdout
    v4l2_runner.set_signal("1280x720p50")
    assert "Active width: 1280" in v4l2_runner.run(query, env={"LANG": "C"}).stdout
    queries = [call.errno for call in v4l2_runner.trace if call.call == "QUERY_DV_TIMINGS"]
    assert queries == [errno.ENOLCK, 0]


def test_closing_a_runner_ends_what_it_started():
    with v4l2emu.Runner({"version": 1, "card": "Mine", "formats": ["YUYV"]}) as runner:
        reader = runner.start(["cat", "/dev/video0"], stdout=subprocess.PIPE)
        assert len(reader.stdout.read(1000)) == 1000
    assert reader.returncode is not None


def test_a_runner_that_cannot_start_says_why():
    with pytest.raises(ValueError, match="did you mean 'hdmi-capture'"):
        v4l2emu.Runner("hdmi-captur")


def users_suite(folder, source, *options):
    (folder / "test_users.py").write_text(source)
    line = [sys.executable, "-m", "pytest", "-q", "--strict-markers", *options]
    done = subprocess.run([*line, folder], cwd="/", capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_a_users_suite_finds_its_model_beside_it_and_runs_in_parallel(tmp_path):
    (tmp_path / "card.json").write_text(
        json.dumps({"version": 1, "card": "Mine", "formats": ["GREY"]})
    )
    source = """
import pytest
pytestmark = pytest.mark.v4l2("card.json")

@pytest.mark.parametrize("n", range(4))
def test_own_card(v4l2_card, v4l2_runner, n):
    assert v4l2_card.info.card == "Mine"
    assert v4l2_runner.run(["test", "-c", "/dev/video0"]).returncode == 0
    v4l2_runner.unplug()
    assert v4l2_runner.run(["test", "-c", "/dev/video0"]).returncode == 1
"""
    assert "4 passed" in users_suite(tmp_path, source, "-n2", "-p", "no:cacheprovider")


def test_a_suite_that_does_not_use_it_imports_nothing_of_weight(tmp_path):
    source = """
import sys
def test_light():
    loaded = {name for name in sys.modules if name.startswith(("v4l2", "pydantic", "construct"))}
    assert loaded == {"v4l2emu", "v4l2emu.testing", "v4l2emu.testing.pytest_plugin"}
"""
    assert "1 passed" in users_suite(tmp_path, source, "-p", "no:cacheprovider")
