"""The suite in suite/ runs in this process by itself. These run it over the other transports."""

import os
import re
import shlex
import subprocess
import sys

import pytest

from support import rigs, running
from support.tools import ROOT
from support.vm import need_vm, run_in_vm

SUITE = [
    *(sys.executable, "-m", "pytest", "-q", "-rf", "--tb=short", "-p", "no:cacheprovider"),
    *("-p", "pytest_trio.plugin", "-p", "pytest_timeout", str(ROOT / "tests/sdk/suite")),
]


def environment(transport):
    # The other plugins would take longer to import in the guest than the suite takes to run.
    return {"V4L2KIT_TRANSPORT": transport, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}


def assert_passed(done):
    output = done.stdout[-8000:] + done.stderr[-2000:]
    assert done.returncode == 0, output
    passed, skipped = map(int, re.search(r"(\d+) passed, (\d+) skipped", done.stdout).groups())
    assert passed > 4 * skipped, output


@pytest.mark.timeout(300)
def test_the_suite_passes_under_run():
    with running.emulator(rigs.MODELS) as emulator:
        assert_passed(emulator.run(SUITE, env=environment("run"), check=False, timeout=280))


@pytest.mark.timeout(480)
def test_the_suite_passes_on_the_real_vivid(tmp_path):
    need_vm()
    # The guest is slow to compile Python, so that is done here.
    cache = {"PYTHONPYCACHEPREFIX": str(tmp_path), "PYTHONDONTWRITEBYTECODE": ""}
    compiling = os.environ | environment("in-process") | cache
    subprocess.run([*SUITE, "-k", "test_capture"], env=compiling, capture_output=True)
    command = f"{rigs.VIVID} && {shlex.join(SUITE)}"
    assert_passed(run_in_vm(command, env=environment("vivid") | cache, timeout=450))
