import pytest

from support.bench import opened, refused
from v4l2emu.core.base.refusal import WOULD_BLOCK
from v4l2emu.core.ioctls.events import MAX_SUBSCRIPTIONS
from v4l2kit import abi
from v4l2kit.abi import Cid, CtrlChange, EventSubFlag, EventType


@pytest.fixture
def card():
    card = opened("hdmi-capture")
    card.blocking = False
    return card


def drained(card):
    events = []
    with refused("ENOENT"):
        while True:
            events.append(card.DQEVENT())
    return events


def test_a_new_signal_tells_each_subscriber_and_the_same_signal_nobody(card):
    other = card.another()
    other.blocking = False
    card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE)
    card.set_signal("1920x1080p60")
    assert drained(card) == []
    card.bench.wait(1.5)
    card.set_signal("1280x720p50")
    (event,) = drained(card)
    assert event.src_change.changes == abi.SourceChange.RESOLUTION
    assert event.timestamp == abi.Timespec(1001, 500_000_000)
    assert drained(other) == []


def test_the_id_of_a_source_change_is_the_input():
    card = opened("analog-grabber")
    card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE, 1)
    card.set_signal("NTSC", 0)
    card.set_signal("NTSC", 1)
    event = card.DQEVENT()
    assert (event.id, event.pending) == (1, 0)


def test_a_blocking_dqevent_waits_for_the_cable_to_be_pulled(card):
    card.SUBSCRIBE_EVENT(EventType.CTRL, Cid.DV_RX_POWER_PRESENT)
    card.blocking = True
    waiting = card.begin("DQEVENT")
    assert waiting.attempt() is WOULD_BLOCK
    card.set_signal("no-cable")
    assert abi.Event.unpack(waiting.attempt()).ctrl.value.value == 0


@pytest.mark.parametrize(("flags", "heard"), [(0, []), (EventSubFlag.ALLOW_FEEDBACK, [9])])
def test_a_handle_hears_of_its_own_change_only_with_feedback(card, flags, heard):
    card.SUBSCRIBE_EVENT(EventType.CTRL, Cid.BRIGHTNESS, EventSubFlag(flags))
    card.S_CTRL(Cid.BRIGHTNESS, 9)
    assert [event.ctrl.value.value for event in drained(card)] == heard


def test_unread_changes_merge_and_the_sequence_shows_the_loss(card):
    card.SUBSCRIBE_EVENT(EventType.CTRL, Cid.BRIGHTNESS, EventSubFlag.SEND_INITIAL)
    for value in (1, 2, 2):
        card.another().S_CTRL(Cid.BRIGHTNESS, value)
    (event,) = drained(card)
    assert (event.sequence, event.ctrl.value.value) == (2, 2)
    assert event.ctrl.changes == CtrlChange.VALUE | CtrlChange.FLAGS


def test_unsubscribing_drops_what_is_pending(card):
    for id in (Cid.BRIGHTNESS, Cid.CONTRAST, Cid.HUE):
        card.SUBSCRIBE_EVENT(EventType.CTRL, id, EventSubFlag.SEND_INITIAL)
    card.UNSUBSCRIBE_EVENT(EventType.CTRL, Cid.BRIGHTNESS)
    event = card.DQEVENT()
    assert (event.id, event.pending) == (Cid.CONTRAST, 1)
    card.UNSUBSCRIBE_EVENT(EventType.ALL)
    assert drained(card) == []


@pytest.mark.parametrize("type", [EventType.ALL, EventType.EOS, EventType.CTRL, EventType(77)])
def test_an_event_that_the_node_cannot_send_is_invalid(card, type):
    with refused("EINVAL"):
        card.SUBSCRIBE_EVENT(type)


def test_subscriptions_have_a_limit():
    card = opened("hdmi-capture", observer=None)
    for id in range(MAX_SUBSCRIPTIONS):
        card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE, id)
    with refused("ENOMEM"):
        card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE, MAX_SUBSCRIPTIONS)
