"""The commands of docs/clients.md that end by themselves."""

import os
import re
import shlex
import subprocess

import pytest

from support.clients import decoded
from support.pictures import assert_bars
from support.tools import ROOT, V4L2EMU, need, need_module

_BLOCK = re.search(r"```sh\n(.*?)```", (ROOT / "docs/clients.md").read_text(), re.DOTALL)[1]


@pytest.mark.parametrize("line", _BLOCK.splitlines(), ids=lambda line: line[12:60])
def test_a_command_of_the_manual_works(line, tmp_path):
    _, *words = shlex.split(line)
    at = words.index("--") + 1
    if words[at] == "python":
        need_module(re.match(r"\w+ (\w+)", words[-1])[1])
    words[at] = V4L2EMU[0] if words[at] == "python" else need(words[at])
    environment = os.environ | {"GST_REGISTRY": str(tmp_path / "registry")}
    subprocess.run([*V4L2EMU, *words], cwd=tmp_path, env=environment, check=True)
    for name in re.findall(r"frame\.\w+", line):
        assert_bars(decoded((tmp_path / name).read_bytes()), 6)
