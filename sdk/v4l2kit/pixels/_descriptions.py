"""The names that the kernel gives to formats in ENUM_FMT, whatever the driver wrote."""

import functools
import json
from importlib import resources


@functools.cache
def _tables() -> dict[str, dict[str, str]]:
    text = resources.files(__package__).joinpath("descriptions.json").read_text("ascii")
    tables: dict[str, dict[str, str]] = json.loads(text)
    return tables


def describe(fourcc: str, kernel: str = "6.12") -> tuple[str, bool] | None:
    """The description of a format and whether it is flagged COMPRESSED; None if it has none.

    A format that is newer than `kernel` keeps its 6.12 name, as its driver would supply one.
    """
    tables = _tables()
    compressed = fourcc in tables["compressed"]
    description = tables["compressed" if compressed else "uncompressed"].get(fourcc)
    if description is None:
        return None
    return tables.get(kernel, {}).get(fourcc, description), compressed


def described() -> set[str]:
    """The fourccs that have a description."""
    return {*_tables()["compressed"], *_tables()["uncompressed"]}
