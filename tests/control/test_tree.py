"""`--control DIR`."""

import errno
import os
import stat

import pytest

import v4l2emu
from support.running import emulator, run
from support.serving import need_fuse
from support.tools import need, need_module


@pytest.fixture
def tree(tmp_path):
    need_module("pyfuse3")
    need_fuse()
    return tmp_path / "control"


def test_a_shell_reads_the_state_and_changes_the_signal(tree):
    script = "cat $0/video0/state; echo 1280x720p50 > $0/video0/signal; v4l2-ctl --query-dv-timings"
    need("v4l2-ctl")
    shown = run("hdmi-capture", ["sh", "-ec", script, tree], options=["--control", tree]).stdout
    assert "signal: 1920x1080p60" in shown
    assert "Active width: 1280" in shown
    assert not tree.exists()


def test_the_tree_and_the_python_api_are_views_of_one_state(tree):
    with emulator(["hdmi-capture", "uvc-webcam"], options=["--control", tree]) as running:
        remote = v4l2emu.connect(running.process.pid)
        assert sorted(os.listdir(tree)) == ["media0", "video0", "video1", "video2"]
        remote.set_signal("no-lock")
        assert (tree / "video0/signal").read_text() == "no-lock\n"
        (tree / "video1/plugged").write_text("0\n")
        (tree / "video0/faults").write_text("no-parm\n")
        assert (remote.nodes, remote.state().faults) == (("video0",), ("no-parm: rules[0]",))
        (tree / "video0/faults").write_text("none\n")
        assert (tree / "video0/faults").read_text() == ""
        assert remote.add("analog-grabber") == ("video3",)
        assert (tree / "video3/signal").read_text() == "PAL\n"
        assert not stat.S_IMODE(tree.stat().st_mode) & 0o077


def test_a_bad_value_is_einval_and_the_emulator_says_why(tree):
    script = "echo nolock > $0/video0/signal"
    done = run(
        "hdmi-capture", ["bash", "-c", script, tree], options=["--control", tree], check=False
    )
    assert os.strerror(errno.EINVAL) in done.stderr
    assert "did you mean 'no-lock'" in done.stderr


def test_a_folder_with_files_is_not_hidden(tree):
    tree.mkdir()
    (tree / "mine").write_text("")
    done = run("hdmi-capture", ["true"], options=["--control", tree], check=False)
    assert (done.returncode, "is not empty" in done.stderr) == (1, True)
    assert "Traceback" not in done.stderr


def test_the_mount_of_a_killed_emulator_is_recovered(tree):
    need("fusermount3")
    options = ["--control", tree]
    run("hdmi-capture", ["sh", "-c", "kill -9 $PPID"], options=options, check=False)
    with pytest.raises(OSError, match=os.strerror(errno.ENOTCONN)):
        os.listdir(tree)
    assert run("hdmi-capture", ["cat", tree / "video0/plugged"], options=options).stdout == "1\n"
    assert not os.path.ismount(tree)


def test_without_pyfuse3_the_message_names_the_extra(tmp_path):
    (tmp_path / "pyfuse3.py").write_text("raise ImportError")
    hidden = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = run(
        "hdmi-capture", ["true"], options=["--control", tmp_path / "c"], env=hidden, check=False
    )
    assert (done.returncode, "'control' extra" in done.stderr) == (1, True)
