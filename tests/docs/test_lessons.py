"""The code of each lesson prints what the lesson says, with no call that only Linux has."""

import errno
import re
import shutil
import subprocess
import sys

import pytest

import v4l2kit
from support.rigs import TINY
from support.running import run
from support.tools import ROOT, need
from v4l2emu import Emulator, VirtualClock, frame_number

*LESSONS, IN_C = sorted((ROOT / "docs/lessons").glob("*.md"))
STEP = re.compile(r"```python\n(.*?)```\n```text\n(.*?)```", re.DOTALL)
# The standard library and the dependencies find out for themselves what a system has.
WITHOUT_LINUX = """
import os, select, subprocess, sys, numpy
sys.modules["fcntl"] = None
del select.epoll, select.poll, os.memfd_create, os.eventfd
"""


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_prints_what_it_says(lesson):
    text = lesson.read_text()
    steps = STEP.findall(text)
    assert len(steps) == text.count("```python") > 1
    program = WITHOUT_LINUX + "print('\\f')\n".join(code for code, _ in steps)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr == ""
    assert done.stdout.split("\f\n") == [output for _, output in steps]


def test_the_first_lesson_says_which_ones_need_the_emulator():
    first, last = re.search(r"Lessons (\d) to (\d) need", LESSONS[0].read_text()).groups()
    needing = [int(path.name[0]) for path in LESSONS if "Emulator(" in path.read_text()]
    assert needing == list(range(int(first), int(last) + 1))


@pytest.mark.parametrize(
    ("fourcc", "rule", "outcome"),
    [
        ("H264", {"do": {"jitter": 0.001}}, "60 frames, 0 skipped"),
        ("MJPG", {"do": {"pad": 100}}, "60 frames, 0 skipped"),
        ("YUYV", {"do": {"pad": 100}}, "60 frames, 0 skipped"),
        ("YUYV", {"do": {"shorten": 1}}, "gave up after 0 frames"),
    ],
)
def test_the_careful_loop_ends_in_any_format(fourcc, rule, outcome):
    [code] = [code for code, _ in STEP.findall(LESSONS[5].read_text()) if "def careful" in code]
    names = {"errno": errno, "v4l2kit": v4l2kit, "meet_faults": lambda program: None}
    exec(code, names)
    model = TINY | {"formats": [{"fourcc": fourcc, "sizes": ["64x48"]}]}
    with Emulator(model, scenario=rule, clock=VirtualClock()) as emulator:
        assert names["careful"](emulator.open()).startswith(outcome)


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(IN_C.with_name("c"), tmp_path / "c")


def built_and_run(folder, source):
    """What it says with -v, and whether frame.jpg is the frame that it says."""
    subprocess.run(
        [need("cc"), "-Wall", "-Wextra", "-Werror", "-Wno-unused", source], cwd=folder, check=True
    )
    options = "-v", "--ignore-advice=frames-lost"
    done = run("uvc-webcam", ["./a.out"], options=options, cwd=folder, check=False)
    try:
        number = frame_number((folder / "frame.jpg").read_bytes())
    except (OSError, ValueError):
        number = None
    return done.stdout + done.stderr, f"saved frame {number}\n" in done.stdout


def test_the_c_program_shows_what_its_lesson_says(folder):
    said, is_right = built_and_run(folder, "capture.c")
    rows = IN_C.read_text().split("./capture\n")[1].split("```")[0].splitlines()
    assert is_right and [row for row in rows if row not in said] == []


@pytest.mark.parametrize("patch", sorted(path.stem for path in IN_C.parent.glob("c/*.patch")))
def test_each_broken_program_gets_the_row_and_the_advice_of_the_lesson(folder, patch):
    row, kind = re.search(rf"^\| {patch} \|.*`(.*)` \| `(.*)`", IN_C.read_text(), re.M).groups()
    line = [need("patch"), "-s", "-o", "broken.c", "capture.c", f"{patch}.patch"]
    subprocess.run(line, cwd=folder, check=True)
    said, is_right = built_and_run(folder, "broken.c")
    assert row in said and f"1 piece of advice\n  {kind} " in said
    assert is_right == (kind == "interval-inverted")
