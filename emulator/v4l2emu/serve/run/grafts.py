"""The paths at which a program is led into the tree. shim/table.c reads the list."""

import errno
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..host.access import shown_group
from ..host.devices import DeviceFile
from ..host.files import File, Folder

VARIABLE = "V4L2EMU_GRAFTS"
REAL_ROOT = "/proc/self/root"
"""A way to the host's files on which the shim of an outer `run` grafts nothing."""
_MOST_LATER = 1 << 18  # What the shim maps.
_CARDS = "/sys/devices/platform/"


class Grafts:
    """Those from before `first` is called go into the environment, and later ones into a file.

    A path stays claimed while its card is unplugged.
    """

    def __init__(self, file: Path, host: str) -> None:
        """`host` goes before a path to see what is there without us."""
        self._file, self._host = file, host
        self._words: dict[str, str] = {}
        self._real: set[str] = set()
        self._first: list[str] | None = None
        self._written = 0
        file.write_bytes(b"\0")
        file.chmod(0o644)

    def __contains__(self, path: str) -> bool:
        return path in self._words

    def __iter__(self) -> Iterator[str]:
        return iter(self._words)

    def first(self) -> list[str]:
        if self._first is None:
            self._first = [os.fsdecode(word.encode()) for word in self._words.values()]
        return self._first

    def withheld_from(self, outer: str) -> str:
        """The list of an outer `run` without our paths, which its shim must then leave to us."""
        return re.sub(r" (/\S+)( =\S+)?", lambda found: "" if found[1] in self else found[0], outer)

    def claim(self, files: Mapping[str, File]) -> None:
        words = dict(self._words)
        for path, file in files.items():
            for graft in self._needed(path, isinstance(file, Folder), words):
                words.setdefault(graft, graft)
            if isinstance(file, DeviceFile):
                group = shown_group(file.permissions)
                words[path] = f"{path} ={file.number}{'' if group is None else f'~{group}'}"
        if self._first is not None and (new := [*words.values()][len(self._words) :]):
            self._append(" ".join(new).encode())
        self._words = words

    def _needed(self, path: str, shared: bool, claimed: Mapping[str, str]) -> Iterator[str]:
        """The highest folder that the host lacks, or else the path. Fewer make a faster shim."""
        if path.startswith(_CARDS):
            path, shared = _CARDS + path.removeprefix(_CARDS).partition("/")[0], False
        parts = path.split("/")
        for depth in range(3, len(parts) + 1):
            step = "/".join(parts[:depth])
            if step in claimed or (step == path and not shared) or not self._is_real(step):
                yield step
                # In /dev, the shim must know each link, since it leads to a node.
                if parts[1] != "dev":
                    return

    def _is_real(self, folder: str) -> bool:
        if folder in self._real or os.path.isdir((self._host + folder).encode()):
            self._real.add(folder)
        return folder in self._real

    def _append(self, text: bytes) -> None:
        """Readers stop at the NUL that ends the list, so that is overwritten last."""
        if self._written + len(text) + 2 > _MOST_LATER:
            raise OSError(errno.ENOSPC, "too many paths were added")
        with self._file.open("r+b") as file:
            for offset, part in ((1, text + b"\0"), (0, b" ")):
                file.seek(self._written + offset)
                file.write(part)
                file.flush()
        self._written += 1 + len(text)
