"""What a running program sees when a card comes or goes."""

import grp
import json
import os
import subprocess

import pytest

import v4l2emu
from support.bench import model
from support.running import emulator, eventually, python_line, run, run_line
from support.tools import V4L2EMU, missing, need

LISTENING = """
    import contextlib, os, select, socket, struct, sys, v4l2emu

    def listen(group):
        listener = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, 15)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_PASSCRED, 1)
        listener.bind((0, group))
        listener.settimeout(20)
        return listener

    def heard(listener):
        while True:
            message, control, _, (port, group) = listener.recvmsg(8192, 64)
            assert struct.unpack("iII", control[0][2])[1] == 0
            assert (group, port > 0) == ((2, True) if message[:7] == b"libudev" else (1, False))
            words = (message[40:] if group == 2 else message).decode().split("\\0")
            event = dict(word.split("=", 1) for word in words if "=" in word)
            if "v4l2emu" in event["DEVPATH"]:
                yield event["ACTION"], os.path.basename(event["DEVPATH"])
"""


@pytest.fixture
def own_network():
    """The start of a command line. What is sent on netlink there reaches nobody else."""
    line = [need("unshare"), "--map-root-user", "--net"]
    if subprocess.run([*line, *python_line("")], capture_output=True).returncode:
        missing("a system that allows user and network namespaces")
    return line


def test_the_kernel_and_udev_announce_parents_first_and_remove_them_last():
    source = """
    listeners = listen(1), listen(2)
    v4l2emu.connect().inject({"version": 1, "rules": [{"do": {"unplug": True}},
                                                      {"do": {"replug": True}}]})
    for events in map(heard, listeners):
        all_of_them = [next(events) for _ in range(18)]
        print(*(name for action, name in all_of_them if action in ("add", "remove")))
    """
    come = ["100-1", "100-1:1.0", "100-1:1.1", "video0", "video1", "media0"]
    said = run("uvc-webcam", python_line(LISTENING + source)).stdout
    assert said.split() == [*reversed(come), *come] * 2


def test_real_events_flow_beside_ours_and_after_the_emulator_has_ended(own_network):
    source = """
    def send(name):
        body = f"ACTION=change\\0DEVPATH=/v4l2emu/{name}\\0".encode()
        with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, 15) as sender:
            # The group gets it. The port must be named too, and nobody has that one.
            with contextlib.suppress(ConnectionRefusedError):
                sender.sendto(b"libudev\\0".ljust(40) + body, (1 << 30, 2))

    listener = listen(2)
    events = heard(listener)
    send("first")
    print(*next(events))
    v4l2emu.connect().unplug()
    print(*next(events), flush=True)
    if not os.fork():
        listener.setblocking(False)
        while listener.getsockopt(socket.SOL_SOCKET, socket.SO_DOMAIN) != socket.AF_NETLINK:
            with contextlib.suppress(BlockingIOError):
                select.select([listener], [], []), listener.recv(8192)
        send("second")
        print(*next(events))
    """
    line = run_line("hdmi-capture", python_line(LISTENING + source))
    done = subprocess.run([*own_network, *line], capture_output=True, text=True, timeout=60)
    assert (done.stdout, done.stderr) == ("change first\nremove video0\nchange second\n", "")


def test_a_listener_hears_the_cards_of_an_enclosing_run_too():
    source = """
    from v4l2emu.testing.remote import RemoteEmulator
    events = heard(listen(2))
    RemoteEmulator(sys.argv[1]).add("hdmi-capture")
    v4l2emu.connect().unplug()
    print(*[name for _, name in (next(events) for _ in range(4)) if "video" in name])
    print(*sorted(os.listdir("/sys/class/video4linux")))
    """
    with emulator("hdmi-capture") as outer:
        command = python_line(LISTENING + source, outer.environment["V4L2EMU_CONTROL"])
        said = outer.run(run_line("hdmi-capture", command, ["--first-node=5"])).stdout
    assert said == "video1 video5\nvideo0 video1\n"


def test_a_listener_that_has_gone_leaves_no_descriptor_in_the_server():
    with emulator("hdmi-capture") as running:
        descriptors = f"/proc/{running.process.pid}/fd"
        running.run(python_line(LISTENING + "    [listen(2) for _ in range(100)]"))
        eventually(lambda: len(os.listdir(descriptors)) < 50)


def test_inotify_reports_nodes_and_links_as_they_go_and_come():
    source = """
        import ctypes, os, struct, v4l2emu
        libc = ctypes.CDLL(None)
        fd = libc.inotify_init()
        signs = {0x100: "+", 0x200: "-"}
        folders = {libc.inotify_add_watch(fd, path, sum(signs)): path.decode()
                   for path in (b"/dev", b"/dev/v4l/by-id")}
        held = os.open("/dev/video0", os.O_RDWR)
        v4l2emu.connect().unplug()
        v4l2emu.connect().replug(renumber=True)
        events = os.read(fd, 65536)
        while events:
            watch, mask, _, size = struct.unpack_from("iIII", events)
            name, events = events[16 : 16 + size].rstrip(b"\\0").decode(), events[16 + size :]
            if "video" in name:
                print(f"{signs[mask]}{folders[watch]}/{name}")
    """
    link = "/dev/v4l/by-id/usb-1209_0001-video-index0"
    with v4l2emu.Runner(model(usb={})) as runner:
        done = runner.run(python_line(source))
    assert done.stdout.split() == [f"-{link}", "-/dev/video0", "+/dev/video1", f"+{link}"]


def test_a_program_that_is_already_running_uses_an_added_card():
    source = """
        import glob, os, subprocess, sys, v4l2kit
        assert "media7" not in os.listdir("/dev")
        print(subprocess.check_output(sys.argv[1:], text=True).split())
        assert "media7" in os.listdir("/dev") and "media7" in os.listdir("/sys/bus/media/devices")
        [link] = glob.glob("/dev/v4l/by-id/usb-v4l2emu*index0")
        with v4l2kit.open(link) as camera, camera.capture() as frames:
            print(os.path.realpath(link), next(frames).sequence)
        print(open("/sys/class/video4linux/video8/device/../idVendor").read())
    """
    command = python_line(source, *V4L2EMU, "ctl", "add", "uvc-webcam")
    said = run("hdmi-capture", command, options=["--first-node=7"]).stdout
    assert said == "['video8', 'video9', 'media7']\n/dev/video8 0\n1209\n\n"


def test_a_node_has_the_mode_and_the_group_of_its_model(tmp_path):
    group = grp.getgrgid(1 if os.geteuid() == 0 else max([os.getegid(), *os.getgroups()]))
    permissions = {"mode": "0640", "group": group.gr_name}
    (tmp_path / "a.json").write_text(json.dumps(model(permissions=permissions)))
    (tmp_path / "b.json").write_text(json.dumps(model(permissions={"group": "no-such-group"})))
    command = ["stat", "-c", "%a %g", "/dev/video0", "/dev/video1"]
    said = run([tmp_path / "a.json", tmp_path / "b.json"], command).stdout
    assert said == f"640 {group.gr_gid}\n660 {os.getegid()}\n"


def test_a_link_with_any_name_is_served():
    with v4l2emu.Runner("hdmi-capture") as runner:
        runner.add(model(usb={"manufacturer": "@a =1:2", "product_name": "Caméra ../#1"}))
        link = "/dev/v4l/by-id/usb-@a_=1:2_Caméra_.._#1-video-index0"
        assert runner.run(["stat", "-Lc", "%t:%T", link]).stdout == "51:1\n"
