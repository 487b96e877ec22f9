"""The model `vimc` answers as the kernel's driver does, but for the listed differences."""

import pytest

from support.tools import ROOT
from vimc import recording
from vimc.accepted import ACCEPTED
from vimc.comparison import compare
from vimc.sequences import sequences
from vivid.accepted import as_table
from vivid.ledger import Ledger

LEDGER = Ledger(recording.FIXTURE, compare, ACCEPTED)


def test_every_difference_from_vimc_is_an_accepted_one():
    assert LEDGER.unaccepted(LEDGER.mismatches)[:20] == []
    assert all(mismatch.fields for mismatch in LEDGER.mismatches)
    assert LEDGER.unused_excuses() == []


def test_the_manual_shows_the_accepted_differences_and_the_counts():
    manual = (ROOT / "docs/fidelity.md").read_text()
    assert as_table(ACCEPTED) in manual, "paste in: PYTHONPATH=tests python -m vimc.accepted"
    assert LEDGER.agreements.total() >= 5000
    assert f"{LEDGER.agreements.total():,}" in manual and f"{LEDGER.calls:,}" in manual


_FLOORS = {
    "success": {"STREAMON": 100, "DQBUF": 40, "SUBDEV_S_SELECTION": 40, "MEDIA_IOC_G_TOPOLOGY": 40},
    "EPIPE": {"STREAMON": 40},
    "EINVAL": {"STREAMON": 20, "MEDIA_IOC_SETUP_LINK": 40},
    "EBUSY": {"SUBDEV_S_FMT": 10, "SUBDEV_S_SELECTION": 2, "MEDIA_IOC_SETUP_LINK": 10},
}


@pytest.mark.parametrize("outcome", _FLOORS)
def test_the_sequences_reach_deep(outcome):
    assert LEDGER.below(outcome, _FLOORS[outcome]) == {}


@pytest.mark.parametrize(
    ("change", "call"),
    [
        ({"keeps": ["field", "colour"]}, "STREAMON"),
        ({"keeps": ["checked-colour"]}, "TRY_FMT"),
        ({"fallback": None}, "TRY_FMT"),
    ],
)
def test_the_keys_that_set_vimc_apart_are_needed(change, call):
    found = LEDGER.compared(change)
    assert any(LEDGER.unaccepted(m for m in each if m.call.name == call) for each in found)


@pytest.mark.timeout(recording.TIMEOUT + 60)
def test_the_fixture_is_what_vimc_answers():
    """One sequence stands for all: the guest is slow."""
    [answers] = recording.record(sequences()[:1])
    assert LEDGER.changes_in(sequences()[0], answers) == []
