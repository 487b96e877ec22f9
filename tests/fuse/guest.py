"""What holds for CUSE alone. test_cuse.py runs this in the guest."""

import os
import re
import select
import stat
import subprocess

import pytest

import v4l2kit
from support import serving
from support.static_client import blocked
from support.tools import ROOT


def compliance_failures_in_the_manual():
    section = (ROOT / "docs/ways-in.md").read_text().partition("### v4l2-compliance")[2]
    return re.findall(r"^\| `(.+?)` \|", section.partition("\n#")[0], re.MULTILINE)


def test_the_nodes_are_private_character_devices(server):
    status = server.hdmi.stat()
    assert str(server.hdmi) == "/dev/video0"
    assert (status.st_mode, os.major(status.st_rdev)) == (stat.S_IFCHR | 0o600, 81)


def test_v4l2_ctl_accepts_the_node(server):
    line = ["v4l2-ctl", "-d", server.webcam, "--info", "--stream-user", "--stream-count=2"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    assert "Emulated USB webcam" in done.stdout and done.stderr.count("<") == 2


@pytest.mark.timeout(400)
def test_compliance_fails_only_for_want_of_mmap(server):
    server.control.unplug(server.hdmi.name)
    server.control.replug(server.hdmi.name)
    server.control.set_signal("720x576p50", node=server.hdmi.name)
    with v4l2kit.open(server.hdmi) as hdmi:
        hdmi.set_dv_timings("720x576p50")
    line = ["v4l2-compliance", "-d", server.hdmi, "--streaming=3", "--no-progress"]
    report = subprocess.run(line, capture_output=True, text=True).stdout
    print(report)
    assert re.findall(r"test (.+): FAIL", report) == compliance_failures_in_the_manual()
    assert {"read/write", "USERPTR (select)"} <= {*re.findall(r"test (.+): OK$", report, re.M)}


@pytest.mark.timeout(400)
def test_a_second_server_takes_free_numbers_and_its_death_frees_them(server, client):
    taken = max(int(node.name[5:]) for node in v4l2kit.list_nodes() if "video" in node.name)
    with serving.serve("uvc-webcam", None, options=["--allow-other"]) as second:
        node = second.nodes[0]
        assert (node.name, stat.S_IMODE(node.stat().st_mode)) == (f"video{taken + 1}", 0o666)
        with blocked(client, "wait", node) as waiting, blocked(client, "poll", node) as polling:
            second.process.kill()
            assert int(waiting.stdout.read()) != 0
            assert int(polling.stdout.read()) == select.POLLERR
        second.process.wait()
        assert not node.exists()
