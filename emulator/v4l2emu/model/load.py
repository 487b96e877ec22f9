"""Finding a model by its bundled name or its path, and loading it."""

import functools
import os
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

from .card import VERSION, Model
from .document import read_json, validate
from .drivers import with_preset
from .errors import ModelError, did_you_mean, printable
from .rule_files import with_files


def bundled_folder() -> Path:
    return Path(str(resources.files("v4l2emu.devices")))


def _bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(bundled_folder().glob("*.json"))}


def bundled_names() -> list[str]:
    return list(_bundled())


def locate(name: str | os.PathLike[str], bundled: Mapping[str, Path], kind: str) -> Path:
    """The file of a bundled name, or else `name` as a path."""
    path = Path(name)
    if isinstance(name, str):
        if name in bundled:
            return bundled[name]
        if path.name == name and not (path.suffix or os.path.lexists(path)):
            hint = did_you_mean(name, bundled)
            raise ModelError(f"{printable(name)}: is neither a bundled {kind} nor a file{hint}")
    return path


def load_model(model: str | os.PathLike[str], changes: Mapping[str, object] | None = None) -> Model:
    """A bundled model by its name, or the model in a file. `changes` replace or remove keys."""
    path = locate(model, _bundled(), "model")
    if path.parent == bundled_folder() and not changes:
        return _load_bundled(path)
    return parse_model(read_json(path), printable(os.fspath(model)), changes, path.parent)


def model_document(model: str | os.PathLike[str]) -> tuple[object, str, Path]:
    """The JSON of a model, what to call it, and its folder."""
    path = locate(model, _bundled(), "model")
    return read_json(path), printable(os.fspath(model)), path.parent


def parse_model(
    document: object,
    source: str = "the model",
    changes: Mapping[str, object] | None = None,
    folder: Path | None = None,
) -> Model:
    """The model in parsed JSON. Errors call it `source`; it may name files inside `folder`."""
    if changes and isinstance(document, Mapping):
        document = {
            key: value for key, value in {**document, **changes}.items() if value is not None
        }
    if isinstance(document, Mapping):
        document = with_files(with_preset(document), "quirks", source, folder)
    model = validate(Model, document, source, VERSION)
    if model.picture is not None:
        if folder is None:
            raise ModelError(f"{source}: $.picture: only a model in a file can name another file")
        model.set_folder(folder.resolve())
    return model


@functools.cache
def _load_bundled(path: Path) -> Model:
    return parse_model(read_json(path), path.stem)
