"""What /proc tells of a thread. None of it touches a file system that could make us wait."""

import os

STAND_IN = "v4l2-file:"
"""A memfd that stands for a node or a link has this name, then a number, a colon and the path."""
STAND_IN_LINK = f"/memfd:{STAND_IN}"


def link(thread: int, fd: int) -> str:
    """What a descriptor is open on, or with AT_FDCWD the working directory. Empty if unknown."""
    try:
        name = b"/proc/%d/cwd" % thread if fd == -100 else b"/proc/%d/fd/%d" % (thread, fd)
        return os.readlink(name).decode(errors="surrogateescape")
    except OSError:
        return ""


def read(path: str) -> bytes:
    fd = os.open(path, os.O_RDONLY)
    try:
        return os.read(fd, 1 << 16)
    finally:
        os.close(fd)


def position_and_flags(thread: int, fd: int) -> tuple[int, int]:
    words = read(f"/proc/{thread}/fdinfo/{fd}").split(None, 4)
    return int(words[1]), int(words[3], 8)


class Status:
    def __init__(self, thread: int) -> None:
        self._text = read(f"/proc/{thread}/status")

    def __getitem__(self, field: str) -> list[bytes]:
        return self._text.partition(f"\n{field}:".encode())[2].partition(b"\n")[0].split()

    def number(self, field: str, index: int = 0) -> int:
        return int(self[field][index])

    def bits(self, field: str) -> int:
        return int(self[field][0], 16)
