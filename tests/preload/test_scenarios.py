"""The rules for descriptors, memory, waiting and paths. Each is a SCENARIO in client/."""

import re
from pathlib import Path

import pytest

from support.tools import missing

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


def test_a_descriptor_from_pidfd_getfd_is_a_device(card, client):
    said = card.run([client, "taker_of_a_descriptor"]).stdout
    if said == "forbidden\n":
        missing("a system that allows pidfd_getfd")
    assert said == "answers\n"


def test_a_thread_in_epoll_pwait2_can_be_cancelled(card, client):
    card.run([client, "canceller_of_epoll_pwait2"], timeout=20)


def test_a_task_without_thread_storage_can_change_directory(card, client):
    card.run([client, "task_without_thread_storage"])
