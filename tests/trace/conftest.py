import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def version_1():
    """A trace as the first release wrote it. Every release must read it, so it is never edited."""
    return Path(__file__).with_name("version-1.jsonl")


@pytest.fixture
def stored_lines(version_1):
    """The header too."""
    return [json.loads(line) for line in version_1.read_text().splitlines()]


@pytest.fixture
def write_trace(tmp_path):
    def write(lines):
        path = tmp_path / "trace.jsonl"
        path.write_text("".join(json.dumps(line) + "\n" for line in lines))
        return path

    return write
