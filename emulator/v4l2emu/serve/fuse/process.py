"""What the FUSE protocol does not carry of a calling thread: its memory, and O_NONBLOCK.

A request names its thread in our own pid namespace, or as 0 if that has no name for it. The
number cannot pass to another process while we use it: until we answer a request that we have
read, the kernel lets its thread neither end nor exec, even after SIGKILL.
"""

import contextlib
import errno
import functools
import logging
import os
import time

from v4l2kit.abi import Memory

from ...core.base.refusal import Refusal
from ..process import ProcessMemory

_HIDDEN = (
    "the program is outside the server's pid namespace; start the server in the program's "
    "namespace or a parent of it (for Docker, --pid=host)"
)
_DENIED = (
    "the server may not reach the program's memory; start the server as root with "
    "CAP_SYS_PTRACE, or as the program's user after `sysctl kernel.yama.ptrace_scope=0`"
)


class ProcessCaller(ProcessMemory):
    memories = frozenset({Memory.USERPTR})

    def _unreachable(self) -> Refusal:
        reason = _DENIED if self.thread else _HIDDEN
        _warn_once(reason)
        return Refusal(errno.EFAULT, reason)


@functools.cache
def _warn_once(reason: str) -> None:
    logging.getLogger("v4l2emu").warning(
        "an ioctl that holds a pointer failed with EFAULT: %s. `v4l2emu run` needs neither.", reason
    )


def is_blocking(thread: int, name: str) -> bool | None:
    """Whether the ioctl that a thread is making on the node `name` may wait; None if unknown."""
    folder = f"/proc/{thread}"
    try:
        if os.readlink("/proc/self") != str(os.getpid()):
            return None  # This /proc has the numbers of another pid namespace.
        # Yama guards the thread's registers but not its descriptors, so try these first.
        modes = set()
        for fd in os.listdir(f"{folder}/fd"):
            with contextlib.suppress(FileNotFoundError):
                if os.readlink(f"{folder}/fd/{fd}").removesuffix(" (deleted)").endswith(f"/{name}"):
                    modes.add(_blocks(folder, fd))
        return modes.pop() if len(modes) == 1 else _blocks(folder, _descriptor_in_use(folder))
    except OSError:
        return None


def _words(path: str) -> list[bytes]:
    with open(path, "rb", buffering=0) as file:
        return file.read(256).split()


def _blocks(folder: str, fd: str) -> bool:
    words = _words(f"{folder}/fdinfo/{fd}")
    return not int(words[words.index(b"flags:") + 1], 8) & os.O_NONBLOCK


def _descriptor_in_use(folder: str) -> str:
    for _ in range(100):
        # It says only "running" until the thread has gone to sleep on its request.
        if len(words := _words(f"{folder}/syscall")) > 1:
            return str(int(words[1], 16) & 0xFFFFFFFF)
        time.sleep(0.0001)
    raise TimeoutError
