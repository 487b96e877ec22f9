"""Finding a command's program, and seeing whether a preload can reach it."""

import os
import shutil
import stat
import struct
import sys
from typing import BinaryIO

from .errors import RunError

_ELF_HEADER = struct.Struct("=4sBB12xH12xQ14xHH")
_SECTION_TABLE = struct.Struct("=40xQ10xH2xH")
_SECTION = struct.Struct("=24xQQ")
_SEGMENT = struct.Struct("=I")
_PT_INTERP = 3
_MAX_INTERPRETERS = 4


def find_program(name: str) -> str:
    """As execvp does: a file that cannot be run counts only if there is none that can."""
    path = name if "/" in name else shutil.which(name) or shutil.which(name, os.F_OK)
    if path is None or not os.path.exists(path):
        raise RunError(f"command not found: {name!r}", 127)
    return path


def obstacle(path: str) -> str | None:
    """Why the shim will not serve this program, or None if nothing says so."""
    try:
        for _ in range(_MAX_INTERPRETERS):
            if not os.path.isfile(path):
                break
            with open(path, "rb") as file:
                start = file.readline(256)
                if not start.startswith(b"#!"):
                    reason = _privilege(path) or _linkage(file)
                    return reason and f"{path!r} {reason}"
            path = os.fsdecode(start[2:].split()[0])
    except PermissionError:
        reason = _privilege(path)  # Such programs are often not readable.
        return reason and f"{path!r} {reason}"
    except (OSError, IndexError, ValueError, OverflowError, struct.error):
        pass  # Starting it will say what is wrong with it.
    return None


def _privilege(path: str) -> str | None:
    status = os.stat(path)
    if os.statvfs(path).f_flag & os.ST_NOSUID:
        return None
    if status.st_mode & stat.S_ISUID and status.st_uid != os.getuid():
        return "is setuid"
    if status.st_mode & stat.S_ISGID and status.st_gid != os.getgid():
        return "is setgid"
    if os.getuid() != 0 and "security.capability" in os.listxattr(path):
        return "has file capabilities"
    return None


def _linkage(file: BinaryIO) -> str | None:
    file.seek(0)
    start = file.read(4096)
    magic, *architecture, table, entry_size, entries = _ELF_HEADER.unpack_from(start)
    if magic != b"\x7fELF":
        return None
    with open(sys.executable, "rb") as python:
        if architecture != list(_ELF_HEADER.unpack(python.read(_ELF_HEADER.size))[1:4]):
            return "is built for another architecture"
    segments = []
    for index in range(entries):
        file.seek(table + index * entry_size)
        segments.append(_SEGMENT.unpack(file.read(_SEGMENT.size))[0])
    if _PT_INTERP in segments:
        return "is a Go program, whose own calls bypass libc" if _is_go(file, start) else None
    is_the_loader = os.path.basename(os.path.realpath(file.name)).startswith("ld-")
    return None if is_the_loader else "is statically linked"


def _is_go(file: BinaryIO, header: bytes) -> bool:
    table, entry_size, names = _SECTION_TABLE.unpack_from(header)
    file.seek(table + names * entry_size)
    offset, size = _SECTION.unpack(file.read(_SECTION.size))
    file.seek(offset)
    return bool(table) and b".go.buildinfo\0" in file.read(min(size, 1 << 16))
