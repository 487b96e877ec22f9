"""The manual matches the tree."""

import json
import os
import re
import subprocess
import sys

import pytest

from support.tools import ROOT, need
from v4l2emu import Emulator

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_architecture_names_exactly_the_packages_that_there_are():
    named = set(
        re.findall(r"`((?:sdk|emulator)/[\w/]+)/`", (ROOT / "docs/architecture.md").read_text())
    )
    packages = [*ROOT.glob("[se]*/v4l2*/__init__.py"), *ROOT.glob("[se]*/v4l2*/*/__init__.py")]
    assert named == {str(path.parent.relative_to(ROOT)) for path in packages}


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)
def test_every_link_leads_somewhere(page):
    for file, _, anchor in (
        link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", page.read_text())
    ):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_index_lists_every_page():
    index = (ROOT / "docs/README.md").read_text()
    links = {*re.findall(r"\]\(([^)#]+)", index), "README.md"}
    assert {os.path.relpath(page, ROOT / "docs") for page in PAGES} <= links


def test_the_example_tests_of_the_manual_pass(tmp_path):
    need("v4l2-ctl")
    [example] = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/control.md").read_text(), re.DOTALL
    )
    (tmp_path / "test_example.py").write_text(example)
    line = [sys.executable, "-m", "pytest", "-q"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert "2 passed" in done.stdout, done.stdout


def test_the_example_scenarios_of_the_manual_fit_the_webcam():
    manual = (ROOT / "docs/scenarios.md").read_text()
    examples = [json.loads(text) for text in re.findall(r"```json\n(.*?)```", manual, re.DOTALL)]
    examples += [
        {"version": 1, "rules": [json.loads(r)]} for r in re.findall(r"\| `({.*do.*})` \|", manual)
    ]
    assert len(examples) == 7
    for example in examples:
        with Emulator("uvc-webcam", scenario=example) as emulator:
            assert len(emulator.state().faults) == len(example["rules"])
