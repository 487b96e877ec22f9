import subprocess
import textwrap
from pathlib import Path

import pytest

from support.running import emulator
from support.tools import need
from v4l2emu.serve.preload.runtime import SHIM

STRICT = ["-std=gnu11", "-g", "-O1", "-Wall", "-Wextra", "-Werror", "-pthread"]
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


@pytest.fixture(scope="session")
def compile_c(tmp_path_factory):
    def compile_c(name, sources, *flags, compiler="gcc"):
        """`sources` are paths, or the text of one file."""
        output = tmp_path_factory.mktemp("built") / name
        if isinstance(sources, str):
            output.with_suffix(".c").write_text(textwrap.dedent(sources))
            sources = [output.with_suffix(".c")]
        subprocess.run([need(compiler), *STRICT, *sources, *flags, "-o", output], check=True)
        return output

    return compile_c


@pytest.fixture(scope="session")
def client_sources():
    return sorted(Path(__file__).with_name("client").glob("*.c"))


@pytest.fixture(scope="session")
def client(compile_c, client_sources):
    return compile_c("client", client_sources)


@pytest.fixture(scope="session")
def musl_client(compile_c, client_sources):
    triplet = subprocess.check_output([need("gcc"), "-print-multiarch"], text=True).strip()
    kernel_headers = [f"-idirafter/usr/include/{folder}" for folder in ("", triplet)]
    sources = [each for each in client_sources if each.name != "paths.c"]  # That one is glibc's.
    return compile_c("client", sources, *kernel_headers, "-w", compiler="musl-gcc")


@pytest.fixture(scope="session")
def compile_shim(compile_c):
    folder = SHIM.with_name("shim")
    sources = [*sorted(folder.glob("*.c")), folder / "versions.ld"]
    shared = ["-shared", "-fPIC", "-fvisibility=hidden"]
    return lambda *flags, **keywords: compile_c(SHIM.name, sources, *shared, *flags, **keywords)


@pytest.fixture(scope="session")
def sanitized(compile_c, compile_shim, client_sources):
    """The client and the shim under AddressSanitizer and UBSan: the program, its environment."""
    shim = compile_shim(*SANITIZE)
    return compile_c("client", client_sources, *SANITIZE), {"LD_PRELOAD": str(shim)}


@pytest.fixture(scope="module")
def card():
    with emulator("hdmi-capture") as running:
        yield running
