"""Running the SDK's suite in another process, over a transport of `rigs`."""

import os
import re
import subprocess
import sys

from .tools import ROOT

SUITE = [
    *(sys.executable, "-m", "pytest", "-q", "-rf", "--tb=short", "-p", "no:cacheprovider"),
    *("-p", "pytest_trio.plugin", "-p", "pytest_timeout", str(ROOT / "tests/sdk/suite")),
]


def environment(transport):
    # The other plugins would take longer to import in the guest than the suite takes to run.
    return {"V4L2KIT_TRANSPORT": transport, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}


def compile_for_guest(folder, *more):
    """The guest is slow to compile Python, so run `more` tests here. Gives its environment."""
    cache = {"PYTHONPYCACHEPREFIX": str(folder), "PYTHONDONTWRITEBYTECODE": ""}
    compiling = os.environ | environment("in-process") | cache
    subprocess.run([*SUITE, *more], env=compiling, capture_output=True)
    return cache


def assert_passed(done):
    output = done.stdout[-8000:] + done.stderr[-2000:]
    assert done.returncode == 0, output
    counts = re.search(r"(\d+) passed(?:, (\d+) skipped)?", done.stdout)
    passed, skipped = map(int, counts.groups("0"))
    assert passed > 4 * skipped, output
