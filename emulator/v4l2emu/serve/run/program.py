"""Finding a command's program, and seeing what it takes to serve it."""

import enum
import os
import shutil
import stat
import struct
import sys
from typing import BinaryIO, NamedTuple

from .errors import RunError

_ELF_HEADER = struct.Struct("=4sBB12xH12xQ14xHH")
_SECTION_TABLE = struct.Struct("=40xQ10xH2xH")
_SECTION = struct.Struct("=24xQQ")
_SEGMENT = struct.Struct("=I4xQ")
_PT_INTERP = 3
_MAX_INTERPRETERS = 4


class Reach(enum.Enum):
    """What serves a program that the shim does not serve in full."""

    SYSCALLS = enum.auto()
    SYSCALLS_BEST = enum.auto()
    """The shim serves most of it."""
    NOTHING = enum.auto()


class Obstacle(NamedTuple):
    reason: str
    reach: Reach


def find_program(name: str) -> str:
    """As execvp does: a file that cannot be run counts only if there is none that can."""
    path = name if "/" in name else shutil.which(name) or shutil.which(name, os.F_OK)
    if path is None or not os.path.exists(path):
        raise RunError(f"command not found: {name!r}", 127)
    return path


def obstacle(path: str) -> Obstacle | None:
    """Why the shim is not the way to serve this program, or None if nothing says so."""
    try:
        for _ in range(_MAX_INTERPRETERS):
            if not os.path.isfile(path):
                break
            with open(path, "rb") as file:
                start = file.readline(256)
                if not start.startswith(b"#!"):
                    return _privilege(path) or _linkage(path, file)
            path = os.fsdecode(start[2:].split()[0])
    except PermissionError:
        return _privilege(path)  # Such programs are often not readable.
    except (OSError, IndexError, ValueError, OverflowError, struct.error):
        pass  # Starting it will say what is wrong with it.
    return None


def _privilege(path: str) -> Obstacle | None:
    status = os.stat(path)
    if os.statvfs(path).f_flag & os.ST_NOSUID:
        return None
    if status.st_mode & stat.S_ISUID and status.st_uid != os.getuid():
        return Obstacle(f"{path!r} is setuid", Reach.NOTHING)
    if status.st_mode & stat.S_ISGID and status.st_gid != os.getgid():
        return Obstacle(f"{path!r} is setgid", Reach.NOTHING)
    if os.getuid() != 0 and "security.capability" in os.listxattr(path):
        return Obstacle(f"{path!r} has file capabilities", Reach.NOTHING)
    return None


def _linkage(path: str, file: BinaryIO) -> Obstacle | None:
    file.seek(0)
    start = file.read(4096)
    magic, *architecture, table, entry_size, entries = _ELF_HEADER.unpack_from(start)
    if magic != b"\x7fELF":
        return None
    with open(sys.executable, "rb") as python:
        if architecture != list(_ELF_HEADER.unpack(python.read(_ELF_HEADER.size))[1:4]):
            return Obstacle(f"{path!r} is built for another architecture", Reach.NOTHING)
    if _is_go(file, start):
        return Obstacle(f"{path!r} is a Go program", Reach.SYSCALLS)
    loader = os.path.realpath(path)
    for index in range(entries):
        file.seek(table + index * entry_size)
        kind, offset = _SEGMENT.unpack(file.read(_SEGMENT.size))
        if kind == _PT_INTERP:
            file.seek(offset)
            loader = os.fsdecode(file.read(4096).partition(b"\0")[0])
            break
    else:
        if not os.path.basename(loader).startswith("ld-"):
            return Obstacle(f"{path!r} is statically linked", Reach.SYSCALLS)
    if os.path.basename(loader).startswith("ld-musl"):
        return Obstacle(f"{path!r} uses musl", Reach.SYSCALLS_BEST)
    return None


def _is_go(file: BinaryIO, header: bytes) -> bool:
    table, entry_size, names = _SECTION_TABLE.unpack_from(header)
    if not table:
        return False
    file.seek(table + names * entry_size)
    offset, size = _SECTION.unpack(file.read(_SECTION.size))
    file.seek(offset)
    return b".go.buildinfo\0" in file.read(min(size, 1 << 16))
