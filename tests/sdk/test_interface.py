import inspect
import re
import subprocess

import pytest

import v4l2emu
import v4l2kit
from support import running
from support.tools import ROOT

MANUAL = (ROOT / "docs/sdk.md").read_text()
EXAMPLES = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)


def public_names():
    yield from v4l2kit.__all__
    streams = v4l2kit.CaptureStream, v4l2kit.OutputStream, v4l2kit.EventStream
    for kind in (v4l2kit.Device, v4l2kit.Frame, *streams, v4l2emu.VirtualClock):
        yield from (name for name, _ in inspect.getmembers(kind) if not name.startswith("_"))


def test_the_manual_has_every_public_name():
    assert set(public_names()) - set(re.findall(r"\w+", MANUAL)) == set()


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_the_examples_of_the_manual_run(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(example, {"v4l2kit": v4l2kit, "v4l2emu": v4l2emu})


@pytest.mark.parametrize("package", [v4l2kit, v4l2emu])
def test_only_the_exported_names_are_offered(package):
    assert sorted(dir(package)) == sorted(package.__all__)
    assert all(hasattr(package, name) for name in package.__all__)
    assert not hasattr(package, "Handle")


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("from v4l2kit import *", "numpy PIL rich click trio pydantic v4l2emu fcntl"),
        ("from v4l2kit import abi; import v4l2emu", "v4l2kit._device v4l2emu.core"),
    ],
)
def test_an_import_brings_nothing_heavy(statement, unwanted):
    script = f"import sys; {statement}; print(*set({unwanted.split()}) & set(sys.modules))"
    assert subprocess.check_output(running.python_line(script), text=True) == "\n"
