"""Running commands under `v4l2emu run`."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import textwrap
import time
from pathlib import Path

from .tools import V4L2EMU


def run_line(models, command, options=()):
    """The whole command line. `models` is one name or path, or a list of them."""
    models = [models] if isinstance(models, str | os.PathLike) else models
    return [*V4L2EMU, "run", *map(str, [*options, *models, "--", *command])]


def python_line(source, *arguments):
    return [sys.executable, "-c", textwrap.dedent(source), *map(str, arguments)]


def status(pid, field):
    return re.search(rf"^{field}:\s*(\w+)", Path(f"/proc/{pid}/status").read_text(), re.M)[1]


def eventually(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def _finish(line, *, check=True, text=True, timeout=60, **keywords):
    if "input" not in keywords:
        keywords.setdefault("stdin", subprocess.DEVNULL)
    line = [str(word) for word in line]
    done = subprocess.run(line, capture_output=True, text=text, timeout=timeout, **keywords)
    if check:
        output = f"{done.stdout[-4000:]}\n{done.stderr[-4000:]}"
        assert done.returncode == 0, f"{line} ended with {done.returncode}:\n{output}"
        assert "Traceback" not in str(done.stderr), output
    return done


def run(models, command, *, options=(), **keywords):
    """Run a command to its end and return the CompletedProcess, with its output as text.

    Unless `check=False`, it must succeed and nothing may print a traceback. Other keywords are
    those of subprocess.run.
    """
    return _finish(run_line(models, command, options), **keywords)


class Emulator:
    """A running `v4l2emu run`. Any process with its `environment` sees its cards."""

    def __init__(self, process, environment):
        self.process = process
        self.environment = environment

    def run(self, command, *, env=None, **keywords):
        """As `run`. `env` holds additions to the environment."""
        return _finish(command, env=self.environment | (env or {}), **keywords)

    @contextlib.contextmanager
    def start(self, command, *, env=None):
        """A Popen with text pipes to its input and output. It is killed at the end of the block."""
        with subprocess.Popen(
            [str(word) for word in command],
            env=self.environment | (env or {}),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                yield process
            finally:
                process.kill()


@contextlib.contextmanager
def emulator(models, *, options=(), **keywords):
    """One emulator for many commands, which saves its start-up time. It must log no traceback."""
    line = run_line(models, ["sh", "-c", r"env -0; printf '\0'; exec cat"], options)
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log, **keywords
        ) as process,
    ):
        listing = b""
        while not listing.endswith(b"\0\0") and (more := process.stdout.read1()):
            listing += more
        try:
            if listing:
                pairs = os.fsdecode(listing).rstrip("\0").split("\0")
                yield Emulator(process, dict(pair.split("=", 1) for pair in pairs))
        finally:
            process.stdin.close()
            process.wait()
        log.seek(0)
        logged = log.read()
        assert listing and "Traceback" not in logged, logged
