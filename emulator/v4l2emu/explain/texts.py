"""The words of the explanations, which are kept in TOML files."""

import functools
import tomllib
from importlib import resources


@functools.cache
def texts(name: str) -> dict[str, dict[str, str]]:
    return tomllib.loads(resources.files(__package__).joinpath(f"{name}.toml").read_text("ascii"))
