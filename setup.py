"""What pyproject.toml cannot say: devices/ ships inside v4l2emu, and the shim is compiled."""

import os
import sys
from glob import glob

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

SOURCES = "emulator/v4l2emu/serve/preload/shim"
SHIM = Extension(
    "v4l2emu.serve.preload.libv4l2emu-shim",
    sources=sorted(glob(f"{SOURCES}/*.c")),
    depends=sorted(glob(f"{SOURCES}/*.h")),
    extra_compile_args=["-std=gnu11", "-O2", "-Wall", "-Wextra", "-fvisibility=hidden"],
    libraries=["dl", "pthread"],
    # Without a compiler all else still installs, and `v4l2emu run` says what is missing.
    optional=True,
)


class BuildShim(build_ext):
    """The shim is a plain shared library, with no tie to Python or to a version of it."""

    def get_ext_filename(self, fullname):
        return os.path.join(*fullname.split(".")) + ".so"

    def get_libraries(self, ext):
        return ext.libraries

    def build_extensions(self):
        # Python's own link command would put its library directory in every program's search path.
        flags = os.environ.get("LDFLAGS", "").split()
        linker = [word for word in self.compiler.linker_so if "rpath" not in word or word in flags]
        self.compiler.linker_so = linker
        super().build_extensions()


setup(
    packages=[*find_packages("sdk"), *find_packages("emulator"), "v4l2emu.devices"],
    package_dir={
        "v4l2kit": "sdk/v4l2kit",
        "v4l2emu": "emulator/v4l2emu",
        "v4l2emu.devices": "devices",
    },
    ext_modules=[SHIM] if sys.platform == "linux" else [],
    cmdclass={"build_ext": BuildShim},
    include_package_data=False,
)
