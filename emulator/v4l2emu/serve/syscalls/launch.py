"""Starting a program under the filter, and finding out beforehand whether that can work here."""

import contextlib
import ctypes
import errno
import gc
import os
import re
import signal
import socket
import warnings
from collections.abc import Callable, Mapping, Sequence

from ...core.base.refusal import Refusal
from ..process import ProcessMemory
from ..run.command import IGNORED_BY_PYTHON
from . import filter
from .numbers import ARCHITECTURES, SUPPORTED

_OLDEST_LINUX = 5, 14
_OTHER_WAY = "`v4l2emu serve --mount DIR` needs none of this"
_TAKEN = (
    "something else intercepts them already, as an outer `v4l2emu run` or the container's runtime "
    "may, and Linux allows one only; give all the models to one `run`, or start it outside"
)
_NO_FILTER = (
    "seccomp is missing or forbidden ({}); it takes a kernel with CONFIG_SECCOMP_FILTER, and a "
    "container whose profile allows the call (for Docker, the default or seccomp=unconfined)"
)
_NO_MEMORY = (
    "the emulator may not reach the memory of its own child; set kernel.yama.ptrace_scope to 0 "
    "or 1, or give the container CAP_SYS_PTRACE (--cap-add SYS_PTRACE)"
)
_OTHER_PROC = "/proc is not that of this pid namespace; mount it anew (unshare --mount-proc)"


def spawn(
    code: bytes,
    program: str,
    arguments: Sequence[str],
    environment: Mapping[str, str],
    mask: set[int | signal.Signals],
) -> tuple[int, int]:
    """The pid and the listener. The program stops at its first call until that is answered."""

    def execute(_link: socket.socket) -> None:
        for number in signal.valid_signals():
            if number in IGNORED_BY_PYTHON or callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        os.execve(program, list(arguments), environment)

    pid, link, listener = _fork(code, execute)
    with link:
        if failure := link.recv(16):
            os.close(listener)
            raise _ended(pid, failure)
    return pid, listener


def hindrance() -> str | None:
    """Why system calls cannot be intercepted here, with the cure."""
    release = os.uname().release
    if not SUPPORTED:
        return f"it takes a 64-bit Python on {' or '.join(ARCHITECTURES)}; {_OTHER_WAY}"
    if tuple(map(int, re.findall(r"\d+", release)[:2])) < _OLDEST_LINUX:
        return f"it takes Linux 5.14 or newer, and this is {release}; {_OTHER_WAY}"
    if os.path.realpath("/proc/self") != f"/proc/{os.getpid()}":
        return _OTHER_PROC
    sample = ctypes.c_char()
    try:
        pid, link, listener = _fork(filter.program(()), lambda link: link.recv(1))
    except OSError as error:
        return _TAKEN if error.errno == errno.EBUSY else _NO_FILTER.format(error.strerror)
    try:
        _Child(pid).read(ctypes.addressof(sample), 1)
    except Refusal as refusal:
        return refusal.reason
    finally:
        link.close()
        os.close(listener)
        os.waitpid(pid, 0)
    return None


class _Child(ProcessMemory):
    def _unreachable(self) -> Refusal:
        return Refusal(errno.EPERM, _NO_MEMORY)


def _fork(code: bytes, then: Callable[[socket.socket], object]) -> tuple[int, socket.socket, int]:
    """A child with the filter, our link to it, and the listener. It sends us an errno that ends it.

    From the filter on it must make no call that stops, as nobody answers yet.
    """
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        if not (pid := os.fork()):
            try:
                gc.disable()
                ours.close()
                socket.send_fds(theirs, [b"0"], [filter.install(code)])
                then(theirs)
            except OSError as error:
                with contextlib.suppress(OSError):
                    theirs.send(b"%d" % (error.errno or errno.EIO))
            finally:
                os._exit(127)
    said, fds, _, _ = socket.recv_fds(ours, 16, 1)
    if not fds:
        ours.close()
        raise _ended(pid, said)
    os.set_inheritable(fds[0], False)
    return pid, ours, fds[0]


def _ended(pid: int, said: bytes) -> OSError:
    """A child that said nothing was killed, as a sandbox does for a call that it forbids."""
    os.waitpid(pid, 0)
    code = int(said or errno.EPERM) or errno.EMFILE
    return OSError(code, os.strerror(code))
