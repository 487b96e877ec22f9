"""`uvc-webcam` answers as the kernel's uvcvideo driver does, but for the listed differences."""

import collections
import errno
import functools

import pytest

from support.tools import ROOT
from uvc import recording
from uvc.accepted import ACCEPTED, excuse
from uvc.comparison import compare
from uvc.sequences import sequences
from vivid.accepted import as_table
from vivid.comparison import Mismatch

recorded = functools.cache(recording.FIXTURE.load)


@functools.cache
def mismatches():
    return [m for each in sequences() for m in compare(each, recorded()[each.instance])]


@functools.cache
def agreements():
    """How many calls agree in every field, by the call and its outcome."""
    differing = {(m.sequence.instance, m.position) for m in mismatches()}
    return collections.Counter(
        (call.name, errno.errorcode.get(answer.errno, "success"))
        for instance, _, calls in sequences()
        for position, (call, answer) in enumerate(zip(calls, recorded()[instance], strict=True))
        if (instance, position) not in differing
    )


def unaccepted(found):
    return [m.describe(field) for m in found for field in m.fields if not excuse(m, field)]


def test_every_difference_from_uvcvideo_is_an_accepted_one():
    assert unaccepted(mismatches())[:20] == []
    assert all(mismatch.fields for mismatch in mismatches())


def test_every_accepted_difference_occurs_in_each_of_its_calls():
    seen = {(excuse(m, field), m.call.name) for m in mismatches() for field in m.fields}
    assert [(row.reason, c) for row in ACCEPTED for c in row.calls if (row, c) not in seen] == []


def test_the_manual_shows_the_accepted_differences_and_the_counts():
    manual = (ROOT / "docs/fidelity.md").read_text()
    assert as_table(ACCEPTED) in manual, "paste in: PYTHONPATH=tests python -m uvc.accepted"
    assert agreements().total() >= 10_000
    assert f"{agreements().total():,}" in manual
    assert f"{sum(len(each.calls) for each in sequences()):,}" in manual


_FLOORS = {
    "success": {"DQBUF": 100, "DQEVENT": 100, "UVCIOC_CTRL_QUERY": 100, "MEDIA_IOC_G_TOPOLOGY": 10},
    "EBUSY": dict.fromkeys(["S_FMT", "S_PARM", "S_INPUT", "REQBUFS", "QUERYBUF", "STREAMON"], 5),
    "EACCES": {"S_CTRL": 50, "S_EXT_CTRLS": 50},
    "ENOTTY": {"PREPARE_BUF": 3, "REMOVE_BUFS": 3, "LOG_STATUS": 3},
    "EINVAL": {"unplug_in_dqbuf": 5},
}


@pytest.mark.parametrize("outcome", _FLOORS)
def test_the_sequences_reach_deep(outcome):
    counts = {call: agreements()[call, outcome] for call in _FLOORS[outcome]}
    assert {call: n for call, n in counts.items() if n < _FLOORS[outcome][call]} == {}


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
    found = (compare(each, recorded()[each.instance], change) for each in sequences())
    assert any(unaccepted(m for m in each if m.call.name == call) for each in found)


@pytest.mark.timeout(recording.TIMEOUT + 60)
def test_the_fixture_is_what_uvcvideo_answers():
    """One sequence stands for all: the guest is slow."""
    sequence = sequences()[0]
    [answers] = recording.record([sequence])
    pairs = enumerate(zip(recorded()[0], answers, strict=True))
    changed = [
        Mismatch(sequence, at, answers, stored) for at, (stored, now) in pairs if stored != now
    ]
    assert [m.describe(field) for m in changed[:20] for field in m.fields] == []
    assert not changed
