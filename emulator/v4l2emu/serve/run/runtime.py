"""The private directory of one `run`."""

import contextlib
import fcntl
import os
import re
import shutil
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from ...core.machine.machine import Machine
from .errors import RunError
from .grafts import REAL_ROOT, Grafts
from .hotplug import Hotplug
from .tree import Tree

_PREFIX = "v4l2emu-run-"
# LD_PRELOAD has no quoting, and a socket's path has at most 107 bytes.
UNQUOTABLE = re.compile(r"[\s:$]")
_MAX_PARENT = 64


class Runtime:
    """Unless `allow_other`, only its owner can enter the directory, so all in it is private."""

    _HOST = REAL_ROOT

    def __init__(self, directory: Path, machine: Machine, allow_other: bool) -> None:
        self.directory, self.allow_other = directory, allow_other
        self.grafts = Grafts(directory / "grafts", self._HOST)
        self.tree = Tree(directory / "tree", self.grafts, allow_other)
        self.hotplug = Hotplug(machine, self.tree)
        if allow_other:
            directory.chmod(0o711)

    @classmethod
    @contextlib.contextmanager
    def open(cls, machine: Machine, allow_other: bool) -> Iterator[Self]:
        with contextlib.ExitStack() as cleanup:
            directory = _make_directory(allow_other)
            cleanup.callback(_remove, directory)
            lock = os.open(directory, os.O_RDONLY)
            cleanup.callback(os.close, lock)
            fcntl.flock(lock, fcntl.LOCK_EX)
            _sweep(directory.parent)
            try:
                runtime = cls(directory, machine, allow_other)
            except OSError as error:
                raise RunError(f"cannot write in {directory}: {error.strerror}") from None
            yield runtime


def open_to_all(path: Path) -> bool:
    path = path.resolve()
    way_in = all(folder.stat().st_mode & stat.S_IXOTH for folder in path.parents)
    return way_in and bool(path.stat().st_mode & (stat.S_IXOTH if path.is_dir() else stat.S_IROTH))


def _make_directory(allow_other: bool) -> Path:
    candidates = [os.environ.get("TMPDIR"), "/tmp", os.environ.get("XDG_RUNTIME_DIR"), "/dev/shm"]
    parents = [os.path.realpath(candidate) for candidate in candidates if candidate]
    for parent in parents:
        if len(os.fsencode(parent)) <= _MAX_PARENT and not UNQUOTABLE.search(parent):
            with contextlib.suppress(OSError):
                if not allow_other or open_to_all(Path(parent)):
                    return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    raise RunError(
        f"cannot make a directory in {', '.join(parents)}: set TMPDIR to a writable directory "
        f"whose path has at most {_MAX_PARENT} bytes and no space, colon or dollar sign"
    )


def _remove(directory: Path) -> None:
    """Not rmtree, which holds a descriptor for each level: we may be ending for want of them."""
    with contextlib.suppress(OSError):
        for entry in list(directory.iterdir()):
            if entry.is_symlink() or not entry.is_dir():
                entry.unlink()
            else:
                _remove(entry)
    with contextlib.suppress(OSError):
        directory.rmdir()


def _sweep(parent: Path) -> None:
    """Remove what this user's killed servers left. A live one locks before it makes any file."""
    for path in parent.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup:
            fd = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            cleanup.callback(os.close, fd)
            if os.fstat(fd).st_uid == os.geteuid() and (path / "grafts").is_file():
                fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(path)
