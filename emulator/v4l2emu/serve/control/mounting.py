"""Mounting the control tree with pyfuse3."""

import contextlib
import errno
import shutil
import subprocess
from collections.abc import Awaitable, Callable, Iterator
from pathlib import Path

from ...core.base.state import OperatorError
from ...model.errors import printable
from ..loop import Loop

_NAME = "v4l2emu-control"


@contextlib.contextmanager
def mounted(loop: Loop, folder: Path) -> Iterator[Callable[[], Awaitable[None]]]:
    """Gives the task that answers the kernel."""
    shown = printable(str(folder))
    try:
        import pyfuse3
    except ImportError:
        raise OperatorError(
            "--control needs pyfuse3: install v4l2emu with its 'control' extra "
            "(on Debian, first libfuse3-dev, fuse3 and pkg-config), or use `v4l2emu ctl`"
        ) from None
    from .tree import Tree

    try:
        made = _prepare(folder)
    except OSError as error:
        raise OperatorError(f"--control {shown}: {error.strerror}") from None
    try:
        try:
            pyfuse3.init(Tree(loop), str(folder), {"default_permissions", f"fsname={_NAME}"})
        except RuntimeError:
            raise OperatorError(
                f"--control {shown}: cannot be mounted; it needs /dev/fuse, and root or "
                "fusermount3. `v4l2emu ctl` needs neither"
            ) from None
        try:
            yield pyfuse3.main
        finally:
            pyfuse3.close(unmount=True)
    finally:
        if made:
            with contextlib.suppress(OSError):
                folder.rmdir()


def _prepare(folder: Path) -> bool:
    """Make sure of an empty folder. Returns whether it had to be made."""
    try:
        occupied = any(folder.iterdir())
    except FileNotFoundError:
        folder.mkdir(parents=True)
        return True
    except OSError as error:
        if error.errno != errno.ENOTCONN or not (fusermount := shutil.which("fusermount3")):
            raise
        # A killed emulator left its mount.
        subprocess.run([fusermount, "-uzq", "--", folder], check=False)
        occupied = any(folder.iterdir())
    if occupied:
        raise OSError(errno.ENOTEMPTY, "is not empty, and a mount would hide what is in it")
    return False
