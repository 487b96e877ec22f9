"""Writing a trace file."""

import errno
import json
import os
from pathlib import Path

from ..core.base.observer import CallRecord, Note
from .growing_file import GrowingFile
from .lines import FORMAT, VERSION, Line
from .plain import plain_entry

_HEADER = json.dumps({"format": FORMAT, "version": VERSION})
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class TraceFile:
    """An observer."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        """OSError if the file cannot be made, or holds something else than an earlier trace."""
        path = Path(path)
        if path.is_file() and path.stat().st_size:
            with path.open("rb") as earlier:
                if FORMAT.encode() not in earlier.read(len(_HEADER)):
                    cause = "it exists and is not a trace, so it is not overwritten"
                    raise FileExistsError(errno.EEXIST, cause, str(path))
        self._file = GrowingFile(path.open("wb", buffering=0))
        self._file.add([f"{_HEADER}\n".encode()])

    def __call__(self, entry: CallRecord | Note, /) -> None:
        self.add(plain_entry(entry))

    def add(self, line: Line) -> None:
        self._file.add([f"{_encode(line)}\n".encode()])

    def close(self) -> None:
        """CutShort if some of it could not be written."""
        self._file.close()
