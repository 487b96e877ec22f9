"""The emulator answers as the kernel's vivid driver does, but for the listed differences."""

import copy
import functools
import operator

import pytest

from support.tools import ROOT
from v4l2emu.core.machine.machine import Machine
from v4l2emu.model.load import parse_model
from vivid import recording
from vivid.accepted import ACCEPTED, as_table, excuse
from vivid.cards import CAPTURE, CROPPING, MPLANE, OUTPUT
from vivid.comparison import Mismatch, compare
from vivid.report import agreeing, mismatches, recorded
from vivid.sequences import sequences


def unaccepted(found):
    return [m.describe(field) for m in found for field in m.fields if not excuse(m, field)]


def test_every_difference_from_vivid_is_an_accepted_one():
    # One difference in state makes many in answers, so the first ones matter.
    assert unaccepted(mismatches())[:20] == []


def test_no_difference_hides_outside_the_fields():
    assert all(mismatch.fields for mismatch in mismatches())


def test_every_accepted_difference_occurs_in_each_of_its_calls():
    seen = {(excuse(m, field), m.call.name) for m in mismatches() for field in m.fields}
    listed = [(row, call) for row in ACCEPTED for call in row.calls]
    assert [(call, row.reason) for row, call in listed if (row, call) not in seen] == []


def test_the_manual_shows_the_accepted_differences_and_the_count():
    manual = (ROOT / "docs/fidelity.md").read_text()
    assert as_table() in manual, "paste in: PYTHONPATH=tests python -m vivid.accepted"
    assert f"{agreeing():,}" in manual


def test_enough_calls_agree_in_every_field():
    assert agreeing() >= 20_000
    assert agreeing(CAPTURE.name) >= 15_000
    assert min(agreeing(card.name) for card in (CROPPING, MPLANE, OUTPUT)) >= 1000


def test_every_ioctl_of_the_capture_node_is_compared():
    machine = Machine([parse_model(CROPPING.document(0))], now=0)
    node = machine.open(*machine.nodes)
    assert [name for name in node.rows.names if agreeing(call=name, outcome="success") < 5] == []


_CAN_BE_BUSY = (
    "REQBUFS CREATE_BUFS REMOVE_BUFS EXPBUF PREPARE_BUF QBUF DQBUF STREAMON STREAMOFF S_FMT "
    "S_INPUT S_STD S_DV_TIMINGS S_EDID S_SELECTION S_CTRL S_PRIORITY read"
)
_FLOORS = {
    "success": {"QBUF": 300, "DQBUF": 150, "STREAMON": 100, "mmap": 80, "read": 80, "DQEVENT": 100},
    "EBUSY": dict.fromkeys(_CAN_BE_BUSY.split(), 3),
    "EAGAIN": {"DQBUF": 30, "read": 10},
    "EACCES": {"G_CTRL": 3, "S_CTRL": 10, "S_EXT_CTRLS": 10},
    "EFAULT": {"QBUF": 3, "G_EDID": 3, "S_EXT_CTRLS": 10},
    "ENODATA": {"G_STD": 3, "S_DV_TIMINGS": 20, "G_SELECTION": 10},
    "ERANGE": {"S_CTRL": 20, "QUERY_DV_TIMINGS": 10, "S_SELECTION": 3},
    "ENOLINK": {"QUERY_DV_TIMINGS": 10},
    "ENOLCK": {"QUERY_DV_TIMINGS": 10},
    "ENOBUFS": {"CREATE_BUFS": 20},
    "ENOSPC": {"G_EXT_CTRLS": 5},
    "ENOENT": {"DQEVENT": 100},
    "E2BIG": {"S_EDID": 3},
    "EBADR": {"QBUF": 10},
    "EINVAL": {None: 2000},
    "ENOTTY": {None: 200},
}


@pytest.mark.parametrize("outcome", _FLOORS)
def test_the_sequences_reach_deep(outcome):
    counts = {call: agreeing(call=call, outcome=outcome) for call in _FLOORS[outcome]}
    assert {call: n for call, n in counts.items() if n < _FLOORS[outcome][call]} == {}


@pytest.mark.parametrize(
    ("path", "value", "call"),
    [
        (("kernel",), "5.15", "REMOVE_BUFS"),
        (("buffers", "min"), 3, "REQBUFS"),
        (("buffers", "start_of_exposure"), True, "DQBUF"),
        (("parm", "rounding"), "nearest", "S_PARM"),
        (("inputs", 1, "fields"), ["INTERLACED"], "S_FMT"),
        (("inputs", 3, "edid_blocks"), 1, "S_EDID"),
        (("controls", 14, "max"), 0x80402011, "S_CTRL"),
    ],
)
def test_a_changed_model_is_found_out(path, value, call):
    def differences(sequence):
        document = copy.deepcopy(sequence.card.document(sequence.instance))
        functools.reduce(operator.getitem, path[:-1], document)[path[-1]] = value
        found = compare(sequence, recorded()[sequence.instance], document)
        return unaccepted(m for m in found if m.call.name == call)

    assert any(differences(each) for each in sequences() if each.card is CAPTURE)


@pytest.mark.timeout(recording.TIMEOUT + 60)
def test_the_fixture_is_what_vivid_answers():
    changed = [
        Mismatch(sequence, position, answers, stored)
        for sequence, answers in zip(sequences(), recording.record(), strict=True)
        for position, stored in enumerate(recorded()[sequence.instance])
        if stored != answers[position]
    ]
    assert [m.describe(field) for m in changed[:20] for field in m.fields] == []
    assert not changed
