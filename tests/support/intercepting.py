"""Running commands under `v4l2emu run --intercept syscalls`."""

import functools
import os
import subprocess

from .running import run_line
from .tools import missing, need

OPTIONS = ["--intercept", "syscalls"]


@functools.cache
def _hindrance():
    from v4l2emu.serve.syscalls.launch import hindrance

    return hindrance()


def need_interception():
    if reason := _hindrance():
        missing(f"the interception of system calls: {reason}")


def as_a_user():
    """The start of a command line. That user may read this checkout, and has no other right."""
    if os.geteuid():
        return []
    user = ["--reuid=65534", "--regid=65534", "--clear-groups"]
    reading = ["--inh-caps=+dac_read_search", "--ambient-caps=+dac_read_search"]
    return [need("setpriv"), *user, *reading]


def run_as_a_user(models, command, *, options=(), env=None, timeout=60):
    """`env` holds additions to the environment."""
    need_interception()
    line = [*as_a_user(), *run_line(models, command, [*OPTIONS, *options])]
    environment = os.environ | {"TMPDIR": "/tmp"} | (env or {})
    done = subprocess.run(line, env=environment, capture_output=True, text=True, timeout=timeout)
    assert "Traceback" not in done.stderr, done.stderr
    return done
