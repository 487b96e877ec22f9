"""The files that rules name. A document that came from a file may name only those beside it."""

from collections.abc import Mapping
from pathlib import Path

from .errors import ModelError, printable

_KEYS = "bytes", "picture"


def with_files(
    document: object, key: str, source: str, folder: Path | None, confined: bool = True
) -> object:
    """The document with absolute paths in the rules under `key`. What is wrong in it stays so."""
    if not (isinstance(document, Mapping) and isinstance(document.get(key), list | tuple)):
        return document
    rules = []
    for index, rule in enumerate(document[key]):
        do = rule.get("do") if isinstance(rule, Mapping) else None
        for name in _KEYS if isinstance(do, Mapping) else ():
            if isinstance(path := rule["do"].get(name), str) and path and "\0" not in path:
                try:
                    rule = {**rule, "do": {**rule["do"], name: _found(path, folder, confined)}}
                except (OSError, ValueError, RuntimeError) as error:
                    cause = getattr(error, "strerror", None) or error
                    place = f"{source}: $.{key}[{index}].do.{name}"
                    raise ModelError(printable(f"{place}: {path[:200]}: {cause}")) from None
        rules.append(rule)
    return {**document, key: rules}


def _found(name: str, folder: Path | None, confined: bool) -> str:
    if folder is None:
        raise ValueError("only a model in a file can name another file")
    path = (folder / name.replace("\\", "/") if confined else folder / name).resolve()
    inside = [path, *(path.iterdir() if path.is_dir() else ())] if confined else []
    if not all(each.resolve().is_relative_to(folder.resolve()) for each in inside):
        raise ValueError("leads outside the folder of the file that names it")
    return str(path.resolve(strict=True))
