"""What an editor makes of the manual's examples and of the public names."""

import doctest
import importlib
import inspect
import os
import re
import subprocess
import sys

import pytest

from support.tools import ROOT, need_module

PUBLIC = ["v4l2emu", "v4l2kit"] + [
    f"v4l2kit.{name}"
    for name in (
        *("abi", "abi.layout", "commands", "links", "pixels", "pixels.arrays"),
        *("standards", "text", "timings", "transport"),
    )
]
CHECKERS = {
    "mypy": ["--check-untyped-defs", "--follow-imports=silent", "--allow-redefinition"],
    "pyright": ["--pythonpath", sys.executable],
}
# The results whose type depends on the device, used as people use them.
USUAL = """
import v4l2emu

emulator = v4l2emu.Emulator("uvc-webcam", clock=v4l2emu.VirtualClock())
emulator.clock.advance(1)
card = emulator.open()
card.set_control("brightness", card.get_control("brightness") + 1)
brighter = card.get_controls(["brightness"])["brightness"] > 128
widest = max(size.width for size in card.enum_frame_sizes("YUYV"))
"""
MISTAKE = "import v4l2emu\nv4l2emu.Emulator('uvc-webcam').clock.advance('1 s')\n"


def write_examples(folder):
    """A module for each page. A block that the text before it names goes into that file."""
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for before, block in re.findall(r"(.*?)```python\n(.*?)```", page.read_text(), re.DOTALL):
            if block.startswith(">>>"):
                block = doctest.script_from_examples(block)
            named = re.findall(r"`(\w+\.py)`", before.rstrip().rpartition("\n\n")[2])
            name = named[-1] if named else f"page_{page.stem.replace('-', '_')}.py"
            with (folder / name).open("a") as module:
                module.write(block)


@pytest.mark.timeout(300)
@pytest.mark.parametrize("checker", CHECKERS)
def test_the_examples_of_the_manual_pass_a_type_checker_that_finds_a_mistake(checker, tmp_path):
    need_module(checker)
    write_examples(tmp_path)
    (tmp_path / "usual.py").write_text(USUAL)
    (tmp_path / "mistake.py").write_text(MISTAKE)
    sources = f"{ROOT / 'sdk'}:{ROOT / 'emulator'}"
    done = subprocess.run(
        [sys.executable, "-m", checker, *CHECKERS[checker], "."],
        cwd=tmp_path,
        env=os.environ
        | {"MYPYPATH": sources, "PYTHONPATH": sources, "PYRIGHT_PYTHON_IGNORE_WARNINGS": "1"},
        capture_output=True,
        text=True,
    )
    assert re.findall(r"(\w+\.py):\d+.* error:", done.stdout) == ["mistake.py"], done.stdout


def package_of(function):
    return getattr(function, "__module__", None) or ""


def without_docstring(name, value):
    if inspect.isclass(value):
        if not value.__doc__ or value.__doc__.startswith(f"{name}("):
            yield name
        for key, member in inspect.getmembers(value):
            function = getattr(member, "fget", None) or getattr(member, "func", member)
            ours = inspect.isroutine(function) and package_of(function).startswith("v4l2")
            if ours and not key.startswith("_") and not inspect.getdoc(member):
                yield f"{name}.{key}"
    elif callable(value) and inspect.isfunction(inspect.unwrap(value)) and not value.__doc__:
        yield name


@pytest.mark.parametrize("name", PUBLIC)
def test_every_public_member_has_a_docstring(name):
    module = importlib.import_module(name)
    found = [
        each for key in module.__all__ for each in without_docstring(key, getattr(module, key))
    ]
    assert found == []
