"""Reading a stored trace, which may be cut short or have been through an editor."""

import codecs
import functools
import json
import os
from collections.abc import Iterator
from typing import Any, BinaryIO

from pydantic_core import from_json

from ..model.errors import printable
from .lines import CALL_KEYS, FORMAT, NOTE_KEYS, OPTIONAL_KEYS, VERSION, Line, Reader

MAX_LINE = 1 << 20
MAX_NODES = 1024

_TYPE_NAMES = {
    int: "a whole number",
    str: "text",
    bool: "true or false",
    dict: "an object",
    list: "a list",
}
_NOTE = {"time": int, "node": str, "note": str}
_NOTES = {kind: _NOTE | keys for kind, keys in NOTE_KEYS.items()}
_LARGEST = 1 << 64


class TraceError(ValueError):
    """A file cannot be read as a trace. The message names the file, the line and the cause."""


class _BadLine(Exception):
    pass


def read_trace(path: str | os.PathLike[str], reader: Reader) -> int | None:
    """Give `reader` each line. Returns the number of the last one if that is cut short."""
    nodes: set[str] = set()
    number = 1
    with open(path, "rb") as file:
        try:
            _check_header(file.readline(4096))
            for number, text in enumerate(_lines(file), 2):
                if len(text) > MAX_LINE:
                    raise _BadLine(f"it is longer than {MAX_LINE >> 20} MiB")
                try:
                    line = _parse(text)
                except _BadLine:
                    if not text.strip():
                        continue
                    if text.endswith(b"\n"):
                        raise
                    return number
                _check(line)
                nodes.add(line["node"])
                if len(nodes) > MAX_NODES:
                    raise _BadLine(f"a trace has at most {MAX_NODES} nodes")
                _give(reader, line)
        except _BadLine as cause:
            raise TraceError(printable(f"{os.fsdecode(path)}: line {number}: {cause}")) from None
    return None


def _lines(file: BinaryIO) -> Iterator[bytes]:
    while text := file.readline(MAX_LINE + 1):
        yield text


def _check_header(text: bytes) -> None:
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise _BadLine("the file is in UTF-16, and a trace is in UTF-8; convert it with iconv")
    if text.startswith(b"\x1f\x8b"):
        raise _BadLine("the file is compressed; unpack it with gunzip")
    try:
        header = _parse(text.removeprefix(codecs.BOM_UTF8))
    except _BadLine:
        header = {}
    if header.get("format") != FORMAT:
        cause = "this is not the start of a trace" if text else "the file is empty"
        raise _BadLine(f"{cause}; `v4l2emu run --trace FILE` writes a trace")
    version = header.get("version")
    if type(version) is not int or version != VERSION:
        raise _BadLine(f"the trace has version {version!r:.40}, and this v4l2emu reads {VERSION}")


def _parse(text: bytes) -> Line:
    try:
        line = from_json(text, allow_inf_nan=False)
    except ValueError as error:
        # The quick parser refuses the surrogates that stand for a program's bytes outside UTF-8.
        try:
            line = json.loads(text) if b"\\ud" in text else None
        except (ValueError, RecursionError):
            line = None
        if line is None:
            cause = str(error).replace("at line 1 column", "at column").partition(" at line")[0]
            raise _BadLine(f"it is not JSON: {cause}") from None
    if type(line) is not dict:
        raise _BadLine("it is not a JSON object")
    return line


def _check(line: Line) -> None:
    kind = line.get("note")
    for key in _numbers(kind if type(kind) is str else None, *line, *map(type, line.values())):
        if not 0 <= line[key] < _LARGEST:
            raise _BadLine(f"{key!r} must be from 0 to 2**64 - 1")


# A trace has only a few shapes of line, so each is checked once.
@functools.lru_cache(maxsize=64)
def _numbers(kind: str | None, *keys_then_types: Any) -> list[str]:
    """Check the keys and their types, and give the keys that must hold unsigned numbers."""
    half = len(keys_then_types) // 2
    types = dict(zip(keys_then_types[:half], keys_then_types[half:], strict=True))
    if "note" in types and "call" in types:
        raise _BadLine("it is both a call and a note")
    required = _NOTES.get(kind or "", _NOTE) if "note" in types else CALL_KEYS
    if missing := [key for key in required if key not in types]:
        raise _BadLine(f"it has no {missing[0]!r}")
    # What a note of a later release holds, or the status, is shown and never computed with.
    known = OPTIONAL_KEYS | required if len(required) > len(_NOTE) else required
    for key, found in types.items():
        if found is not known.get(key, found):
            raise _BadLine(f"{key!r} must be {_TYPE_NAMES[known[key]]}")
    return [key for key in types if known.get(key) is int]


def _give(reader: Reader, line: Line) -> None:
    # Checking every struct against its definition would take longer than all the rest.
    try:
        reader(line)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        name = f"{line.get('call') or line.get('note'):.40}"
        if isinstance(error, KeyError):
            raise _BadLine(f"this {name} lacks the field {error!s:.40}") from error
        raise _BadLine(f"a field of this {name} has a value that it cannot have") from error
