import json
import re
import runpy

import pytest

from support.bench import opened
from support.tools import ROOT

EXAMPLES = re.findall(r"```json\n(.*?)```", (ROOT / "docs/models.md").read_text(), re.DOTALL)


def test_the_generated_sections_are_current():
    stale = runpy.run_path(str(ROOT / "docs/generate.py"))["stale_pages"]()
    assert not [path.name for path in stale], "run: python docs/generate.py"


@pytest.mark.parametrize("example", [*map(json.loads, EXAMPLES)], ids=lambda each: each["card"])
def test_each_example_streams(example):
    assert opened(example).start().take().bytesused
