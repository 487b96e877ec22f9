"""The statically linked program of tests/fuse/client.c."""

import contextlib
import subprocess
import time
from pathlib import Path

import v4l2kit

from .tools import ROOT, need


def build(folder):
    program = folder / "client"
    source = ROOT / "tests/fuse/client.c"
    subprocess.run([need("cc"), "-static", "-Wall", "-Werror", "-o", program, source], check=True)
    return program


def await_state(process, letter):
    """Until the process sleeps (S) or is stopped (T)."""
    while Path(f"/proc/{process.pid}/stat").read_text().rpartition(") ")[2][0] != letter:
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.002)


@contextlib.contextmanager
def blocked(program, mode, node, *more):
    """The client, once the server has its waiting call. It is killed at the end of the block."""
    with subprocess.Popen([program, mode, node, *more], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "waiting\n"
            await_state(child, "S")
            v4l2kit.open(node).close()  # Requests are taken in order.
            yield child
        finally:
            child.kill()
