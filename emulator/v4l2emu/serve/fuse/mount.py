"""Mounting and unmounting: directly as root, and otherwise through fusermount3."""

import contextlib
import ctypes
import errno
import os
import re
import shutil
import socket
import stat
import subprocess
from collections.abc import Iterator
from pathlib import Path

from ...model.errors import printable
from .channel import Channel
from .errors import INSTEAD, ServeError

_DEVICE = "/dev/fuse"
_NAME = "v4l2emu"
_TYPE = f"fuse.{_NAME}".encode()
_MS_NOSUID, _MS_NODEV, _MNT_DETACH, _UMOUNT_NOFOLLOW = 2, 4, 2, 8
_IN_A_CONTAINER = "A container needs --device /dev/fuse and --cap-add SYS_ADMIN."
_libc = ctypes.CDLL(None, use_errno=True)


@contextlib.contextmanager
def mounted(folder: Path, allow_other: bool) -> Iterator[Channel]:
    """A folder that does not exist is made, and removed again."""
    folder = Path(os.path.realpath(folder))
    with contextlib.ExitStack() as stack:
        _remove_dead_mount(folder)
        if _is_our_kind(folder):
            raise ServeError(f"{_shown(folder)}: another `v4l2emu serve` is using it")
        if not folder.exists():
            folder.mkdir()
            stack.callback(_remove_folder, folder)
        if any(folder.iterdir()):
            raise ServeError(
                f"{_shown(folder)}: a mount would hide its files; give an empty folder"
            )
        channel = Channel(_mount(folder, ["default_permissions", *["allow_other"] * allow_other]))
        # In this order nothing can wait for our answer, and a successor's mount is left alone.
        stack.callback(_remove_dead_mount, folder)
        stack.callback(channel.close)
        yield channel


def _shown(folder: Path) -> str:
    return printable(str(folder))


def _remove_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _is_our_kind(folder: Path) -> bool:
    kinds = {}
    for line in Path("/proc/self/mounts").read_bytes().splitlines():
        _, place, kind = line.split(b" ")[:3]
        kinds[re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), place)] = kind
    return kinds.get(bytes(folder)) == _TYPE


def _remove_dead_mount(folder: Path) -> None:
    if not _is_our_kind(folder):
        return
    try:
        os.statvfs(folder)
    except OSError as error:
        if error.errno not in (errno.ENOTCONN, errno.ECONNABORTED):
            raise
        if _libc.umount2(bytes(folder), _MNT_DETACH | _UMOUNT_NOFOLLOW):
            _fusermount(["-u", "-z"], folder)


def _mount(folder: Path, options: list[str]) -> int:
    fd = _open_device()
    if os.geteuid():
        os.close(fd)
        return _mount_through_helper(folder, options)
    ours = [f"fd={fd}", f"rootmode={stat.S_IFDIR:o}", "user_id=0", f"group_id={os.getgid()}"]
    data = ",".join(ours + options).encode()
    flags = ctypes.c_ulong(_MS_NOSUID | _MS_NODEV)
    if _libc.mount(_NAME.encode(), bytes(folder), _TYPE, flags, data):
        cause = os.strerror(ctypes.get_errno())
        os.close(fd)
        raise ServeError(f"cannot mount {_shown(folder)}: {cause}. {_IN_A_CONTAINER} {INSTEAD}")
    return fd


def _open_device() -> int:
    try:
        return os.open(_DEVICE, os.O_RDWR)
    except OSError as error:
        if error.errno != errno.EACCES:
            cure = f"Try `sudo modprobe fuse`. {_IN_A_CONTAINER}"
        else:
            # fusermount3 is no way around this: it opens the device with the user's own rights.
            also = "" if shutil.which("fusermount3") else ", and install the package fuse3"
            cure = f"Try `sudo chmod 666 {_DEVICE}`, its usual mode{also}; or serve as root."
        raise ServeError(f"cannot open {_DEVICE}: {error.strerror}. {cure} {INSTEAD}") from None


def _mount_through_helper(folder: Path, options: list[str]) -> int:
    ours, theirs = socket.socketpair()
    with ours:
        with theirs:
            listed = ",".join([f"fsname={_NAME}", f"subtype={_NAME}", *options])
            _fusermount(["-o", listed], folder, theirs.fileno())
        [fd] = socket.recv_fds(ours, 1, 1)[1]
    os.set_inheritable(fd, False)
    return fd


def _fusermount(options: list[str], folder: Path, link: int | None = None) -> None:
    program = shutil.which("fusermount3")
    if program is None:
        raise ServeError(
            f"without root, mounting needs fusermount3: install the package fuse3. {INSTEAD}"
        )
    done = subprocess.run(
        [program, *options, "--", folder],
        env=None if link is None else os.environ | {"_FUSE_COMMFD": str(link)},
        pass_fds=() if link is None else (link,),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        errors="replace",
    )
    if done.returncode:
        cause = printable(" ".join(done.stderr.split())) or "fusermount3 failed"
        raise ServeError(f"{_shown(folder)}: {cause}. {INSTEAD}")
