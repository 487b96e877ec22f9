"""The private directory of one `run`, and the environment that leads a command to it."""

import contextlib
import fcntl
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ...core.node import Node
from .errors import RunError
from .tree import Tree

SHIM = Path(__file__).with_name("libv4l2emu-shim.so")

_PREFIX = "v4l2emu-run-"
# LD_PRELOAD has no quoting, and a socket's path has at most 107 bytes.
_UNQUOTABLE = re.compile(r"[\s:$]")
_MAX_PARENT = 64


class Runtime:
    """Only its owner can enter the directory, so the sockets in it are private."""

    def __init__(self, directory: Path, nodes: Sequence[Node]) -> None:
        self.directory = directory
        self.device_socket = directory / "devices"
        self.tree = Tree(directory / "tree", nodes)
        self._shim = SHIM
        if _UNQUOTABLE.search(str(SHIM)):
            self._shim = directory / SHIM.name
            self._shim.symlink_to(SHIM)

    def environment(self, inherited: Mapping[str, str]) -> dict[str, str]:
        """The command's environment. The cards of an enclosing `run` stay, behind ours."""
        preloads = re.findall(r"[^ :]+", inherited.get("LD_PRELOAD", ""))
        # Ours is last, nearest the kernel: libv4l2's own preloads must be able to call it.
        if not any(Path(preload).name == SHIM.name for preload in preloads):
            preloads.append(str(self._shim))
        grafts = [f"@{self.directory}", *self.tree.grafts(), inherited.get("V4L2EMU_GRAFTS")]
        # A program built with AddressSanitizer would refuse to start behind a preload.
        sanitizer = ["verify_asan_link_order=0", inherited.get("ASAN_OPTIONS")]
        return {
            # Without this, libudev passes over devices whose files are not on a real sysfs.
            "SYSTEMD_DEVICE_VERIFY_SYSFS": "0",
            **inherited,
            "LD_PRELOAD": ":".join(preloads),
            "V4L2EMU_RUNTIME": str(self.directory),
            "V4L2EMU_GRAFTS": " ".join(filter(None, grafts)),
            "ASAN_OPTIONS": ":".join(filter(None, sanitizer)),
        }


@contextlib.contextmanager
def open_runtime(nodes: Sequence[Node]) -> Iterator[Runtime]:
    if not SHIM.is_file():
        raise RunError(
            "the preload shim was not built when v4l2emu was installed. "
            "It needs 64-bit Linux with glibc, and a C compiler: install one, then install "
            "v4l2emu again (with pip, add --force-reinstall --no-cache-dir)"
        )
    with contextlib.ExitStack() as cleanup:
        directory = _make_directory()
        lock = os.open(directory, os.O_RDONLY)
        cleanup.callback(os.close, lock)
        cleanup.callback(shutil.rmtree, directory, ignore_errors=True)
        fcntl.flock(lock, fcntl.LOCK_EX)
        _sweep(directory.parent)
        try:
            runtime = Runtime(directory, nodes)
        except OSError as error:
            raise RunError(f"cannot write in {directory}: {error.strerror}") from None
        yield runtime


def _make_directory() -> Path:
    candidates = [os.environ.get("TMPDIR"), "/tmp", os.environ.get("XDG_RUNTIME_DIR"), "/dev/shm"]
    parents = [os.path.realpath(candidate) for candidate in candidates if candidate]
    for parent in parents:
        if len(os.fsencode(parent)) <= _MAX_PARENT and not _UNQUOTABLE.search(parent):
            with contextlib.suppress(OSError):
                return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent))
    raise RunError(
        f"cannot make a directory in {', '.join(parents)}: set TMPDIR to a writable directory "
        f"whose path has at most {_MAX_PARENT} bytes and no space, colon or dollar sign"
    )


def _sweep(parent: Path) -> None:
    """Remove what this user's killed servers left. A live one locks before it makes its socket."""
    for path in parent.glob(f"{_PREFIX}*"):
        with contextlib.suppress(OSError), contextlib.ExitStack() as cleanup:
            fd = os.open(path, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            cleanup.callback(os.close, fd)
            if os.fstat(fd).st_uid == os.geteuid() and (path / "devices").is_socket():
                fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
                shutil.rmtree(path)
