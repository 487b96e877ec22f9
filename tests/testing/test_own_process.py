"""The fixture v4l2_system, in a user's own suite."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from support.tools import ROOT, need_module

SUITE = """
import os, subprocess
import av, cv2, pytest, v4l2emu
from linuxpy.video.device import Device

pytestmark = pytest.mark.v4l2("uvc-webcam", paced=False)
HOST = sorted(name for name in os.listdir("/dev") if name.startswith("video"))
OPEN = []

@pytest.mark.parametrize("round", range(2))
def test_opencv(v4l2_system, round):
    assert v4l2_system.trace == ()
    camera = cv2.VideoCapture(0)
    assert [v4l2emu.frame_number(camera.read()[1]) for _ in range(3)] == [1, 2, 3]
    assert "STREAMON" in [call.call for call in v4l2_system.trace] and v4l2_system.advice == ()
    assert subprocess.run(["test", "-c", "/dev/video0"]).returncode == 0
    v4l2_system.unplug()
    assert not camera.read()[0] and not os.path.exists("/dev/video0")

@pytest.mark.v4l2("hdmi-capture", paced=False)
def test_pyav(v4l2_system):
    with av.open("/dev/video0", format="v4l2") as camera:
        frame = next(camera.decode(video=0))
        assert (frame.height, v4l2emu.frame_number(frame)) == (1080, 0)

def test_linuxpy_and_a_card_that_comes_later(v4l2_system):
    added = v4l2_system.add("analog-grabber")[0]
    with Device(f"/dev/{added}") as device:
        assert "analog" in device.info.card

def test_a_function_is_called_while_opencv_waits(v4l2_system):
    import numpy
    v4l2_system.set_picture(lambda number: numpy.full((2, 2), 80 * number, "uint8"))
    camera = cv2.VideoCapture(0)
    assert [round(camera.read()[1].mean() / 80) for _ in range(3)] == [1, 2, 3]

@pytest.mark.parametrize("round", range(3))
def test_no_descriptor_is_left_behind(v4l2_system, round):
    OPEN.append(len(os.listdir("/proc/self/fd")))
    assert cv2.VideoCapture(0).isOpened() and OPEN[-1] <= OPEN[0]

def test_others_see_the_machine_as_it_is():
    assert sorted(name for name in os.listdir("/dev") if name.startswith("video")) == HOST
    assert "V4L2EMU_GRAFTS" not in os.environ
"""
TINY = "import os\ndef test_it(v4l2_system):\n    assert os.path.exists('/dev/video0')\n"


def outcome(folder, source, *options, **environment):
    (folder / "test_users.py").write_text(source)
    line = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *options]
    env = os.environ | environment
    return subprocess.run(line, cwd=folder, env=env, capture_output=True, text=True).stdout


@pytest.mark.parametrize("workers", ["-n0", "-n2"])
def test_libraries_in_the_process_see_new_cards_in_each_test(tmp_path, workers):
    for module in "av", "cv2", "linuxpy":
        need_module(module)
    assert "9 passed" in (said := outcome(tmp_path, SUITE, "--v4l2", workers)), said


def test_a_setting_switches_it_on_and_without_one_the_fixture_says_so(tmp_path):
    said = outcome(tmp_path, TINY)
    assert "1 error" in said and "run pytest with --v4l2" in said
    (tmp_path / "pyproject.toml").write_text("[tool.pytest.ini_options]\nv4l2 = true\n")
    assert "1 passed" in outcome(tmp_path, TINY)


def test_it_works_from_a_folder_with_a_space_and_says_if_the_shim_is_missing(tmp_path):
    package = shutil.copytree(ROOT / "emulator/v4l2emu", tmp_path / "my site/v4l2emu")
    shutil.copytree(ROOT / "devices", package / "devices")
    options = "--v4l2", "test_users.py"
    assert "1 passed" in outcome(tmp_path, TINY, *options, PYTHONPATH=str(package.parent))
    (package / "serve/preload/libv4l2emu-shim.so").unlink()
    assert "shim was not built" in outcome(tmp_path, TINY, *options, PYTHONPATH=str(package.parent))


def test_the_test_that_opens_the_readme_passes(tmp_path):
    need_module("cv2")
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    assert len(example.splitlines()) <= 10
    assert "1 passed" in (said := outcome(tmp_path, example, "--v4l2")), said
