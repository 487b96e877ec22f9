"""Reading a versioned JSON document into a validated object, with errors that say where."""

import codecs
import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import pydantic
from pydantic_core import core_schema

from .errors import Misfit, ModelError, did_you_mean, printable

MAX_BYTES = 4 << 20
MAX_DEPTH = 32
MAX_VALUES = 50_000
MAX_ITEMS = 1024
_MAX_PROBLEMS = 10
PART = "v4l2emu_part"
"""In the metadata of a schema that stands in for a `Spec`."""

_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{},]', re.DOTALL)
_CAUSES = {
    "missing": "is missing",
    "model_type": "must be an object: {...}",
    "dict_type": "must be an object: {...}",
    "tuple_type": "must be a list: [...]",
    "string_type": "must be a string",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
}


class Spec(pydantic.BaseModel):
    """An object in a document. An unknown key is an error, since it is most likely a typo."""

    model_config = pydantic.ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: type[pydantic.BaseModel], handler: pydantic.GetCoreSchemaHandler
    ) -> core_schema.CoreSchema:
        """A part is built only when a document has one. Building all slows every start."""
        if handler.field_name is None:
            return handler(source)
        return core_schema.no_info_plain_validator_function(
            cls.model_validate, metadata={PART: cls}
        )

    @pydantic.model_validator(mode="before")
    @classmethod
    def _only_known_keys(cls, value: object) -> object:
        if isinstance(value, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in value:
                if key not in known:
                    raise Misfit(f"is not a known key{did_you_mean(str(key), known)}", str(key))
                if isinstance(value[key], list | dict) and len(value[key]) > MAX_ITEMS:
                    raise Misfit(f"can have at most {MAX_ITEMS} items", key)
        return value


_D = TypeVar("_D", bound=Spec)


def validate(cls: type[_D], document: object, source: str, version: int) -> _D:
    """Make a `cls` of a parsed document, whose format is at most at `version`."""
    if not isinstance(document, Mapping):
        raise ModelError(f"{source}: must be a JSON object: {{...}}")
    found = document.get("version")
    if type(found) is int and found > version:
        raise ModelError(
            f"{source}: has format version {found}, and this v4l2emu reads up to {version}; "
            "upgrade v4l2emu"
        )
    if type(found) is not int or found < 1:
        raise ModelError(f'{source}: $.version: must be the format version: "version": {version}')
    return validate_part(cls, document, source)


def validate_part(cls: type[_D], document: object, source: str) -> _D:
    """Make a `cls` of a part that has no version of its own."""
    try:
        return cls.model_validate(document)
    except pydantic.ValidationError as error:
        problems = [f"{source}: {_describe(problem)}" for problem in _root_causes(error.errors())]
        if len(problems) > _MAX_PROBLEMS:
            problems[_MAX_PROBLEMS:] = [f"and {len(problems) - _MAX_PROBLEMS} more"]
        raise ModelError("\n".join(map(printable, problems))) from None


def _root_causes(problems: list[Any]) -> list[Any]:
    # A list whose only item is bad is also reported as too short.
    return [p for p in problems if p["type"] != "too_short" or not p["input"]]


def _describe(problem: Mapping[str, Any]) -> str:
    raised = problem.get("ctx", {}).get("error")
    if raised is not None:
        cause = str(raised)
    elif problem["type"] == "too_short":
        cause = "must not be empty"
    else:
        cause = _CAUSES.get(problem["type"], problem["msg"].replace("Input should", "must"))
    return f"{json_path([*problem['loc'], *getattr(raised, 'path', ())])}: {cause}"


def json_path(steps: Iterable[str | int]) -> str:
    return "$" + "".join(f"[{s}]" if isinstance(s, int) else f".{s[:60]}" for s in steps)


def read_json(path: Path) -> object:
    """The content of a JSON file in UTF-8, -16 or -32, with or without a byte-order mark."""
    source = printable(str(path))
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ModelError(f"{source}: {error.strerror}") from None
    if len(raw) > MAX_BYTES:
        raise ModelError(f"{source}: is larger than the limit of {MAX_BYTES >> 20} MiB")
    return parse_json(decode(raw, source), source)


def parse_json(text: str, source: str, first_line: int = 1) -> object:
    _check_extent(text, source)
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        place = f"{source}: line {error.lineno + first_line - 1}, column {error.colno}"
        raise ModelError(f"{place}: {_explain(error)}") from None
    except ValueError as error:
        raise ModelError(f"{source}: {printable(str(error))}") from None


def decode(raw: bytes, source: str, first_line: int = 1) -> str:
    encoding = json.detect_encoding(raw)
    try:
        # DOS tools end a file with Ctrl-Z.
        return codecs.decode(raw, encoding).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + first_line
        raise ModelError(
            f"{source}: line {line}: is not {encoding.upper()} text; save the file as UTF-8"
        ) from None


def _check_extent(text: str, source: str) -> None:
    depth = values = 0
    for token in _TOKEN.finditer(text):
        mark = text[token.start()]
        depth += (mark in "[{") - (mark in "]}")
        values += mark in "[{,"
        if depth > MAX_DEPTH:
            raise ModelError(f"{source}: is nested deeper than the limit of {MAX_DEPTH} levels")
        if values > MAX_VALUES:
            raise ModelError(f"{source}: has more than the limit of {MAX_VALUES} values")


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    result: dict[str, object] = {}
    for key, value in pairs:
        if key in result:
            raise ValueError(f"the key {key[:60]!r} is given twice in one object")
        result[key] = value
    return result


def _explain(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if not error.doc.strip():
        return "the file is empty"
    if after.startswith("```"):
        return "this is a Markdown fence; keep only the JSON between the fences"
    if after.startswith(("//", "/*", "#")):
        return 'JSON has no comments; put remarks into "description"'
    if "trailing comma" in error.msg or (before.endswith(",") and after.startswith(("]", "}"))):
        return "JSON allows no comma after the last item"
    if after.startswith(("'", "\u201c", "\u201d", "\u2018")):
        return 'JSON needs straight double quotes: "..."'
    return f"not valid JSON: {error.msg.removesuffix(' at')}"
