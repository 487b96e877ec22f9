"""When frames come."""

from fractions import Fraction

import pytest

from support.bench import SMALL, digital, model, opened, refused, seconds
from support.pictures import frame_number
from v4l2kit.abi import BufFlag, Field, Std

MICROSECOND = Fraction(1, 10**6)


@pytest.mark.parametrize("rate", ["60", "30000/1001", "7.5"])
def test_the_rate_is_exact_after_an_hour(rate):
    card = opened(model(formats=[{"fourcc": "YUYV", "sizes": [SMALL], "rates": [rate]}])).start()
    for _ in range(60):
        card.bench.wait(60)
        *_, last = (card.take() for _ in range(4))
        assert abs(seconds(last) - (last.sequence + 1) / Fraction(rate)) < MICROSECOND
    assert 3600 < seconds(last) < 3620


def test_a_reader_that_keeps_up_gets_every_frame_at_its_time():
    card = opened().start()
    for sequence in range(50):
        buffer = card.take()
        assert (buffer.sequence, seconds(buffer)) == (sequence, Fraction(sequence + 1, 25))
        assert buffer.flags & BufFlag.TIMESTAMP_MASK == BufFlag.TIMESTAMP_MONOTONIC


def test_a_slow_reader_sees_a_gap_in_the_sequence_and_in_the_picture():
    card = opened().start(3)
    card.bench.wait(1)
    taken = [(b.sequence, card.content(b)) for b in (card.take() for _ in range(5))]
    assert [sequence for sequence, _ in taken] == [0, 1, 2, 25, 26]
    assert [frame_number(card.decode(planes)) for _, planes in taken] == [0, 1, 2, 25, 26]
    assert [note["count"] for note in card.bench.notes("lost")] == [22]


def test_the_sequence_wraps_at_32_bits():
    card = opened().start()
    card.bench.wait(Fraction(2**32 - 1, 25))
    assert [card.take().sequence for _ in range(4)] == [0, 1, 2**32 - 1, 0]


def test_the_sequence_starts_again_with_each_stream():
    card = opened().start()
    card.take()
    card.stop()
    card.bench.wait(10)
    assert card.start().take().sequence == 0


def test_a_webcam_stamps_the_start_of_the_exposure():
    buffer = opened("uvc-webcam").start().take()
    assert (buffer.flags & BufFlag.TSTAMP_SRC_MASK, seconds(buffer)) == (BufFlag.TSTAMP_SRC_SOE, 0)


@pytest.mark.parametrize(
    ("std", "order", "rate"),
    [
        (Std.PAL, (Field.TOP, Field.BOTTOM), 50),
        (Std.NTSC, (Field.BOTTOM, Field.TOP), Fraction(60000, 1001)),
    ],
)
def test_alternate_fields_come_at_twice_the_rate_and_share_a_sequence_number(std, order, rate):
    card = opened("analog-grabber")
    card.S_STD(std)
    card.set_format(field=Field.ALTERNATE)
    card.start()
    buffers = [card.take() for _ in range(4)]
    assert [(b.sequence, b.field) for b in buffers] == [(n, f) for n in (0, 1) for f in order]
    assert abs(seconds(buffers[3]) - Fraction(4) / rate) < MICROSECOND


def test_frames_come_at_the_rate_of_the_signal_not_of_the_setting():
    card = opened(model(inputs=[digital("1280x720p60")], formats=["GREY"])).start()
    card.set_signal("1280x720p59.94")
    assert abs(seconds(card.take()) - Fraction(1001, 60000)) < MICROSECOND


def test_frames_stop_with_the_signal_and_come_back_with_it():
    card = opened(model(inputs=[digital("640x480p59.94")], formats=["YUYV"])).start()
    first = card.take()
    card.set_signal("no-cable")
    card.bench.wait(5)
    card.blocking = False
    with refused("EAGAIN", "no-cable"):
        card.take()
    card.set_signal("640x480p59.94")
    card.blocking = True
    second = card.take()
    assert second.sequence > first.sequence and seconds(second) > 5


def test_a_receiver_can_give_no_frames_of_a_signal_that_it_is_not_set_to():
    card = opened("sdi-capture")
    card.set_signal("1280x720p50")
    card.start().blocking = False
    card.bench.wait(1)
    with refused("EAGAIN", "1280x720p50"):
        card.take()


def test_frames_begin_when_enough_buffers_are_queued():
    card = opened(model(buffers={"min_queued": 2}))
    card.allocate()
    card.buffer("QBUF", 0)
    card.STREAMON(card.type)
    assert card.machine.deadline() is None
    card.buffer("QBUF", 1)
    assert card.take().sequence == 0


def test_an_idle_card_has_no_deadline():
    card = opened()
    assert card.machine.deadline() is None
    card.start()
    assert card.machine.deadline() == card.machine.now + 40_000_000
    card.bench.wait(1)
    assert card.machine.deadline() is None


@pytest.mark.parametrize("type", ["capture", "output"])
def test_unpaced_frames_come_at_once_without_gaps_and_with_nominal_times(type):
    card = opened(model(type=type), paced=False).start()
    card.blocking = False
    card.bench.wait(9)
    buffers = [card.take() for _ in range(5)]
    assert [(b.sequence, seconds(b) * 25) for b in buffers] == [(n, n + 1) for n in range(5)]
    assert card.machine.deadline() is None


def test_a_bug_in_drawing_costs_one_frame(monkeypatch, logged_errors):
    card = opened().start()
    with monkeypatch.context() as patch:
        patch.setattr(
            "v4l2emu.core.device.engines.capture.CaptureEngine.transfer", lambda *_: 1 / 0
        )
        assert BufFlag.ERROR in card.take().flags
    assert logged_errors.pop().exc_info[0] is ZeroDivisionError
    assert [BufFlag.ERROR in card.take().flags for _ in range(2)] == [False, False]
