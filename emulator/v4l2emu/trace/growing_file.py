"""A file that grows while a program runs: a trace, a recording, or saved frames."""

import contextlib
import errno
import logging
from collections.abc import Iterable
from io import FileIO

from ..model.errors import printable


class CutShort(OSError):
    """A file lacks its end, since writing it failed."""


class GrowingFile:
    """Each piece is written at once, so that a crash loses nothing, and whole or not at all.

    A full disk must not take the cards from the program. It ends the file with a warning, and
    `close` raises CutShort.
    """

    def __init__(self, file: FileIO) -> None:
        self._file = file
        self._size = 0
        self._failure: OSError | None = None

    def add(self, parts: Iterable[bytes | memoryview]) -> bool:
        """Whether the piece is in the file."""
        if self._file.closed:
            return False
        size = self._size
        try:
            for part in parts:
                rest = memoryview(part).cast("B")
                size += len(rest)
                while rest:
                    rest = rest[self._file.write(rest) :]
        except OSError as error:
            name = printable(str(self._file.name))
            logging.getLogger("v4l2emu").warning("%s ends here: %s", name, error.strerror)
            # A reader that has had enough has lost nothing.
            self._failure = None if error.errno == errno.EPIPE else error
            with contextlib.suppress(OSError), self._file:
                self._file.truncate(self._size)
            return False
        self._size = size
        return True

    def close(self) -> None:
        failure, self._failure = self._failure, None
        try:
            self._file.close()
        except OSError as error:  # A network file system may tell only now.
            failure = error
        if failure:
            raise CutShort(failure.errno, f"is incomplete: {failure.strerror}", self._file.name)
