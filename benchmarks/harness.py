"""What the measurements share."""

import contextlib
import functools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
V4L2EMU = [sys.executable, "-m", "v4l2emu"]
BUFFERS = 4
_FOLDER = tempfile.TemporaryDirectory(prefix="v4l2emu-bench-")
SCRATCH = Path(_FOLDER.name)


class Row(NamedTuple):
    what: str
    measured: str
    floor: str
    result: str
    target: str
    met: bool


def _amount(value, unit):
    return f"{value:.{0 if value >= 100 else 1 if value >= 10 else 2}f} {unit}"


def ratio(what, measured, floor, unit, name, most):
    shown = _amount(measured, unit), f"{name}: {_amount(floor, unit)}", f"{measured / floor:.2f}x"
    return Row(what, *shown, f"at most {most}x", measured / floor <= most)


@functools.cache
def client():
    program = SCRATCH / "client"
    subprocess.run(["cc", "-O2", "-Wall", "-Werror", "-o", program, HERE / "client.c"], check=True)
    return program


def output(*command, **options):
    line = [str(word) for word in command]
    return subprocess.run(line, capture_output=True, text=True, check=True, **options).stdout


def seconds(*command, **options):
    start = time.perf_counter()
    output(*command, **options)
    return time.perf_counter() - start


def side_by_side(rounds, *measures):
    """The median of each. They take turns, so that a change in the machine's load meets all."""
    taken = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*taken, strict=True)]


def v4l2_ctl(server, count):
    """The seconds that it takes to capture so many frames."""
    line = "v4l2-ctl", f"--stream-mmap={BUFFERS}", f"--stream-count={count}"
    return seconds(*line, env=server.environment)


def camera(fourcc, size, rate):
    """The path of a model with one format."""
    path = SCRATCH / f"{fourcc}-{size}-{rate}.json"
    formats = [{"fourcc": fourcc, "sizes": [size], "rates": [rate]}]
    path.write_text(json.dumps({"version": 1, "card": "Camera", "formats": formats}))
    return path


class Server(NamedTuple):
    pid: int
    environment: dict

    def cpu_seconds(self):
        """Of all its threads."""
        return time.clock_gettime(~self.pid << 3 | 2)  # What clock_getcpuclockid gives.

    def status(self, key):
        """A number of /proc/PID/status; memory is in KiB."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(f"{key}:"))


@contextlib.contextmanager
def running(*arguments):
    """`v4l2emu run` with no trace, for commands that are given its environment."""
    tell = ["sh", "-c", "env -0; echo; exec cat"]
    line = [str(word) for word in (*V4L2EMU, "run", *arguments, "--", *tell)]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        listing = b""
        while not listing.endswith(b"\0\n"):
            if not (more := process.stdout.read1()):
                sys.exit("v4l2emu run did not start")
            listing += more
        pairs = os.fsdecode(listing[:-2]).split("\0")
        yield Server(process.pid, dict(pair.split("=", 1) for pair in pairs))
