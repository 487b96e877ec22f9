"""What the sdist and the wheel hold, with a compiler and without."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.running import run, run_line
from support.tools import ROOT, need, need_module


def build(source, kind, **environment):
    line = [sys.executable, "-m", "build", "--no-isolation", kind, "--outdir", "built"]
    done = subprocess.run(line, cwd=source, env=os.environ | environment, capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()
    (built,) = (source / "built").iterdir()
    return built


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    need_module("build")
    copy = tmp_path_factory.mktemp("checkout")
    for name in ("sdk", "emulator", "devices"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return build(copy, "--sdist")


def install(sdist, directory, **environment):
    """Build a wheel from the sdist and unpack it. Returns the environment that selects it."""
    shutil.unpack_archive(sdist, directory / "source")
    (source,) = (directory / "source").iterdir()
    target = directory / "a path with spaces"
    with zipfile.ZipFile(build(source, "--wheel", **environment)) as wheel:
        wheel.extractall(target)
    return os.environ | {"PYTHONPATH": str(target)}


def test_the_wheel_serves_a_user_without_privileges_from_a_path_with_spaces(sdist, tmp_path):
    environment = install(sdist, tmp_path)
    script = 'readlink "$LD_PRELOAD"; grep CapEff /proc/self/status; head -c9 /dev/video0 | wc -c'
    drop = [] if os.geteuid() else [need("setpriv"), "--bounding-set=-all", "--inh-caps=-all"]
    line = [*drop, *run_line("hdmi-capture", ["sh", "-c", script])]
    done = subprocess.run(line, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    shim, capabilities, count = done.stdout.splitlines()
    assert shim.startswith(environment["PYTHONPATH"])
    assert (int(capabilities.split()[1], 16), count) == (0, "9")


def test_without_a_compiler_it_installs_and_run_says_what_is_missing(sdist, tmp_path):
    environment = install(sdist, tmp_path, CC=str(tmp_path / "no-compiler"))
    done = run("hdmi-capture", ["true"], env=environment, check=False)
    assert done.returncode == 1
    assert "was not built" in done.stderr and "C compiler" in done.stderr
    assert len(done.stderr.splitlines()) == 1
