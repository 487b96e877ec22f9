"""Finding a model by its bundled name or its path, and loading it."""

import functools
import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

from .card import VERSION, Model
from .document import read_json, validate
from .errors import ModelError, did_you_mean, printable


def _bundled_folder() -> Path:
    return Path(str(resources.files("v4l2emu.devices")))


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _bundled_folder().glob("*.json"))


def load_model(model: str | os.PathLike[str]) -> Model:
    """A bundled model by its name, or the model in a file."""
    if isinstance(model, str) and model in bundled_names():
        return _load_bundled(model)
    path = Path(model)
    if isinstance(model, str) and path.name == model and not (path.suffix or os.path.lexists(path)):
        raise ModelError(
            f"{printable(model)}: is neither a bundled model nor a file"
            f"{did_you_mean(model, bundled_names())}"
        )
    return _load(path)


def parse_model(document: Mapping[str, object], source: str = "the model") -> Model:
    """The model in a parsed JSON document. `source` is what errors call it."""
    return validate(Model, document, source, VERSION)


@functools.cache
def _load_bundled(name: str) -> Model:
    return _load(_bundled_folder() / f"{name}.json")


def _load(path: Path) -> Model:
    return validate(Model, read_json(path), printable(str(path)), VERSION)
