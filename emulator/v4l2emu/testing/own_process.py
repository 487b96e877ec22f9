"""The cards of a `Runner` in the /dev of this very process, which needs the shim from its start."""

import contextlib
import ctypes
import os
import re
import sys
from collections.abc import Iterator, Mapping

_RELOAD = "v4l2emu_reload"


def has_shim() -> bool:
    return sys.platform == "linux" and hasattr(ctypes.CDLL(None), _RELOAD)


def restart_with_shim() -> str:
    """Start this program over, with the same arguments. Returns only to say why it cannot."""
    from ..serve.preload.runtime import SHIM, why_no_shim

    if not SHIM.is_file():
        return why_no_shim()
    preloads = re.findall(r"[^ :]+", os.environ.get("LD_PRELOAD", ""))
    if any(os.path.basename(preload) == SHIM.name for preload in preloads):
        return f"{sys.executable} does not load what LD_PRELOAD names; it may be linked statically"
    environment, shim = dict(os.environ), str(SHIM)
    if re.search(r"\s", shim):  # LD_PRELOAD has no quoting.
        folders = [environment.get("LD_LIBRARY_PATH"), str(SHIM.parent)]
        environment["LD_LIBRARY_PATH"], shim = ":".join(filter(None, folders)), SHIM.name
    environment["LD_PRELOAD"] = ":".join([*preloads, shim])
    sys.stdout.flush()
    sys.stderr.flush()
    os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], environment)


@contextlib.contextmanager
def seeing(additions: Mapping[str, str]) -> Iterator[None]:
    """This process and its new children have these variables, and the cards that they name."""
    before = {name: os.environ.get(name) for name in additions}
    _set(additions)
    try:
        yield
    finally:
        _set(before)


def _set(variables: Mapping[str, str | None]) -> None:
    for name, value in variables.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
    ctypes.CDLL(None)[_RELOAD]()
