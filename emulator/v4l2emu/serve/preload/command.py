"""The command as a child process: its signals, and how it ended."""

import contextlib
import errno
import os
import resource
import signal
from collections.abc import Iterator, Mapping, Sequence
from typing import NoReturn

from .errors import RunError

_PASSED_ON = {
    *(signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM),
    *(signal.SIGUSR1, signal.SIGUSR2, signal.SIGALRM),
}
_AWAITED = {signal.SIGCHLD, *_PASSED_ON}
_IGNORED_BY_PYTHON = (signal.SIGPIPE, signal.SIGXFSZ)
_SI_KERNEL = 0x80


@contextlib.contextmanager
def signals_held() -> Iterator[set[int | signal.Signals]]:
    """Hold signals for `wait`, and give the mask as it was. Enter before any thread starts."""
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _AWAITED)
    try:
        yield mask
    finally:
        while signal.sigtimedwait(_AWAITED, 0):
            pass  # These came too late for the command, whose status must stand.
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def inherited_environment() -> dict[str, str]:
    """Our environment, without the LC_CTYPE that Python sets for itself in the C locale."""
    environment = dict(os.environ)
    with contextlib.suppress(OSError), open("/proc/self/environ", "rb") as file:
        given = dict(os.fsdecode(entry).partition("=")[::2] for entry in file.read().split(b"\0"))
        environment.pop("LC_CTYPE", None)
        environment.update({name: given[name] for name in given.keys() & {"LC_CTYPE"}})
    return environment


def start(
    program: str,
    arguments: Sequence[str],
    environment: Mapping[str, str],
    mask: set[int | signal.Signals],
) -> int:
    try:
        return os.posix_spawn(
            program, list(arguments), environment, setsigmask=mask, setsigdef=_IGNORED_BY_PYTHON
        )
    except OSError as error:
        if error.errno == errno.ENOENT:
            raise RunError(f"cannot run {program!r}: its interpreter is missing", 127) from None
        raise RunError(f"cannot run {program!r}: {error.strerror}", 126) from None


def wait(pid: int) -> int:
    """Pass signals on until the command ends. Returns its exit status, or minus its signal."""
    while True:
        received = signal.sigwaitinfo(_AWAITED)
        number = received.si_signo
        if number == signal.SIGCHLD:
            ended, status = os.waitpid(pid, os.WNOHANG)
            if ended:
                return os.waitstatus_to_exitcode(status)
            continue
        # The terminal sends Ctrl-C to the command too, and many programs give up at the second.
        typed = number in (signal.SIGINT, signal.SIGQUIT) and received.si_code == _SI_KERNEL
        if not (typed and os.getpgid(pid) == os.getpgrp()):
            with contextlib.suppress(PermissionError):
                os.kill(pid, number)


def end_like(status: int) -> NoReturn:
    """End this process as the command ended, so that a shell sees no difference."""
    if status < 0:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with contextlib.suppress(OSError):  # SIGKILL has no other disposition.
            signal.signal(-status, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [-status])
        signal.raise_signal(-status)
    raise SystemExit(status if status >= 0 else 128 - status)
