"""Saving what an output sends."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from v4l2kit.pixels import FrameLayout

from ..trace.growing_file import GrowingFile


class FrameFile:
    """A sink that writes frames one after another, as they are. It overwrites no file."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __enter__(self) -> Self:
        # A pipe or a device may exist: nothing in it can be lost.
        self._created = self._path.is_file() or not self._path.exists()
        self._file = GrowingFile(self._path.open("xb" if self._created else "wb", buffering=0))
        return self

    def __call__(self, planes: Sequence[memoryview], layout: FrameLayout) -> None:
        self._file.add(planes)

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        # An empty file from a start that failed would be in the way of the next try.
        with contextlib.suppress(OSError):
            if self._created and not self._path.stat().st_size:
                self._path.unlink()
        self._file.close()
