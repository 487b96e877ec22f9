"""`uvc-webcam` answers as the kernel's uvcvideo driver does, but for the listed differences."""

import pytest

from support.tools import ROOT
from uvc import recording
from uvc.accepted import ACCEPTED
from uvc.comparison import compare
from uvc.sequences import sequences
from vivid.accepted import as_table
from vivid.ledger import Ledger

LEDGER = Ledger(recording.FIXTURE, compare, ACCEPTED)


def test_every_difference_from_uvcvideo_is_an_accepted_one():
    assert LEDGER.unaccepted(LEDGER.mismatches)[:20] == []
    assert all(mismatch.fields for mismatch in LEDGER.mismatches)


def test_every_accepted_difference_occurs_in_each_of_its_calls():
    assert LEDGER.unused_excuses() == []


def test_the_manual_shows_the_accepted_differences_and_the_counts():
    manual = (ROOT / "docs/fidelity.md").read_text()
    assert as_table(ACCEPTED) in manual, "paste in: PYTHONPATH=tests python -m uvc.accepted"
    assert LEDGER.agreements.total() >= 10_000
    assert f"{LEDGER.agreements.total():,}" in manual
    assert f"{LEDGER.calls:,}" in manual


_FLOORS = {
    "success": {"DQBUF": 100, "DQEVENT": 100, "UVCIOC_CTRL_QUERY": 100, "MEDIA_IOC_G_TOPOLOGY": 10},
    "EBUSY": dict.fromkeys(["S_FMT", "S_PARM", "S_INPUT", "REQBUFS", "QUERYBUF", "STREAMON"], 5),
    "EACCES": {"S_CTRL": 50, "S_EXT_CTRLS": 50},
    "ENOTTY": {"PREPARE_BUF": 3, "REMOVE_BUFS": 3, "LOG_STATUS": 3},
    "EINVAL": {"unplug_in_dqbuf": 5},
}


@pytest.mark.parametrize("outcome", _FLOORS)
def test_the_sequences_reach_deep(outcome):
    assert LEDGER.below(outcome, _FLOORS[outcome]) == {}


@pytest.mark.parametrize(
    ("change", "call"),
    [
        ({"nearest_size": "sides"}, "TRY_FMT"),
        ({"fixed_stride": False}, "TRY_FMT"),
        ({"exclusive": False}, "S_PARM"),
        ({"own_controls": False}, "S_CTRL"),
        ({"parm": {"rounding": "nearest"}}, "S_PARM"),
        ({"parm": {"reset_by_format": False}}, "G_PARM"),
        ({"buffers": {"empty_until_done": False}}, "QBUF"),
        ({"buffers": {"flags_keyframes": True}}, "DQBUF"),
        ({"buffers": {"stops_at_unplug": False}}, "unplug_in_dqbuf"),
    ],
)
def test_each_key_of_the_preset_is_needed(change, call):
    found = LEDGER.compared(change)
    assert any(LEDGER.unaccepted(m for m in each if m.call.name == call) for each in found)


@pytest.mark.timeout(recording.TIMEOUT + 60)
def test_the_fixture_is_what_uvcvideo_answers():
    """One sequence stands for all: the guest is slow."""
    [answers] = recording.record(sequences()[:1])
    assert LEDGER.changes_in(sequences()[0], answers) == []
