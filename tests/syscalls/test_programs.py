"""Go, shells, the tools of V4L2, and the commands of v4l2emu itself."""

import json
import os
import re
import subprocess
import zlib
from pathlib import Path

import pytest

from support.intercepting import OPTIONS, as_a_user, run_as_a_user
from support.running import python_line, run, run_line
from support.tools import V4L2EMU, missing, need, need_module
from v4l2emu import Emulator, VirtualClock


@pytest.fixture(scope="module")
def go_client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("go")

    def build(cgo):
        (folder / "client.go").write_bytes(Path(__file__).with_name("client.go").read_bytes())
        (folder / "cgo.go").write_text('package main\nimport "C"\n')
        sources = ["client.go", "cgo.go"][: 1 + cgo]
        environment = os.environ | {"CGO_ENABLED": f"{cgo:d}", "GOCACHE": str(folder / "cache")}
        line = [need("go"), "build", "-ldflags=-s -w", "-o", "client", *sources]
        subprocess.run(line, cwd=folder, env=environment, check=True)
        return folder / "client"

    return build


@pytest.mark.parametrize("cgo", [False, True])
def test_a_go_program_captures_with_no_option_and_no_rights(go_client, cgo):
    line = [*as_a_user(), *run_line("uvc-webcam", [go_client(cgo)])]
    done = subprocess.run(line, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    lines = done.stdout.splitlines()
    assert lines[:2] == [f"/dev/video{n} Dc--------- Emulated USB webcam" for n in (0, 1)]
    with Emulator("uvc-webcam", clock=VirtualClock()) as card, card.open().capture() as frames:
        for sequence, checksum in (map(int, line.split()) for line in lines[2:]):
            frame = next(frame for frame in frames if frame.sequence >= sequence)
            assert (frame.sequence, zlib.crc32(frame.data)) == (sequence, checksum)
    assert len(lines) == 12


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("echo /dev/video[01]", "/dev/video0 /dev/video1"),
        ("test -c /dev/video0 -a -w /dev/video0 -a ! -x /dev/video0 && echo yes", "yes"),
        ("cd /dev && stat -c '%F %t:%T' video1", "character special file 51:1"),
        ("find /dev -maxdepth 1 -type c -name 'video[01]' | sort", "/dev/video0\n/dev/video1"),
        ("ls -l /dev/video1 | cut -c1-10", "crw-rw----"),
        ("cat /sys/class/video4linux/video[01]/dev", "81:0\n81:1"),
        ("ls /sys/class/video4linux/video0/device/../ | grep -c v4l2emu", "2"),
        ("realpath /dev/v4l/by-id/*-index0", "/dev/video1"),
        ("dd if=/dev/video0 bs=8M count=2 status=none | wc -c", str(2 * 1920 * 1080 * 2)),
        ("od -An -N64 -v -tx1 < /dev/video0 | wc -w", "64"),
        ("exec 5< /dev/video0; head -c 9 /dev/fd/5 | wc -c; readlink /dev/fd/5", "9\n/dev/video0"),
        ("ln -s /dev a; ln -s a/video0 b; head -c 3 b | wc -c; realpath b", "3\n/dev/video0"),
        ("mkdir dev; echo mine > dev/video0; cat dev/video0; ls dev", "mine\nvideo0"),
        ("ln -s loop loop; test -e loop || echo no", "no"),
        ("test -w /sys/class/video4linux/video0/name || echo no", "no"),
        ("stat -fc %T /sys/class/video4linux/video0/name", "sysfs"),
        ("flock /dev/video0 flock -n /dev/video0 true || echo excluded", "excluded"),
        ("env -i head -c 3 /dev/video0 | wc -c", "3"),
    ],
)
def test_a_shell_treats_a_node_as_a_device(served, tmp_path, script, expected):
    assert served("sh", "-c", script, cwd=tmp_path).strip() == expected


def test_libudev_lists_the_cards(served):
    need_module("pyudev")
    lists = """
        import pyudev
        for device in pyudev.Context().list_devices(subsystem="video4linux"):
            print(device.device_node, device.properties.get("ID_V4L_PRODUCT"))
    """
    assert "/dev/video1 Emulated USB webcam\n" in served(*python_line(lists))


@pytest.mark.realtime
def test_v4l2_compliance_passes_for_a_user_without_rights():
    for _ in range(5):  # A tool that the machine holds up misses a frame, as on hardware.
        report = run_as_a_user("hdmi-capture", [need("v4l2-compliance"), "-s5"]).stdout
        if "got sequence number" not in report:
            break
    assert re.search(r": (\d\d+), Succeeded: \1, Failed: 0, Warnings: 0$", report, re.M), report
    passed = re.findall(r"test (.*): OK$", report, re.M)
    assert {"read/write", "MMAP (epoll)", "USERPTR (select)", "blocking wait"} <= {*passed}


def test_media_ctl_sees_what_it_sees_under_the_preload():
    command = [need("media-ctl"), "-p"]
    graph = run("vimc", command, options=OPTIONS).stdout
    assert "/dev/v4l-subdev0" in graph and graph == run("vimc", command).stdout


def test_what_a_program_writes_in_a_mapping_reaches_the_output(tmp_path):
    frames = os.urandom(1920 * 1080 * 2) * 6
    (tmp_path / "frames").write_bytes(frames)
    command = [need("v4l2-ctl"), "--stream-out-mmap", "--stream-from=frames"]
    options = [*OPTIONS, "--unpaced", "--save", "video0=saved"]
    run("hdmi-output", command, options=options, cwd=tmp_path)
    saved = (tmp_path / "saved").read_bytes()
    assert saved and frames.startswith(saved)


def test_ctl_unplugs_a_card_under_a_waiting_program_and_plugs_it_in_again():
    waits = """
        import os, select, stat, subprocess, sys
        def ctl(verb):
            return subprocess.Popen([sys.executable, "-m", "v4l2emu", "ctl", verb])
        poll, fd = select.poll(), os.open("/dev/video0", os.O_RDWR)
        poll.register(fd, select.POLLPRI)
        with ctl("unplug"):
            assert poll.poll()[0][1] & select.POLLHUP
        assert not os.path.exists("/dev/video0") and stat.S_ISCHR(os.fstat(fd).st_mode)
        os.close(fd)
        ctl("replug").wait()
        print(len(os.read(os.open("/dev/video0", os.O_RDONLY), 5)))
    """
    assert run("hdmi-capture", python_line(waits), options=OPTIONS).stdout.endswith("5\n")


def test_a_scenario_applies_and_the_calls_are_shown(static):
    rule = json.dumps({"version": 1, "rules": [{"when": {"call": "mmap"}, "do": {"fail": "EIO"}}]})
    options = ["-v", "--scenario", rule]
    done = run("hdmi-capture", [static, "capturer"], options=options, check=False)
    assert "MAP_FAILED (errno: Input/output error)" in done.stderr
    assert re.search(r"REQBUFS 2 MMAP.*mmap .*EIO.*close", done.stderr, re.DOTALL)


def test_a_static_program_is_recorded_and_replayed(static, tmp_path):
    file, command = tmp_path / "calls.jsonl", ["--", static, "capturer"]
    record = [*V4L2EMU, "record", "/dev/video0", "--pictures", "-o", file, *command]
    assert run("hdmi-capture", record).stdout == "captured\n"
    again = subprocess.run([*V4L2EMU, "replay", file, *command], capture_output=True, text=True)
    assert again.stdout == "captured\n" and "v4l2emu:" not in again.stderr


def test_the_cards_hide_those_of_an_outer_run():
    names = ["sh", "-c", "cat /sys/class/video4linux/video0/name; ls /dev | grep -c '^video0$'"]
    inner = run_line("uvc-webcam", names, OPTIONS)
    assert run("hdmi-capture", inner).stdout == "Emulated USB webcam\n1\n"


ACCESS_AND_OPEN = """
    import os
    for mode, flags in ((os.R_OK, os.O_RDONLY), (os.W_OK, os.O_WRONLY), (6, os.O_RDWR)):
        try:
            opened = os.open("/dev/video0", flags) >= 0
        except PermissionError:
            opened = False
        asked = {os.access("/dev/video0", mode, effective_ids=each) for each in (False, True)}
        assert asked == {opened}
        print("ny"[opened], end="")
"""


@pytest.mark.parametrize("way", ["preload", "syscalls"])
def test_access_agrees_with_open_about_the_permissions(tmp_path, way):
    model = {"version": 1, "card": "Camera", "formats": [{"fourcc": "YUYV", "sizes": ["160x120"]}]}
    (tmp_path / "model.json").write_text(json.dumps(model | {"permissions": {"mode": "0460"}}))
    bare = [] if os.geteuid() else [need("setpriv"), "--bounding-set=-all", "--inh-caps=-all"]
    command = [*bare, *python_line(ACCESS_AND_OPEN)]
    assert run(tmp_path / "model.json", command, options=["--intercept", way]).stdout == "ynn"


@pytest.mark.parametrize("way", ["preload", "syscalls"])
def test_a_rule_fails_access_as_it_fails_open_but_the_node_is_still_there(way):
    command = python_line(ACCESS_AND_OPEN + '    assert os.access("/dev/video0", os.F_OK)')
    options = ["--intercept", way, "--scenario", "no-permission"]
    assert run("hdmi-capture", command, options=options).stdout == "nnn"


def test_another_user_gets_in_only_if_that_is_allowed():
    if os.geteuid():
        missing("root, to act as other users")
    other = [need("setpriv"), "--reuid=65534", "--regid=44", "--clear-groups", "head", "-c3"]
    command = ["sh", "-c", '"$@" /dev/video0 | wc -c', "sh", *other]
    assert run("hdmi-capture", command, options=[*OPTIONS, "--allow-other"]).stdout == "3\n"
    assert "Permission denied" in run("hdmi-capture", command, options=OPTIONS).stderr
