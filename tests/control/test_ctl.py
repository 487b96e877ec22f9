"""`v4l2emu ctl` and `v4l2emu.connect`."""

import json
import os
import socket
import subprocess
from fractions import Fraction

import pytest

import v4l2emu
from support.running import emulator
from support.tools import V4L2EMU, need
from v4l2kit.timings import cvt

CTL = [*V4L2EMU, "ctl"]


@pytest.fixture
def running():
    with emulator(["hdmi-capture", "analog-grabber"]) as started:
        yield started


def test_ctl_shows_every_node(running):
    blocks = running.run(CTL).stdout.split("\n\n")
    assert [block.splitlines()[0] for block in blocks] == ["node: video0", "node: video1"]
    assert "signal: 1920x1080p60\n" in blocks[0]
    assert "format: YUYV 720x576\n" in blocks[1]
    [state] = json.loads(running.run([*CTL, "state", "--json", "-d", "video1"]).stdout)
    assert (state["signal"], state["frame_rate"]) == ("PAL", "25")


def test_a_program_sees_the_signal_that_ctl_sets(running):
    running.run([*CTL, "signal", "1280x720p50"])
    running.run([*CTL, "signal", "NTSC", "-d", "/dev/video1"])
    assert "Active width: 1280" in running.run([need("v4l2-ctl"), "--query-dv-timings"]).stdout
    assert "NTSC" in running.run(["v4l2-ctl", "-d1", "--get-detected-standard"]).stdout


def test_ctl_unplugs_and_replugs_one_card(running):
    nodes = ["sh", "-c", "echo /dev/video[01]"]
    running.run([*CTL, "unplug"])
    assert running.run(nodes).stdout.split() == ["/dev/video1"]
    running.run([*CTL, "replug"])
    assert running.run(nodes).stdout.split() == ["/dev/video0", "/dev/video1"]


def test_ctl_injects_a_rule_and_clears_it(running):
    running.run([*CTL, "inject", '{"when": {"call": "G_FMT"}, "do": {"answer": {"pix.width": 7}}}'])
    assert " 7/1080" in running.run([need("v4l2-ctl"), "-V"]).stdout
    running.run([*CTL, "clear"])
    assert " 1920/1080" in running.run(["v4l2-ctl", "-V"]).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["signal", "1280x720p5"], "did you mean '1280x720p50'"),
        (["unplug", "-d", "video9"], "there is no node 'video9'"),
        (["inject", "{oops"], "line 1, column 2"),
        (["picture", "/absent.png"], "/absent.png: No such file"),
        (["--pid", "1"], "process 1 is no emulator"),
    ],
)
def test_a_mistake_gets_a_message_and_no_traceback(running, words, message):
    done = running.run([*CTL, *words], check=False)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (1, True, False)


def test_python_reaches_an_emulator_by_its_process_id(running):
    remote = v4l2emu.connect(running.process.pid)
    with v4l2emu.Emulator("hdmi-capture", "analog-grabber") as local:
        for each in (remote, local):
            each.set_signal(cvt(1600, 900, 60))
            each.inject("no-parm", node="video1")
        assert remote.states() == local.states()
    assert remote.state().frame_rate == Fraction(60)
    assert "Pixelclock: 118250000" in running.run([need("v4l2-ctl"), "--query-dv-timings"]).stdout


def test_several_emulators_have_to_be_told_apart(running, monkeypatch):
    monkeypatch.delenv("V4L2EMU_CONTROL", raising=False)
    with emulator("uvc-webcam") as other:
        with pytest.raises(ValueError, match=f"choose by process id: .*{other.process.pid}"):
            v4l2emu.connect()
        assert "webcam" in other.run(CTL).stdout
        remote = v4l2emu.connect(other.process.pid)
    with pytest.raises(ValueError, match="has ended"):
        remote.state()


@pytest.mark.parametrize("request_", [b"", b"\xff", b'["close", {}]', b"[" * 100_000])
def test_rubbish_and_silence_on_the_socket_hold_up_nobody(running, request_):
    address = "\0" + running.environment["V4L2EMU_CONTROL"]
    with socket.socket(socket.AF_UNIX) as silent, socket.socket(socket.AF_UNIX) as rude:
        silent.connect(address)
        rude.connect(address)
        rude.sendall(request_)
        rude.shutdown(socket.SHUT_WR)
        assert "not a request" in json.loads(rude.recv(1000))["refused"]
        assert v4l2emu.connect(running.process.pid).nodes == ("video0", "video1")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
def test_another_user_is_refused(running):
    speak = (
        'socket(S, AF_UNIX, SOCK_STREAM, 0); connect(S, pack_sockaddr_un("\\0$ARGV[0]")) or die;'
        'syswrite(S, q(["unplug", {"node": null}])); shutdown(S, 1); print scalar <S>'
    )
    address = running.environment["V4L2EMU_CONTROL"]
    line = [need("perl"), "-MSocket", "-e", f"$SIG{{PIPE}} = 'IGNORE'; {speak}", address]
    done = subprocess.run(line, user=65534, cwd="/", capture_output=True, text=True, check=True)
    assert "belongs to another user" in done.stdout
    assert v4l2emu.connect(running.process.pid).nodes == ("video0", "video1")
