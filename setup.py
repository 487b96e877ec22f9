"""What pyproject.toml cannot say: devices/ ships inside v4l2emu, and the C is compiled."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
from glob import glob
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

SOURCES = "emulator/v4l2emu/serve/preload/shim"
SHIM = Extension(
    "v4l2emu.serve.preload.libv4l2emu-shim",
    sources=sorted(glob(f"{SOURCES}/*.c")),
    depends=[f"{SOURCES}/versions.ld"],
    # Without it all else still installs, and `v4l2emu run` says what went wrong.
    optional=True,
)
# Without these, numpy does the work.
FOR_PIXELS = [
    Extension("v4l2kit.pixels.libv4l2kit-recode", ["sdk/v4l2kit/pixels/_recode.c"], optional=True),
    Extension(
        "v4l2emu.picture.libv4l2emu-lines", ["emulator/v4l2emu/picture/lines.c"], optional=True
    ),
]
FLAGS = ["-std=gnu11", "-Wall", "-Wextra", "-fvisibility=hidden", "-fPIC", "-shared"]
# For glibc alone. They are empty since 2.34, but a program may bring an older one.
LIBRARIES = ["-Wl,--no-as-needed", "-l:libdl.so.2", "-l:libpthread.so.0", "-Wl,--as-needed"]
if platform.machine() == "aarch64":
    FLAGS.append("-fno-stack-protector")  # There it needs glibc's loader, which musl cannot load.


def words(variable):
    return shlex.split(os.environ.get(variable, ""))


def is_for_glibc(compiler):
    """And not for musl, which has no macro of its own."""
    line = [*compiler, "-E", "-dM", "-include", "limits.h", "-x", "c", os.devnull]
    return b"__GLIBC__" in subprocess.run(line, capture_output=True).stdout


def build(extension, target, optimisation):
    """Why it failed, in one line and then in full; None if it did not."""
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    compiler = words("CC") or [next(filter(shutil.which, ["cc", "gcc", "clang"]), "cc")]
    line = [*compiler, *words("CPPFLAGS"), *words("CFLAGS"), optimisation, *FLAGS]
    line += words("LDFLAGS")
    try:
        for_libc = [*SHIM.depends, *LIBRARIES] if extension is SHIM and is_for_glibc(line) else []
        line += [*extension.sources, *for_libc, "-o", target]
        done = subprocess.run(line, capture_output=True, text=True, errors="replace")
    except OSError as error:
        return f"It needs a C compiler, and {compiler[0]} could not be run: {error.strerror}\n"
    if done.returncode == 0:
        return None
    lines = done.stderr.splitlines() or [f"status {done.returncode}"]
    cause = next((each for each in lines if "error" in each), lines[0])
    return f"{compiler[0]} failed to compile it: {cause}\n\n{done.stderr}"


class BuildLibraries(build_ext):
    """They are plain shared libraries, which take no compiler, flag or header from Python."""

    def get_ext_filename(self, fullname):
        return os.path.join(*fullname.split(".")) + ".so"

    def run(self):
        shim = Path(self.get_ext_fullpath(SHIM.name))
        log = shim.with_suffix(".log")
        log.unlink(missing_ok=True)
        if failure := build(SHIM, shim, "-O2"):
            log.write_text(failure)
            self.warn(f"`v4l2emu run` will not work. {failure}")
        for each in FOR_PIXELS:
            # gcc vectorises their loops only from -O3.
            if failure := build(each, Path(self.get_ext_fullpath(each.name)), "-O3"):
                self.warn(f"Work on pixels will be slower. {failure}")


class AnyPython(bdist_wheel):
    def get_tag(self):
        return "py3", "none", super().get_tag()[2]


setup(
    packages=[*find_packages("sdk"), *find_packages("emulator"), "v4l2emu.devices"],
    package_dir={
        "v4l2kit": "sdk/v4l2kit",
        "v4l2emu": "emulator/v4l2emu",
        "v4l2emu.devices": "devices",
    },
    ext_modules=[SHIM, *FOR_PIXELS] if sys.platform == "linux" else [],
    cmdclass={"build_ext": BuildLibraries, "bdist_wheel": AnyPython},
    include_package_data=False,
)
