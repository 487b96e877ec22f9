"""Telling a signal for our whole process group from one for us alone.

The kernel does not say which it was. So an idle process stays in the group with those signals
blocked: what is pending there went to all. Its name is not ours, or `pkill` would hit it too.
"""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Collection, Iterable
from pathlib import Path


class Witness:
    """Watches for `numbers`, which this thread has blocked. It ends when we do."""

    def __init__(self, numbers: Collection[int]) -> None:
        self._numbers = numbers
        self._process = _start()

    def take(self) -> set[int]:
        """The signals that the group got since the last time. Our own copies are taken too."""
        seen: set[int] = set()
        while _pending(self._process, self._numbers):
            # A pending signal cannot be cleared from outside.
            used, self._process = self._process, _start()
            numbers = _pending(used, self._numbers)
            _end(used)
            while signal.sigtimedwait(numbers, 0):
                pass
            seen |= numbers
        return seen

    def close(self) -> None:
        _end(self._process)


def _start() -> "subprocess.Popen[bytes] | None":
    cat = shutil.which("cat", path=os.defpath)
    line = [cat] if cat else [sys.executable, "-ISc", "import sys; sys.stdin.read()"]
    with contextlib.suppress(OSError):  # Without one, every signal counts as ours alone.
        return subprocess.Popen(line, stdin=subprocess.PIPE, env={}, cwd="/")
    return None


def _pending(process: "subprocess.Popen[bytes] | None", numbers: Iterable[int]) -> set[int]:
    with contextlib.suppress(OSError):
        status = Path(f"/proc/{process.pid}/status").read_bytes() if process else b""
        if found := re.search(rb"^ShdPnd:\s*(\w+)", status, re.MULTILINE):
            bits = int(found[1], 16)
            return {number for number in numbers if bits >> number - 1 & 1}
    return set()


def _end(process: "subprocess.Popen[bytes] | None") -> None:
    if process:
        with process:
            process.kill()
