"""Where a program's path leads, with the tree grafted on."""

import errno
import os
import re
import select
from typing import NamedTuple

from ..host.devices import DeviceFile
from ..run.runtime import Runtime
from . import procfs
from .request import Request

_MOST_LINKS = 40
_SELF = "/proc/self", "/proc/thread-self"
_STAND_IN = re.compile(rf"{procfs.STAND_IN_LINK}\d+:(.*) \(deleted\)", re.DOTALL)
_FUSE_MOUNT = re.compile(rb"^\S+ (/\S+) fuse", re.MULTILINE)
_ESCAPE = re.compile(rb"\\([0-7]{3})")


def encoded(path: str) -> bytes:
    """Names in the tree are UTF-8, whatever our locale."""
    return path.encode(errors="surrogateescape")


def decoded(path: bytes) -> str:
    return path.decode(errors="surrogateescape")


class Place(NamedTuple):
    path: str
    """As the program knows it, without links."""
    real: bytes
    ours: bool
    """It is in the tree, or only the tree leads to it. The kernel finds all others by itself."""
    node: DeviceFile | None = None


class View:
    def __init__(self, runtime: Runtime) -> None:
        self._grafts, self._tree = runtime.grafts, runtime.tree
        self._root = decoded(os.fsencode(runtime.tree.root))
        self._mounts = os.open("/proc/self/mounts", os.O_RDONLY)
        self._mount_changes = select.poll()
        self._mount_changes.register(self._mounts, select.POLLPRI)
        self._fuse = _fuse_mounts()

    def close(self) -> None:
        os.close(self._mounts)

    def apparent(self, link: str) -> str | None:
        """The program's name for what one of its descriptors is open on, if that is ours."""
        if link.startswith(self._root):
            return link.removeprefix(self._root)
        return found[1] if (found := _STAND_IN.fullmatch(link)) else None

    def grafted(self, path: str) -> Place:
        return Place(path, encoded(self._root + path), True, self._tree.node_at(path))

    def grafts_in(self, folder: str) -> list[Place]:
        """Whether or not they are there just now."""
        if not folder.startswith(("/dev", "/sys", "/run")):
            return []
        return [self.grafted(path) for path in self._grafts if path.rpartition("/")[0] == folder]

    def _is_grafted(self, path: str) -> bool:
        return bool(path) and (path in self._grafts or self._is_grafted(path.rpartition("/")[0]))

    def find(self, request: Request, folder: int, path: str, follow: bool) -> Place | None:
        """Walk it as the kernel would. None if it surely is not ours."""
        current, ours = "", False
        if not path.startswith("/"):
            link = request.link(folder)
            ours = (current := self.apparent(link) or link) != link
            if not current.startswith("/"):
                return None
            current = current.rstrip("/")
        if self._mount_changes.poll(0):
            self._fuse = _fuse_mounts()
        inside = ours and self._is_grafted(current)
        parts, links = path.split("/")[::-1] if path else [], 0
        while parts:
            if inside and self._tree.node_at(current):
                return self._beyond(current, parts)
            part = parts.pop()
            if part in ("", "."):
                continue
            if part == "..":
                current = current.rpartition("/")[0]
                inside = inside and self._is_grafted(current)
                continue
            parent, current = current, f"{current}/{part}"
            inside = inside or current in self._grafts
            ours = ours or inside
            if not (parts or follow):
                break
            if current in _SELF:
                current = f"/proc/{request.thread}"
                continue
            # Its server may be waiting for us, or be us.
            if not inside and f"{current}/".startswith(self._fuse):
                return None
            try:
                target = decoded(os.readlink(encoded(self._root + current if inside else current)))
            except OSError as error:
                if error.errno == errno.EINVAL:
                    continue
                return self._beyond(current, parts) if inside else None
            if (links := links + 1) > _MOST_LINKS:
                return None
            if known := self.apparent(target):
                target, ours = known, True
            current = "" if target.startswith("/") else parent
            inside = inside and self._is_grafted(current)
            parts += target.split("/")[::-1]
        if inside:
            return self.grafted(current)
        # We act with our own rights, so only where the tree's links lead.
        ours = ours and (current.startswith("/sys/") or current in ("/dev", "/run", "/sys"))
        return Place(current, encoded(current or "/"), ours)

    def _beyond(self, path: str, parts: list[str]) -> Place:
        """Past what is no folder. Any call on it fails as it should."""
        return self.grafted(path + "/" * bool(parts))


def _fuse_mounts() -> tuple[str, ...]:
    with open("/proc/self/mounts", "rb") as file:
        found = _FUSE_MOUNT.findall(file.read())
    paths = (_ESCAPE.sub(lambda code: bytes([int(code[1], 8)]), path) for path in found)
    return tuple(f"{decoded(path)}/" for path in paths)
