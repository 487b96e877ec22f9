import json
import subprocess
from pathlib import Path

import pytest

from preload.conftest import client_sources, compile_c
from support.intercepting import OPTIONS, need_interception
from support.running import python_line, run_line

__all__ = ["client_sources", "compile_c"]

HERE = Path(__file__).parent
# Only what descends from the command is served, so the command starts each test's program.
STARTER = """
    import json, subprocess, sys
    for line in sys.stdin:
        command, folder = json.loads(line)
        options = {"capture_output": True, "text": True, "stdin": subprocess.DEVNULL}
        done = subprocess.run(command, cwd=folder, timeout=30, **options)
        print(json.dumps([done.returncode, done.stdout, done.stderr]), flush=True)
"""


@pytest.fixture(scope="session", autouse=True)
def interception():
    need_interception()


@pytest.fixture(scope="session")
def client(compile_c, client_sources):
    return compile_c(
        "client", [*client_sources, HERE / "scenarios.c"], f"-I{client_sources[0].parent}"
    )


@pytest.fixture(scope="session")
def static(compile_c, client_sources):
    """The scenarios of this folder alone."""
    frame = next(source for source in client_sources if source.name == "client.c")
    return compile_c("static", [frame, HERE / "scenarios.c"], f"-I{frame.parent}", "-static")


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """Runs a command on hdmi-capture and uvc-webcam, which must succeed. Gives its output."""
    log = tmp_path_factory.mktemp("served") / "log"
    line = run_line(["hdmi-capture", "uvc-webcam"], python_line(STARTER), OPTIONS)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with log.open("w") as errors, subprocess.Popen(line, stderr=errors, **pipes) as process:

        def run(*command, cwd="/"):
            print(json.dumps([command, cwd], default=str), file=process.stdin, flush=True)
            status, output, complaints = json.loads(process.stdout.readline())
            assert (status, complaints) == (0, ""), output
            return output

        yield run
    assert log.read_text() == ""
