"""The code of each lesson prints what the lesson says, with no call that only Linux has."""

import re
import subprocess
import sys

import pytest

from support.tools import ROOT

LESSONS = sorted((ROOT / "docs/lessons").glob("*.md"))
STEP = re.compile(r"```python\n(.*?)```\n```text\n(.*?)```", re.DOTALL)
# The standard library and the dependencies find out for themselves what a system has.
WITHOUT_LINUX = """
import os, select, subprocess, sys, numpy
sys.modules["fcntl"] = None
del select.epoll, select.poll, os.memfd_create, os.eventfd
"""


def test_there_are_six_lessons():
    assert len(LESSONS) == 6


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_a_lesson_prints_what_it_says(lesson):
    text = lesson.read_text()
    steps = STEP.findall(text)
    assert len(steps) == text.count("```python") > 1
    program = WITHOUT_LINUX + "print('\\f')\n".join(code for code, _ in steps)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr == ""
    assert done.stdout.split("\f\n") == [output for _, output in steps]
