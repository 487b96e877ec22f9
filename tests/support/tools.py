"""Outside tools that tests need. An absent one skips the test, and fails it in CI."""

import importlib.util
import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
V4L2EMU = [sys.executable, "-m", "v4l2emu"]


def missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"CI must provide {what}", pytrace=False)
    pytest.skip(f"needs {what}")


def need(program):
    """The path of a program."""
    return shutil.which(program) or missing(program)


def need_module(name):
    if importlib.util.find_spec(name) is None:
        missing(f"the Python module {name}")
