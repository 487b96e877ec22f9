"""The private directory of one `run`, and the environment that leads a command to it."""

import contextlib
import fcntl
import os
import re
import shutil
import stat
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from ...core.machine.machine import Machine
from ...model.errors import printable
from . import wire
from .errors import RunError
from .grafts import Grafts
from .hotplug import Hotplug
from .tree import Tree

SHIM = Path(__file__).with_name("libv4l2emu-shim.so")
BUILD_LOG = SHIM.with_suffix(".log")
"""Is there in the place of the shim if that did not compile. Its first line says why."""

_PREFIX = "v4l2emu-run-"
# LD_PRELOAD has no quoting, and a socket's path has at most 107 bytes.
_UNQUOTABLE = re.compile(r"[\s:$]")
_MAX_PARENT = 64


class Runtime:
    """Unless `allow_other`, only its owner can enter the directory, so all in it is private."""

    def __init__(self, directory: Path, machine: Machine, allow_other: bool) -> None:
        self.directory = directory
        self.number = int.from_bytes(os.urandom(wire.TAG_BITS // 8)) or 1
        self.device_socket = directory / "devices"
        self._grafts = Grafts(directory / "grafts")
        self.hotplug = Hotplug(machine, Tree(directory / "tree", self._grafts, allow_other))
        self._shim = directory / SHIM.name
        if allow_other and not _open_to_all(SHIM):
            shutil.copyfile(SHIM, self._shim)
            self._shim.chmod(0o755)
        elif _UNQUOTABLE.search(str(SHIM)):
            self._shim.symlink_to(SHIM)
        else:
            self._shim = SHIM
        if allow_other:
            directory.chmod(0o711)

    def environment(self, inherited: Mapping[str, str]) -> dict[str, str]:
        """The command's environment. The cards of an enclosing `run` stay, behind ours."""
        preloads = re.findall(r"[^ :]+", inherited.get("LD_PRELOAD", ""))
        # Ours is last, nearest the kernel: libv4l2's own preloads must be able to call it.
        if not any(Path(preload).name == SHIM.name for preload in preloads):
            preloads.append(str(self._shim))
        grafts = [f"@{self.directory} #{self.number}", *self._grafts.first()]
        # A program built with AddressSanitizer would refuse to start behind a preload.
        sanitizer = ["verify_asan_link_order=0", inherited.get("ASAN_OPTIONS")]
        return {
            # Without this, libudev passes over devices whose files are not on a real sysfs.
            "SYSTEMD_DEVICE_VERIFY_SYSFS": "0",
            **inherited,
            "LD_PRELOAD": ":".join(preloads),
            "V4L2EMU_RUNTIME": str(self.directory),
            "V4L2EMU_GRAFTS": " ".join([*grafts, *inherited.get("V4L2EMU_GRAFTS", "").split()]),
            "ASAN_OPTIONS": ":".join(filter(None, sanitizer)),
        }


@contextlib.contextmanager
def open_runtime(machine: Machine, allow_other: bool = False) -> Iterator[Runtime]:
    if not SHIM.is_file():
        raise RunError(_why_no_shim())
    with contextlib.ExitStack() as cleanup:
        directory = _make_directory(allow_other)
        cleanup.callback(_remove, directory)
        lock = os.open(directory, os.O_RDONLY)
        cleanup.callback(os.close, lock)
        fcntl.flock(lock, fcntl.LOCK_EX)
        _sweep(directory.parent)
        try:
            runtime = Runtime(directory, machine, allow_other)
        except OSError as error:
            raise RunError(f"cannot write in {directory}: {error.strerror}") from None
        yield runtime


def _why_no_shim() -> str:
    cause = "It needs 64-bit Linux with glibc, and a C compiler"
    with contextlib.suppress(OSError):
        cause = printable(BUILD_LOG.read_text(errors="replace").partition("\n")[0])
        cause += f" (see {printable(str(BUILD_LOG))})"
    return (
        f"the preload shim was not built when v4l2emu was installed. {cause}. Once that is "
        "mended, install v4l2emu again (with pip, add --force-reinstall --no-cache-dir)"
    )


def _open_to_all(path: Path) -> bool:
    path = path.resolve()
    way_in = all(folder.stat().st_mode & stat.S_IXOTH for folder in path.parents)
    return way_in and bool(path.stat().st_mode & (stat.S_IXOTH if path.is_dir() else stat.S_IROTH))


def _make_directory(allow_other: bool) -> Path:
    candidates = [os.environ.get("TMPDIR"), "/tmp", os.environ.get("XDG_RUNTIME_DIR"), "/dev/shm"]
    parents = [os.path.realpath(candidate) for candidate in candidates if candidate]
    for parent in parents:
        if len(os.fsencode(parent)) <= _MAX_PARENT and not _UNQUOTABLE.search(parent):
            with contextlib.suppress(OSError):
                if not allow_other or _open_to_all(Path(parent)):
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
    """Remove what this user's killed servers left. A live one locks before it makes its socket."""
    for path in parent.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup:
            fd = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            cleanup.callback(os.close, fd)
            if os.fstat(fd).st_uid == os.geteuid() and (path / "devices").is_socket():
                fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(path)
