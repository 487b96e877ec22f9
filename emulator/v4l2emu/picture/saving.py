"""Saving what an output sends."""

import contextlib
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from v4l2kit._pixels.table import FrameLayout


class FrameFile:
    """A sink that writes frames one after another, as they are. It overwrites no file."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __enter__(self) -> Self:
        # A pipe or a device may exist: nothing in it can be lost.
        self._created = self._path.is_file() or not self._path.exists()
        self._file = self._path.open("xb" if self._created else "wb")
        return self

    def __call__(self, planes: Sequence[memoryview], layout: FrameLayout) -> None:
        if self._file.closed:
            return
        try:
            self._file.writelines(planes)
            self._file.flush()
        except OSError as error:
            logging.getLogger("v4l2emu").warning("%s ends here: %s", self._path, error.strerror)
            self._close()

    def _close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._close()
        # An empty file from a start that failed would be in the way of the next try.
        with contextlib.suppress(OSError):
            if self._created and not self._path.stat().st_size:
                self._path.unlink()
