"""Writing a trace file."""

import contextlib
import errno
import json
import logging
import os
from pathlib import Path

from ..core.observe import CallRecord, Note
from .lines import FORMAT, VERSION, Line
from .plain import plain_entry

_HEADER = json.dumps({"format": FORMAT, "version": VERSION})
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class TraceFile:
    """An observer. Each line is written at once, so that a crash loses nothing."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        """OSError if the file cannot be made, or holds something else than an earlier trace."""
        path = Path(path)
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as earlier:
                if FORMAT.encode() not in earlier.read(len(_HEADER)):
                    cause = "it exists and is not a trace, so it is not overwritten"
                    raise FileExistsError(errno.EEXIST, cause, str(path))
        self._file = path.open("w", encoding="ascii", buffering=1)
        self._write(_HEADER)

    def __call__(self, entry: CallRecord | Note, /) -> None:
        self.add(plain_entry(entry))

    def add(self, line: Line) -> None:
        if not self._file.closed:
            self._write(_encode(line))

    def _write(self, line: str) -> None:
        try:
            self._file.write(line + "\n")
        except OSError as error:
            logger = logging.getLogger("v4l2emu")
            logger.warning("the trace %s ends here: %s", self._file.name, error.strerror)
            self.close()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()
