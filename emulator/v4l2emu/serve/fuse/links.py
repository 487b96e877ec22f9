"""/dev/v4l/by-id and by-path for `serve --cuse`, whose devices udev does not take for cameras."""

import contextlib
import logging
import os
from collections.abc import Mapping
from pathlib import Path


class Links:
    """Leaves alone a link that leads to another's node."""

    def __init__(self, dev: Path) -> None:
        self._dev = dev
        self._made: dict[str, str] = {}
        self._folders: list[Path] = []
        self._sweep()

    def _sweep(self) -> None:
        """Remove the links that a killed server has left, before their numbers are used again."""
        for path in self._dev.glob("v4l/by-*/*-video-index*"):
            with contextlib.suppress(OSError):
                if path.is_symlink() and not path.exists():
                    path.unlink()

    def show(self, links: Mapping[str, str]) -> None:
        """`links` has the name of a node for each path below /dev."""
        for link, node in self._made.items() - links.items():
            del self._made[link]
            with contextlib.suppress(OSError):
                if os.readlink(self._path(link)) == f"../../{node}":
                    self._path(link).unlink()
        for link, node in links.items() - self._made.items():
            try:
                self._make(link, node)
            except OSError as error:
                logging.getLogger("v4l2emu").warning("no link to %s: %s", node, error)

    def close(self) -> None:
        self.show({})
        self._sweep()
        while self._folders:
            with contextlib.suppress(OSError):
                self._folders.pop().rmdir()

    def _path(self, link: str) -> Path:
        return self._dev / os.fsdecode(link.encode())

    def _make(self, link: str, node: str) -> None:
        path = self._path(link)
        for folder in (path.parents[1], path.parent):
            if not folder.is_dir():
                folder.mkdir()
                folder.chmod(0o755)
                self._folders.append(folder)
        if path.exists() and not path.samefile(self._dev / node):
            return
        path.unlink(missing_ok=True)
        path.symlink_to(f"../../{node}")
        self._made[link] = node
