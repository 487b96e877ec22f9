"""The recording file: a header with the model, then one JSON line for each call."""

import base64
import contextlib
import errno
import io
import json
import logging
import re
import tempfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Annotated, Any, Literal, cast

from pydantic import Field

from v4l2kit.abi.layout import WORD

from ..model.card import Model
from ..model.document import Spec, decode, parse_json, validate, validate_part
from ..model.errors import ModelError, printable
from ..model.load import parse_model
from ..model.values import errno_named, ioctl_name, parsed, string
from ..trace.growing_file import GrowingFile

FORMAT = "v4l2emu-recording"
VERSION = 2
"""The newest. A recording of one node needs no more than version 1, and says so."""
MAX_LINE = 128 << 20
MAX_CALLS = 2_000_000

_log = logging.getLogger("v4l2emu")


def _call(value: object) -> str:
    name = string(value, "DQBUF")
    known = name in ("open", "close", "read", "write", "end") or re.fullmatch("0x[0-9a-f]{8}", name)
    return name if known else ioctl_name(name)


def _errno(value: object) -> int:
    """Drivers also leak numbers that have no name."""
    return int(str(value)) if re.fullmatch("[1-9][0-9]{0,3}", str(value)) else errno_named(value)


_Hex = Annotated[bytes, *parsed(lambda value: bytes.fromhex(string(value, "ff00")), type="string")]
_Count = Annotated[int, Field(strict=True, ge=0, lt=2**63)]


class _Header(Spec):
    format: Literal["v4l2emu-recording"]
    version: int
    word: int
    """The size of a pointer, on which the layout of some structs depends."""
    start: _Count
    """The monotonic time at which it begins, in nanoseconds."""
    first_node: Annotated[int, Field(strict=True, ge=0, le=255)]
    model: dict[str, object]


class _Line(Spec):
    time: _Count
    handle: _Count = 0
    node: _Count = 0
    call: Annotated[str, *parsed(_call, type="string")]
    errno: Annotated[int, *parsed(_errno, type="string")] = 0
    count: _Count = 0
    request: _Hex = b""
    answer: _Hex = b""
    array: _Hex = b""
    array_answer: _Hex = b""
    payloads: tuple[_Hex, ...] = ()
    pictures: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Entry:
    """A call that has returned. Bytes lack their trailing zeros, and addresses are zero."""

    time: int
    """Nanoseconds since the start."""
    handle: int
    call: str
    """As in a trace; "end" after the last."""
    errno: int = 0
    count: int = 0
    """The bytes that were read or written."""
    request: bytes = b""
    answer: bytes = b""
    array: bytes = b""
    array_answer: bytes = b""
    payloads: tuple[bytes, ...] = ()
    """What the strings and arrays of extended controls held afterwards."""
    node: int = 0
    """Of an open: the place of its node in the model."""
    line: int = 0
    pictures_at: int | None = None
    """Where its line begins in the file, if that holds picture data."""


class Writer:
    def __init__(self, file: GrowingFile, model: Mapping[str, object], first_node: int, start: int):
        self._file = file
        self.start = start
        self.calls = 0
        """How many the file holds."""
        version = VERSION if model.get("other_nodes") else 1
        header = {"format": FORMAT, "version": version, "word": WORD, "start": start}
        self._write(header | {"first_node": first_node, "model": model})

    def add(self, entry: Entry, pictures: Sequence[bytes | memoryview] = ()) -> None:
        line: dict[str, object] = {"time": entry.time, "handle": entry.handle, "call": entry.call}
        optional = {
            "errno": entry.errno and errno.errorcode.get(entry.errno, str(entry.errno)),
            "count": entry.count,
            "node": entry.node,
            **{
                key: getattr(entry, key).rstrip(b"\0").hex()
                for key in ("request", "answer", "array", "array_answer")
            },
            "payloads": [payload.rstrip(b"\0").hex() for payload in entry.payloads],
            "pictures": [base64.b64encode(zlib.compress(plane, 1)).decode() for plane in pictures],
        }
        if self.calls < MAX_CALLS and self._write(line | {k: v for k, v in optional.items() if v}):
            self.calls += 1
            if self.calls == MAX_CALLS:
                _log.warning("the recording ends here, at its limit of %d calls", MAX_CALLS)

    def _write(self, line: Mapping[str, object]) -> bool:
        return self._file.add([f"{json.dumps(line)}\n".encode()])


class Recording:
    """A recording that is open for reading. Its pictures stay in the file until they are due."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.source, self._file = printable(str(path)), file
        lines = self._lines()
        number, _, first = next(lines, (0, 0, b""))
        if FORMAT.encode() not in first:
            raise ModelError(f"{self.source}: is not a recording of `v4l2emu record`")
        place = f"{self.source}: line {number}"
        header = validate(_Header, self._json(first, number), place, VERSION)
        if header.word != WORD:
            raise ModelError(f"{self.source}: was recorded on a {header.word * 8}-bit system")
        self.start, self.first_node = header.start, header.first_node
        self.model: Model = parse_model(header.model, f"{place}: the model")
        self.entries = list(self._entries(lines))

    def _lines(self) -> Iterator[tuple[int, int, bytes]]:
        number, offset = 0, 0
        while line := self._file.readline(MAX_LINE + 1):
            number += 1
            if len(line) > MAX_LINE or number > MAX_CALLS + 1:
                limits = f"{MAX_LINE >> 20} MiB for a line and {MAX_CALLS} calls"
                raise ModelError(f"{self.source}: line {number}: is past the limits of {limits}")
            if line.strip(b"\0\x1a \t\r\n"):
                yield number, offset, line
            offset += len(line)

    def _json(self, line: bytes, number: int) -> object:
        return parse_json(decode(line.rstrip(b"\r\n"), self.source, number), self.source, number)

    def _entries(self, lines: Iterator[tuple[int, int, bytes]]) -> Iterator[Entry]:
        for number, offset, text in lines:
            place = f"{self.source}: line {number}"
            try:
                line = validate_part(_Line, self._json(text, number), place)
            except ModelError:
                if next(lines, None):
                    raise
                _log.warning("%s: was cut short; replaying the calls before it", place)
                return
            fields: dict[str, Any] = dict(line, line=number)
            yield Entry(pictures_at=offset if fields.pop("pictures") else None, **fields)

    def pictures(self, entry: Entry, sizes: Sequence[int]) -> list[bytes]:
        """The planes that `entry` holds, each cut to its size; none if they are damaged."""
        if entry.pictures_at is None:
            return []
        self._file.seek(entry.pictures_at)
        try:
            planes = json.loads(self._file.readline(MAX_LINE + 1))["pictures"]
            return [
                zlib.decompressobj().decompress(base64.b64decode(plane), max(1, size))[:size]
                for plane, size in zip(planes, sizes, strict=True)
            ]
        except (ValueError, KeyError, zlib.error):
            _log.warning("%s: line %d: its picture is damaged", self.source, entry.line)
            return []


@contextlib.contextmanager
def open_recording(path: Path) -> Iterator[Recording]:
    """ModelError if it is none, and OSError if it cannot be read."""
    with contextlib.ExitStack() as stack:
        file: IO[bytes] = stack.enter_context(path.open("rb"))
        # A recording that went through Windows may be in UTF-16, and a pipe cannot be read twice.
        encoding = json.detect_encoding(cast(io.BufferedReader, file).peek(4)[:4])
        if not (encoding.startswith("utf-8") and file.seekable()):
            text = io.TextIOWrapper(file, encoding, errors="replace")
            file = stack.enter_context(tempfile.TemporaryFile())
            part = text.read(1 << 20)
            while FORMAT in part or (part and file.tell()):
                file.write(part.encode())
                part = text.read(1 << 20)
            file.seek(0)
        yield Recording(path, file)
