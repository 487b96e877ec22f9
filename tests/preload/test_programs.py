"""Shells, core utilities and Python, which reach the nodes in more ways than V4L2 programs do."""

import random
import re

import pytest

from support.running import emulator, python_line, run
from support.tools import need

FRAME = 1920 * 1080 * 2


@pytest.fixture(scope="module")
def cards():
    with emulator(["hdmi-capture", "uvc-webcam"]) as running:
        yield running


@pytest.mark.parametrize("shell", ["sh", "bash"])
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("echo /dev/video[01]", "/dev/video0 /dev/video1"),
        ("test -c /dev/video0 -a -w /dev/video0 -a ! -x /dev/video0 && echo yes", "yes"),
        ("cd /dev && stat -c '%F %t:%T' video1", "character special file 51:1"),
        ("find /dev -maxdepth 1 -type c -name 'video[01]' | sort", "/dev/video0\n/dev/video1"),
        ("cd /sys/class/video4linux/video1 && cat dev ./index", "81:1\n0"),
        ("cat /sys/class/video4linux/video[01]/dev", "81:0\n81:1"),
        ("cat /dev/video0 | head -c 5000000 | wc -c", "5000000"),
        ("dd if=/dev/video0 bs=8M count=2 status=none | wc -c", str(2 * FRAME)),
        ("head -c 100 < /dev/video0 | wc -c", "100"),
        ("od -An -N64 -v -tx1 < /dev/video0 | wc -w", "64"),
        ("exec 5< /dev/video0; head -c 9 /dev/fd/5 | wc -c; readlink /dev/fd/5", "9\n/dev/video0"),
        ("ln -s /dev/video0 a; ln -s a b; head -c 3 b | wc -c; realpath b", "3\n/dev/video0"),
        ("ln -s /dev/video0 c; : > c; env -u LD_PRELOAD test -f /dev/video0 || echo no", "no"),
        ("mkdir dev; echo mine > dev/video0; cat dev/video0; ls dev", "mine\nvideo0"),
        ("cd /sys/class/video4linux/video1 && env pwd | cut -d/ -f2,3", "sys/devices"),
        ('test "$(stat -fc %t /dev/video0)" = "$(stat -fc %t /dev)" && echo same', "same"),
        ("stat -fc %T /sys/class/video4linux/video0/name", "sysfs"),
        ("chgrp $(id -g) /dev/video1 && chmod 660 /dev/video1 && touch /dev/video1", ""),
        ("flock /dev/video0 flock -n /dev/video0 true || echo excluded", "excluded"),
        ("flock /dev/video0 flock -n /dev/video1 echo free", "free"),
        ("cat /dev/video1 2>&1 || true", "cat: /dev/video1: Invalid argument"),
        ("/bin/echo x 2>&1 > /dev/video0 || true", "/bin/echo: write error: Invalid argument"),
    ],
)
def test_shells_treat_a_node_as_a_device(cards, tmp_path, shell, script, expected):
    done = cards.run([need(shell), "-c", script], cwd=tmp_path, env={"LC_ALL": "C"})
    assert (done.stdout.strip(), done.stderr) == (expected, "")


def test_ls_shows_a_character_device(cards):
    for target in ("/dev/video1", "/dev"):
        done = cards.run(["ls", "-l", target])
        assert re.search(r"^crw-rw---- .* 81, +1 .*video1$", done.stdout, re.M) and not done.stderr


def test_python_finds_the_nodes_in_every_way(cards):
    finds = """
        import glob, os, pathlib
        nodes = {"video0", "video1"}
        for directory in ("/dev", "/dev/", "/sys/class/video4linux"):
            assert nodes <= set(os.listdir(directory))
            assert nodes <= set(os.listdir(os.open(directory, os.O_RDONLY)))
            assert nodes <= {path.name for path in pathlib.Path(directory).glob("video*")}
        assert "video4linux" in os.listdir("/sys/class")
        assert {"/dev/video0", "/dev/video1"} <= set(glob.glob("/dev/video*"))
        entry = next(entry for entry in os.scandir("/dev") if entry.name == "video1")
        assert entry.stat().st_rdev == os.makedev(81, 1) and not entry.is_file()
        assert pathlib.Path("/dev/video0").is_char_device()
        card = pathlib.Path("/sys/class/video4linux/video0/device").resolve(strict=True)
        print(*os.listdir(card / "video4linux"))
    """
    assert cards.run(python_line(finds)).stdout == "video0\n"


def test_python_event_loops_wait_for_frames(cards):
    waits = """
        import asyncio, os, trio
        fd = os.open("/dev/video0", os.O_RDWR | os.O_NONBLOCK)

        async def with_trio():
            for _ in range(3):
                await trio.lowlevel.wait_readable(fd)
                print(len(os.read(fd, 1 << 23)))

        async def with_asyncio():
            ready = asyncio.Event()
            asyncio.get_running_loop().add_reader(fd, ready.set)
            await ready.wait()
            print(len(os.read(fd, 1 << 23)))

        trio.run(with_trio)
        asyncio.run(with_asyncio())
    """
    assert cards.run(python_line(waits)).stdout.split() == [str(FRAME)] * 4


def test_trio_waits_for_an_event_through_an_epoll_set_of_its_own(cards):
    waits = """
        import os, select, subprocess, sys, trio, fcntl, struct
        SUBSCRIBE_EVENT, CONTROL_EVENT, BRIGHTNESS = 0x4020565A, 3, 0x980900
        fd = os.open("/dev/video0", os.O_RDWR)
        fcntl.ioctl(fd, SUBSCRIBE_EVENT, struct.pack("II24x", CONTROL_EVENT, BRIGHTNESS))
        epoll = select.epoll()
        epoll.register(fd, select.EPOLLPRI)

        async def main():
            with trio.move_on_after(0.1):
                await trio.lowlevel.wait_readable(epoll)
                print("too early")
            with subprocess.Popen([sys.argv[1], "--set-ctrl=brightness=3"]):
                await trio.lowlevel.wait_readable(epoll)
            print(epoll.poll(0) == [(fd, select.EPOLLPRI)])

        trio.run(main)
    """
    assert cards.run(python_line(waits, need("v4l2-ctl"))).stdout == "True\n"


def test_v4l2_ctl_lists_the_cards_and_streams_through_libv4l2(cards, tmp_path):
    control = need("v4l2-ctl")
    assert {"/dev/video0", "/dev/video1"} <= {
        *cards.run([control, "--list-devices"]).stdout.split()
    }
    frames = tmp_path / "frames"
    cards.run([control, "-w", "--stream-mmap", "--stream-count=2", f"--stream-to={frames}"])
    assert frames.stat().st_size == 2 * FRAME


def test_every_kind_of_node_is_listed_and_known_by_its_number():
    identifies = """
        import os
        for name in sorted(os.listdir("/sys/class/video4linux")):
            number = os.fstat(os.open(f"/dev/{name}", os.O_RDWR)).st_rdev
            with open(f"/sys/dev/char/{os.major(number)}:{os.minor(number)}/uevent") as file:
                assert f"DEVNAME={name}" in file.read().split()
            print(name)
    """
    listed = run(["csi-bridge", "sdr-transceiver"], python_line(identifies)).stdout.split()
    assert {"video0", "v4l-subdev0", "swradio0"} <= set(listed)


@pytest.mark.parametrize(
    "script",
    [
        "cat frames > /dev/video0",
        "dd if=frames of=/dev/video0 bs=30000",
        "tee /dev/video0 < frames > /dev/null",
        "v4l2-ctl --stream-out-user --stream-from=frames",
    ],
)
def test_what_a_program_sends_to_an_output_arrives_whole(tmp_path, script):
    need(script.split()[0])
    frames = random.Random(1).randbytes(FRAME) * 6
    (tmp_path / "frames").write_bytes(frames)
    options = ["--unpaced", "--save", "video0=saved"]
    run("hdmi-output", ["sh", "-c", script], options=options, cwd=tmp_path)
    saved = (tmp_path / "saved").read_bytes()
    assert len(saved) >= FRAME and frames.startswith(saved)
