"""Debian's v4l2-compliance, with its streaming tests, on the nodes of the 5.15 models."""

import re

import pytest

from support.running import run
from support.tools import need
from v4l2emu.core.machine.machine import Machine
from v4l2emu.model.card import Kernel
from v4l2emu.model.load import bundled_names, load_model
from v4l2emu.model.node import Io

pytestmark = pytest.mark.realtime

_STREAMING_TESTS = {
    Io.READ_WRITE: "read/write",
    Io.MMAP: "MMAP (epoll)",
    Io.USERPTR: "USERPTR (select)",
}


def _nodes():
    for name in bundled_names():
        if (model := load_model(name)).kernel is Kernel.V5_15 and name != "loopback":
            for node in Machine([model], now=0).nodes if not model.behaves_like else ():
                yield pytest.param(name, node.name, node.io, id=f"{name}-{node.name}")


@pytest.mark.parametrize(("model", "node", "io"), list(_nodes()))
def test_a_bundled_model_has_no_failure_and_no_warning(model, node, io):
    command = [need("v4l2-compliance"), "-d", f"/dev/{node}", "-s5"]
    # A tool that the machine holds up misses a frame, as on hardware. Only that earns another try.
    for _ in range(5):
        done = run(model, command, check=False, timeout=110)
        report = done.stdout
        complaints = re.findall(r"(?:fail|warn):.*", report)
        if not complaints or not all("got sequence number" in each for each in complaints):
            break
    if model == "usbtv007":  # As the kernel's usbtv, it has controls and no events for them.
        assert all("subscribe event for control" in each for each in complaints), report
        assert re.search(r"Succeeded: \d\d+, Failed: 2, Warnings: 0$", report, re.M), report
        return
    assert complaints == [], report
    assert re.search(r": (\d\d+), Succeeded: \1, Failed: 0, Warnings: 0$", report, re.M), report
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    # A test that the node does not support counts as a success, but says so after its OK.
    passed = re.findall(r"test (.*): OK$", report, re.M)
    assert {name for method, name in _STREAMING_TESTS.items() if method in io} <= {*passed}


# What the same command complains of on the kernel's own uvcvideo.
_OF_UVCVIDEO = {
    "video": [
        "fail: s_ctrl returned an error (13)",
        "fail: s_ext_ctrls returned an error (13)",
        "warn: Could not set fmt2",
        "fail: check_0(crbufs.reserved, sizeof(crbufs.reserved))",
        *["fail: node->streamon(q.g_type()) != EINVAL"] * 3,
    ],
    "metadata": ["fail: check_0(crbufs.reserved, sizeof(crbufs.reserved))"],
    "media": [
        "fail: v2_entity_names_set.find(key) != v2_entity_names_set.end()",
        "fail: num_data_links != num_links",
    ],
}


@pytest.mark.parametrize(
    ("node", "options"), [("video", "-d0 -s5"), ("metadata", "-d1"), ("media", "-M0")]
)
def test_the_webcam_gets_the_complaints_that_the_real_driver_gets(node, options):
    command = [need("v4l2-compliance"), *options.split()]
    report = run("uvc-webcam", command, options=["--kernel=6.12"], check=False).stdout
    complaints = re.findall(r"(fail|warn): \S+: (?!got sequence number)(.*)", report)
    assert [": ".join(each) for each in complaints] == _OF_UVCVIDEO[node], report


def test_the_loopback_node_fails_only_for_having_two_sides_and_several_consumers():
    report = run("loopback", [need("v4l2-compliance")], check=False).stdout
    failed = {*re.findall(r"test (.*): FAIL$", report, re.M)}
    assert failed == {"VIDIOC_QUERYCAP", "VIDIOC_REQBUFS/CREATE_BUFS/QUERYBUF"}, report
