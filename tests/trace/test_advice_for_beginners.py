"""The advice on the steps of streaming and on settings, and the nearest cases that get none."""

import contextlib

import pytest

from support.bench import ENCODER, Bench, model, refused
from v4l2emu.core.base.polling import READABLE, WRITABLE
from v4l2emu.core.base.refusal import Refusal
from v4l2emu.trace.tracer import Tracer
from v4l2kit import abi


def opened(card=None, *readers):
    bench = Bench(card or model())
    bench.machine.watch(Tracer(*readers))
    return bench.open()


def ending(card):
    """The advice after the program has closed the node."""
    card.close()
    return {each.kind: each.problem for each in card.machine.observer.advice()}


def polls(card):
    card.handle.poll(READABLE)


def blocks(card):
    card.begin("DQBUF", memory=abi.Memory.MMAP).attempt()


def tries(card):
    card.blocking = False
    with contextlib.suppress(Refusal):
        card.buffer("DQBUF")
    card.blocking = True


def holding_all(after=0):
    card = opened().start()
    for _ in range(after):
        card.take()
    for _ in range(2):
        card.buffer("DQBUF")
    return card


@pytest.mark.parametrize("wait", [polls, blocks, tries])
@pytest.mark.parametrize(("frames", "seconds"), [(0, 0.1), (5, 1)])
def test_a_wait_with_nothing_queued_that_is_never_answered(wait, frames, seconds):
    wait(card := holding_all(frames))
    card.bench.wait(seconds)
    assert ending(card).keys() == {"nothing-queued"}


def test_not_if_another_thread_queues_one_or_the_stream_ends_or_nobody_waits():
    polls(answered := holding_all())
    answered.bench.wait(2)
    answered.buffer("QBUF")
    polls(ended := holding_all(5))
    ended.bench.wait(0.1)
    busy = holding_all()
    busy.handle.poll(READABLE, passive=True)
    busy.bench.wait(2)
    assert [*map(ending, (answered, ended, busy))] == [{}] * 3


def queued(card=None):
    card = opened(card)
    for index in range(card.allocate()):
        card.buffer("QBUF", index)
    return card


@pytest.mark.parametrize("wait", [polls, tries])
def test_a_wait_without_streamon(wait):
    wait(card := queued())
    assert "STREAMON was never called" in ending(card)["not-streaming"]


def test_a_wait_after_streamon_has_failed():
    card = queued(model(quirks=[{"when": {"call": "STREAMON"}, "do": {"fail": "ENOSPC"}}]))
    with refused("ENOSPC"):
        card.STREAMON(card.type)
    tries(card)
    assert "STREAMON had failed with ENOSPC" in ending(card)["not-streaming"]


def test_not_if_streamon_comes_later_or_was_undone_or_for_a_codec():
    polls(early := queued())
    early.STREAMON(early.type)
    early.take()
    early.STREAMOFF(early.type)
    tries(early)
    polls(codec := queued(model(**ENCODER)))
    assert [*map(ending, (early, codec, queued()))] == [{}] * 3


def test_giving_up_at_the_first_eagain():
    tries(card := opened().start())
    assert ending(card).keys() == {"eagain-is-no-error"}


def test_not_if_a_frame_follows_or_none_could_come():
    tries(patient := opened().start())
    patient.take()
    tries(patient)
    stalled = opened(model(quirks=[{"do": {"block": True}}])).start()
    stalled.bench.wait(0.1)
    tries(stalled)
    assert [*map(ending, (patient, stalled))] == [{}] * 2


def test_queueing_another_buffer_than_was_dequeued():
    card = opened().start()
    card.take()
    card.buffer("DQBUF")
    with refused("EINVAL"):
        card.buffer("QBUF", 0)
    assert ending(card) == {
        "wrong-buffer": "DQBUF gave buffer 1, but QBUF was called for buffer 0."
    }


def test_not_if_buffers_go_back_in_another_order_or_the_right_one_is_refused():
    card = holding_all()
    with refused("EINVAL"):
        card.buffer("QBUF", 0, memory=abi.Memory.USERPTR)
    for index in (1, 0):
        card.buffer("QBUF", index)
    assert not ending(card)


@pytest.mark.parametrize(
    ("indexes", "keep", "advised"),
    [((0, 0), True, True), ((0, 1), True, False), ((0, 0), False, False), ((0, 0, 1), True, False)],
)
def test_one_offset_for_every_buffer(indexes, keep, advised):
    card = queued()
    for index in indexes:
        mapping = card.map(card.buffer("QUERYBUF", index))
        if not keep:
            mapping.release()
    card.STREAMON(card.type)
    assert [*ending(card)] == ["same-offset"] * advised


@pytest.mark.parametrize(
    ("size", "asks_again", "advised"),
    [((320, 240), False, True), ((320, 240), True, False), (None, False, False)],
)
def test_going_on_after_a_refused_format(size, asks_again, advised):
    card = queued()
    with refused("EBUSY"):
        card.set_format(size=size)
    if asks_again:
        card.G_FMT()
    card.STREAMON(card.type)
    assert [*ending(card)] == ["format-refused"] * advised


@pytest.mark.parametrize(
    ("interval", "slowest", "advised"),
    [((30, 1), 5, True), ((30000, 1001), 5, True), ((30, 1), "1/60", False), ((1000, 1), 5, False)],
)
def test_a_rate_in_the_place_of_an_interval(interval, slowest, advised):
    formats = [{"fourcc": "GREY", "rate_range": {"min": slowest, "max": 30}}]
    card = opened(model(formats=formats, parm={"timeperframe": True}))
    card.set_parm(interval)
    assert [*ending(card)] == ["interval-inverted"] * advised


@pytest.mark.parametrize(
    ("steps", "advised"),
    [("rate format", True), ("format rate", False), ("rate format ask", False)],
)
def test_a_format_that_undoes_the_rate(steps, advised):
    card = opened("uvc-webcam")
    do = {"rate": lambda: card.set_parm((1, 15)), "format": card.set_format, "ask": card.G_PARM}
    for step in steps.split():
        do[step]()
    assert [*ending(card.start())] == ["interval-undone"] * advised


@pytest.mark.parametrize(("count", "advised"), [(640 * 480 * 2, True), (1920 * 1080 * 2, False)])
def test_writing_the_size_that_was_asked_for_with_a_stride_left_from_g_fmt(count, advised):
    card = opened("hdmi-output")
    card.set_format(size=(640, 480), bytesperline=3840)
    card.write(bytes(count))
    assert [*ending(card)] == ["format-ignored"] * advised


def test_a_poll_that_fails_or_waits_in_vain_is_traced_once():
    lines = []
    card = opened("hdmi-capture", lines.append)
    card.allocate()
    steps = [
        lambda: None,
        lambda: card.STREAMON(card.type),
        lambda: card.buffer("QBUF"),
        lambda: card.handle.poll(WRITABLE),
        lambda: card.set_signal("no-cable"),
        lambda: card.machine.unplug(None),
    ]
    for step in steps:
        step()
        polls(card)
        polls(card)
    notes = [line for line in lines if line.get("note") in ("poll-failed", "in-vain")]
    assert [f"{line['note']}: {line['reason']}" for line in notes] == [
        "poll-failed: the queue is not streaming; call STREAMON",
        "poll-failed: no buffer is queued; call QBUF first",
        "in-vain: this queue is polled with POLLIN",
        "in-vain: the input has no usable signal (no-cable)",
        "poll-failed: the card was unplugged",
    ]
