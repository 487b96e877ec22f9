"""The shim, and the environment that leads a command to it and to the server."""

import contextlib
import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path

from ...core.machine.machine import Machine
from ...model.errors import printable
from ..run.errors import RunError
from ..run.grafts import VARIABLE
from ..run.runtime import UNQUOTABLE, Runtime, open_to_all
from . import wire

SHIM = Path(__file__).with_name("libv4l2emu-shim.so")
BUILD_LOG = SHIM.with_suffix(".log")
"""Is there in the place of the shim if that did not compile. Its first line says why."""


class ShimRuntime(Runtime):
    _HOST = ""  # One shim serves us and an outer `run`, so the folders of that one count.

    def __init__(self, directory: Path, machine: Machine, allow_other: bool) -> None:
        super().__init__(directory, machine, allow_other)
        self.number = int.from_bytes(os.urandom(wire.TAG_BITS // 8)) or 1
        self.device_socket = directory / "devices"
        self._shim = directory / SHIM.name
        if allow_other and not open_to_all(SHIM):
            shutil.copyfile(SHIM, self._shim)
            self._shim.chmod(0o755)
        elif UNQUOTABLE.search(str(SHIM)):
            self._shim.symlink_to(SHIM)
        else:
            self._shim = SHIM

    def environment(self, inherited: Mapping[str, str]) -> dict[str, str]:
        """The command's environment. The cards of an enclosing `run` stay, behind ours."""
        preloads = re.findall(r"[^ :]+", inherited.get("LD_PRELOAD", ""))
        # Ours is last, nearest the kernel: libv4l2's own preloads must be able to call it.
        if not any(Path(preload).name == SHIM.name for preload in preloads):
            preloads.append(str(self._shim))
        grafts = [f"@{self.directory} #{self.number}", *self.grafts.first()]
        # A program built with AddressSanitizer would refuse to start behind a preload.
        sanitizer = ["verify_asan_link_order=0", inherited.get("ASAN_OPTIONS")]
        return {
            **inherited,
            "LD_PRELOAD": ":".join(preloads),
            "V4L2EMU_RUNTIME": str(self.directory),
            VARIABLE: " ".join([*grafts, *inherited.get(VARIABLE, "").split()]),
            "ASAN_OPTIONS": ":".join(filter(None, sanitizer)),
        }


def open_runtime(
    machine: Machine, allow_other: bool = False
) -> contextlib.AbstractContextManager[ShimRuntime]:
    if not SHIM.is_file():
        raise RunError(why_no_shim())
    return ShimRuntime.open(machine, allow_other)


def why_no_shim() -> str:
    cause = "It needs 64-bit Linux with glibc or musl, and a C compiler"
    with contextlib.suppress(OSError):
        cause = printable(BUILD_LOG.read_text(errors="replace").partition("\n")[0])
        cause += f" (see {printable(str(BUILD_LOG))})"
    return (
        f"the preload shim was not built when v4l2emu was installed. {cause}. Once that is "
        "mended, install v4l2emu again (with pip, add --force-reinstall --no-cache-dir)"
    )
