"""Scenario files, and the scenarios that ship by name."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

from pydantic import Field

from .document import Spec, parse_json, read_json, validate
from .errors import printable
from .load import bundled_folder, locate
from .rule_files import with_files
from .rules import Rules
from .values import U32

VERSION = 1

Written = str | os.PathLike[str] | Mapping[str, object]
"""A bundled name, a path, or a scenario or one rule, as JSON text or parsed."""


class Scenario(Spec):
    """What happens when."""

    version: int
    """The version of this file format: 1."""
    json_schema: str | None = Field(None, alias="$schema")
    """For editors: where the output of `v4l2emu schema --scenario` is."""
    description: str = ""
    """A line for people."""
    seed: U32 = 0
    """The same seed gives the same run."""
    model: dict[str, Any] = Field(default_factory=dict)
    """Keys that replace those of the first model; null removes one."""
    rules: Rules = ()
    """The faults."""


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted((bundled_folder() / "scenarios").glob("*.json"))}


def scenario_document(written: Written) -> tuple[object, str]:
    """The JSON of a scenario, with absolute paths for the files that it names, and its name."""
    if isinstance(written, str) and written.lstrip().startswith("{"):
        written = cast(Mapping[str, object], parse_json(written, "the rule"))
    if not isinstance(written, Mapping):
        path, source = (
            locate(written, bundled_scenarios(), "scenario"),
            printable(os.fspath(written)),
        )
        return with_files(read_json(path), "rules", source, path.parent), source
    if "do" in written or "when" in written:
        written, source = {"version": VERSION, "rules": [dict(written)]}, "the rule"
    else:
        source = "the scenario"
    return with_files(dict(written), "rules", source, Path(), confined=False), source


def parse_scenario(document: object, source: str) -> Scenario:
    return validate(Scenario, document, source, VERSION)
