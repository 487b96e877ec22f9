"""The command as a child process: its signals, and how it ended."""

import contextlib
import errno
import os
import resource
import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NoReturn

from .errors import RunError
from .witness import Witness

_PASSED_ON = {
    *(signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM),
    *(signal.SIGUSR1, signal.SIGUSR2, signal.SIGALRM),
}
_AWAITED = {signal.SIGCHLD, *_PASSED_ON}
IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)
_OUR_OWN = {"LC_CTYPE", "OPENBLAS_NUM_THREADS"}
_SHELL = "/bin/sh"
_GROUP_DELAY = 0.05
"""Seconds. `timeout` and systemd signal us first, and the others right afterwards."""

Spawn = Callable[[str, Sequence[str], Mapping[str, str], set[int | signal.Signals]], int]
"""Starts a program with its arguments, environment and signal mask. Gives its pid, or OSError."""


@contextlib.contextmanager
def signals_held() -> Iterator[set[int | signal.Signals]]:
    """Hold signals for `run`, and give the mask as it was. Enter before any thread starts."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _AWAITED)
    try:
        yield mask
    finally:
        while signal.sigtimedwait(_AWAITED, 0):
            pass  # These came too late for the command, whose status must stand.
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def inherited_environment() -> dict[str, str]:
    """Our environment, without what Python or the command line has set for its own sake."""
    environment = dict(os.environ)
    with contextlib.suppress(OSError), open("/proc/self/environ", "rb") as file:
        given = dict(os.fsdecode(entry).partition("=")[::2] for entry in file.read().split(b"\0"))
        environment = {name: text for name, text in environment.items() if name not in _OUR_OWN}
        environment.update({name: given[name] for name in given.keys() & _OUR_OWN})
    return environment


def run(
    spawn: Spawn,
    program: str,
    arguments: Sequence[str],
    environment: Mapping[str, str],
    mask: set[int | signal.Signals],
) -> int:
    """Pass signals on until the command ends. Returns its exit status, or minus its signal."""
    pid = _start(spawn, program, arguments, environment, mask)
    # Every buffer is a descriptor here. The command has kept the limit that it was given.
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with contextlib.closing(Witness(_PASSED_ON)) as witness:
        while True:
            if (number := signal.sigwaitinfo(_AWAITED).si_signo) != signal.SIGCHLD:
                _pass_on(number, pid, witness)
                continue
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                return os.waitstatus_to_exitcode(status)


def _start(
    spawn: Spawn,
    program: str,
    arguments: Sequence[str],
    environment: Mapping[str, str],
    mask: set[int | signal.Signals],
) -> int:
    try:
        return spawn(program, arguments, environment, mask)
    except OSError as error:
        if error.errno == errno.ENOEXEC and program != _SHELL:  # a script without #!
            return _start(spawn, _SHELL, [_SHELL, program, *arguments[1:]], environment, mask)
        if error.errno == errno.ENOENT:
            raise RunError(f"cannot run {program!r}: its interpreter is missing", 127) from None
        raise RunError(f"cannot run {program!r}: {error.strerror}", 126) from None


def _pass_on(number: int, pid: int, witness: Witness) -> None:
    """Not if the command got it too, as one of our group: many programs give up at the second."""
    if number not in (to_all := witness.take()):
        time.sleep(_GROUP_DELAY)
        to_all |= witness.take()
    for each in {number, *to_all} - (to_all if os.getpgid(pid) == os.getpgrp() else set()):
        with contextlib.suppress(PermissionError):
            os.kill(pid, each)


def end_like(status: int) -> NoReturn:
    """End this process as the command ended, so that a shell sees no difference."""
    if status < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):  # SIGKILL has no other disposition.
            signal.signal(-status, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [-status])
        signal.raise_signal(-status)
    raise SystemExit(status if status >= 0 else 128 - status)
