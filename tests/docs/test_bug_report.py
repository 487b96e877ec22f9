"""Follows docs/bug-report.md step by step."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

from support.tools import ROOT, need
from v4l2emu import Emulator, VirtualClock

# The block, and the last file that the text before it names.
BLOCK = re.compile(r"(.*?)```(\w+)\n(.*?)```", re.DOTALL)
FILE = re.compile(r"`(\w+\.(?:py|txt))`")


def follow_session(session, folder):
    path = {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", session, re.MULTILINE):
        done = subprocess.run(
            command, shell=True, cwd=folder, env=os.environ | path, capture_output=True, text=True
        )
        shown = done.stdout + done.stderr
        assert expected.strip() in shown, command
        assert bool(done.returncode) == bool(re.search("Error|failed", expected)), shown
        yield expected.strip()


def test_the_walk_ends_with_a_test_that_failed_and_now_passes(tmp_path):
    need("v4l2-ctl")
    outcomes = []
    for before, kind, block in BLOCK.findall((ROOT / "docs/bug-report.md").read_text()):
        if kind == "console":
            outcomes += follow_session(block, tmp_path)
            continue
        file = tmp_path / FILE.findall(before)[-1]
        if kind == "diff":
            lines = block.splitlines(keepends=True)
            old, new = ("".join(line[1:] for line in lines if line[0] != skip) for skip in "+-")
            block = file.read_text().replace(old, new)
        file.write_text(block)
    assert outcomes[-2:] == ["1 failed", "1 passed"]

    # The unplug ends a program that would skip every frame.
    unplug = {"when": {"frame": 10}, "do": {"unplug": True}}
    with Emulator("uvc-webcam", scenario=unplug, clock=VirtualClock()) as emulator:
        camera = emulator.open()
        camera.set_format("MJPG")
        means = runpy.run_path(str(tmp_path / "grabber.py"))["brightness"](camera, 3)
    assert len(means) == 3 and all(50 < mean < 200 for mean in means)
