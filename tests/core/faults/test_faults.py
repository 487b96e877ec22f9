"""When rules apply, with no card: a node is a name, and what is done to it is a callback."""

import pytest

from v4l2emu.core.base.timeline import SECOND, Timeline
from v4l2emu.core.faults.fault import Fault
from v4l2emu.core.faults.faults import Faults
from v4l2emu.model.arguments import Argument
from v4l2emu.model.rules import Rule
from v4l2kit import abi

FAIL, DROP, UNPLUG = {"fail": "EIO"}, {"drop": True}, {"unplug": True}


class InForce:
    def __init__(self, when, do, seed="0", permanent=False):
        self.timeline, self.done_at, self.notes = Timeline(0), [], []
        self.faults = Faults(self.timeline, self.note, lambda: None)
        rule = Rule.model_validate({"when": when, "do": do})
        self.faults.add([Fault(self.timeline, rule, "video0", self.act, "it", seed, permanent)])

    def note(self, node, kind, **details):
        self.notes.append((node, kind, details["rule"]))

    def act(self):
        self.done_at.append(self.timeline.now / SECOND)

    def applies(self, call="QBUF", node="video0", request=None):
        return bool(self.faults.at_call(node, call, lambda: request and Argument(request)))


@pytest.mark.parametrize(
    ("when", "calls"),
    [
        ({}, [1, 2, 3, 4, 5, 6, 7]),
        ({"nth": 3}, [3]),
        ({"nth": 2, "every": 2}, [2, 4, 6]),
        ({"nth": 2, "times": 3}, [2, 3, 4]),
    ],
)
def test_calls_are_counted(when, calls):
    rule = InForce({"call": "QBUF"} | when, FAIL)
    assert [n for n in range(1, 8) if rule.applies()] == calls
    assert rule.notes == [("video0", "fault", "it")] * len(calls)


def test_other_calls_nodes_and_requests_are_not_counted():
    rule = InForce({"call": "QBUF", "nth": 1, "match": {"index": 2}}, FAIL)
    matching = abi.Buffer(index=2)
    assert not rule.applies("DQBUF", request=matching)
    assert not rule.applies(node="video1", request=matching)
    assert not rule.applies(request=abi.Buffer(index=1))
    assert rule.applies(request=matching)


def test_frames_are_counted_from_zero():
    faults = InForce({"frame": 2}, DROP).faults
    assert [bool(faults.at_frame("video0")) for _ in range(4)] == [False, False, True, False]


def test_a_rule_holds_only_between_its_times():
    rule, seen = InForce({"call": "QBUF", "time": 1, "until": 2}, FAIL), []
    for second in range(4):
        rule.timeline.advance(second * SECOND)
        seen.append(rule.applies())
    assert seen == [False, True, True, False]


def test_a_rule_for_a_moment_is_a_timer_that_ends():
    rule = InForce({"time": 1, "every": 2, "times": 3}, UNPLUG)
    assert rule.timeline.deadline() == SECOND
    rule.timeline.advance(60 * SECOND)
    assert (rule.done_at, rule.timeline.deadline()) == ([1, 3, 5], None)


def test_chance_follows_the_seed():
    def outcomes(seed):
        rule = InForce({"call": "QBUF", "probability": 0.5}, FAIL, seed)
        return [rule.applies() for _ in range(40)]

    assert outcomes("1") == outcomes("1") != outcomes("2")


@pytest.mark.parametrize("permanent", [False, True])
def test_lifting_ends_all_but_quirks(permanent):
    rule = InForce({"time": 1}, UNPLUG, permanent=permanent)
    rule.faults.lift()
    rule.timeline.advance(2 * SECOND)
    assert (rule.done_at, rule.notes) == ([1] * permanent, [])
