"""The rules for descriptors, memory, waiting and paths. Each is a SCENARIO in client/."""

import re
from pathlib import Path

import pytest

SCENARIOS = [
    name
    for source in sorted(Path(__file__).with_name("client").glob("*.c"))
    for name in re.findall(r"^SCENARIO\((\w+)\)", source.read_text(), re.MULTILINE)
]
assert SCENARIOS


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_as_installed(card, client, scenario):
    card.run([client, scenario], timeout=20)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_under_sanitizers(card, sanitized, scenario):
    client, environment = sanitized
    card.run([client, scenario], env=environment, timeout=20)


def test_a_task_without_thread_storage_can_change_directory(card, client):
    card.run([client, "task_without_thread_storage"])
