"""What the cards add to /dev, /sys and /run: real files, which a way in grafts on."""

import contextlib
import os
import stat
from collections.abc import Mapping
from pathlib import Path

from ..host.access import group_of, mode_of
from ..host.devices import DeviceFile
from ..host.files import File, Folder, Link
from .grafts import Grafts

_DEVICES = "/sys/devices/"


class Tree:
    def __init__(self, root: Path, grafts: Grafts, allow_other: bool) -> None:
        self.root, self._grafts, self._allow_other = root, grafts, allow_other
        self._shown: dict[str, File] = {}

    def show(self, files: Mapping[str, File]) -> None:
        """Make these all the files. After an OSError, a later call still puts things right."""
        for path in reversed([*self._shown]):
            if files.get(path) != self._shown[path]:
                self._remove(path)
        new = {path: file for path, file in files.items() if path not in self._shown}
        self._grafts.claim(new)
        for path, file in new.items():
            self._shown[path] = file
            self._make(self._real(path), file)

    def node_at(self, path: str) -> DeviceFile | None:
        file = self._shown.get(path)
        return file if isinstance(file, DeviceFile) else None

    def _real(self, path: str) -> Path:
        """Names are UTF-8, whatever our locale."""
        return self.root / os.fsdecode(path.lstrip("/").encode())

    def _make(self, real: Path, file: File) -> None:
        _make_directory(real.parent)
        if isinstance(file, Folder):
            _make_directory(real)
        elif isinstance(file, Link):
            _make_directory(self._real(file.target).parent)
            real.symlink_to(os.path.relpath(self._real(file.target), real.parent))
        elif isinstance(file, DeviceFile):
            # As with udev, a watcher sees it made and then given its permissions, and no open.
            os.mknod(real, stat.S_IFREG | 0o600)
            with contextlib.suppress(PermissionError):  # A container's root may lack the right.
                os.chown(real, -1, group_of(file.permissions))
            real.chmod(mode_of(file.permissions, self._allow_other))
        else:
            real.write_text(file, encoding="utf-8")
            real.chmod(0o444)

    def _remove(self, path: str) -> None:
        """Folders stay for those who watch them, except the devices' own."""
        with contextlib.suppress(OSError):
            if not isinstance(self._shown.pop(path), Folder):
                self._real(path).unlink()
            while (path := os.path.dirname(path)).startswith(_DEVICES):
                self._real(path).rmdir()


def _make_directory(path: Path) -> None:
    """With the mode that it has in /sys, whatever the umask."""
    if not path.is_dir():
        _make_directory(path.parent)
        path.mkdir()
        path.chmod(0o755)
