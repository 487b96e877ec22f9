"""What the sdist and the wheel hold, with a compiler and without."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tomllib
import zipfile

import pytest

import v4l2emu
import v4l2kit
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
    for path in [*ROOT.glob("[A-Z]*"), ROOT / "pyproject.toml", ROOT / "setup.py"]:
        shutil.copy(path, copy)
    return build(copy, "--sdist")


def install(sdist, directory, **environment):
    """Build a wheel from the sdist and unpack it. Returns the environment that selects it."""
    shutil.unpack_archive(sdist, directory / "source")
    (source,) = (directory / "source").iterdir()
    target = directory / "a path with spaces"
    with zipfile.ZipFile(build(source, "--wheel", **environment)) as wheel:
        wheel.extractall(target)
    return os.environ | {"PYTHONPATH": str(target)}


def read_a_frame(environment):
    """Whether the conversion is compiled, and the code of white."""
    script = (
        "from v4l2kit.pixels import FrameLayout, arrays; size = FrameLayout('YUYV', 2, 1);"
        "print(arrays.can_recode(size, size), arrays.to_rgb([bytes([235, 128] * 2)], size).max())"
    )
    line = [sys.executable, "-c", script]
    return subprocess.check_output(line, env=environment, text=True).strip()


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
    assert read_a_frame(environment) == "True 255"


def test_without_a_compiler_it_installs_and_run_says_what_is_missing(sdist, tmp_path):
    environment = install(sdist, tmp_path, CC=str(tmp_path / "no-compiler"))
    done = run("hdmi-capture", ["true"], env=environment, check=False)
    assert done.returncode == 1
    assert "was not built" in done.stderr and "C compiler" in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert read_a_frame(environment) == "False 255"


def test_a_shim_that_fails_to_compile_is_named_as_such(sdist, tmp_path):
    need("cc")
    environment = install(sdist, tmp_path, CPPFLAGS="-include absent.h")
    (said,) = run("hdmi-capture", ["true"], env=environment, check=False).stderr.splitlines()
    assert "cc failed to compile it" in said and "absent.h" in said and "C compiler" not in said


def test_clang_builds_a_wheel_that_serves_and_is_for_any_python(sdist, tmp_path):
    environment = install(sdist, tmp_path, CC=need("clang"))
    run("hdmi-capture", ["test", "-c", "/dev/video0"], env=environment)
    (wheel,) = tmp_path.glob("source/*/built/*.whl")
    platform = sysconfig.get_platform().replace("-", "_")
    assert wheel.name == f"v4l2emu-{v4l2emu.__version__}-py3-none-{platform}.whl"


def test_with_musl_it_builds_a_shim_that_serves(sdist, tmp_path, musl_client):
    environment = install(sdist, tmp_path, CC=need("musl-gcc"), CFLAGS="-Werror")
    (shim,) = tmp_path.glob("a path*/**/*-shim.so")
    assert b"GLIBC" not in shim.read_bytes()
    command = [musl_client, "a_mapping_shows_the_frames"]
    run("hdmi-capture", command, options=["--intercept=preload"], env=environment)


def test_the_sdist_has_what_the_readme_uses_and_one_version(sdist):
    top = f"v4l2emu-{v4l2kit.__version__}"
    with tarfile.open(sdist) as archive:
        assert f"{top}/Makefile" in archive.getnames()
        metadata, changes = (
            archive.extractfile(f"{top}/{name}").read().decode()
            for name in ("PKG-INFO", "CHANGELOG.md")
        )
    assert "Classifier: Operating System :: POSIX :: Linux" in metadata
    assert f"\n## {v4l2kit.__version__}\n" in changes


def test_make_test_installs_the_clients_that_pip_has():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    assert {*extras["clients"], *extras["video"]} <= {*extras["test"]}
