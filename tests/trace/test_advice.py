"""Each piece of advice: where it is given, and the nearest case where it must not be."""

import contextlib
import gc
import itertools
import tracemalloc

import pytest

from support.bench import ENCODER, Bench, digital, model, refused, timings
from support.clips import jpegs
from v4l2emu import Emulator, VirtualClock
from v4l2emu.core.base.polling import READABLE
from v4l2emu.core.base.refusal import Refusal
from v4l2emu.model.load import bundled_names
from v4l2emu.trace import tracer
from v4l2emu.trace.advice import Adviser
from v4l2emu.trace.reading import read_trace
from v4l2emu.trace.report.digest import Digest
from v4l2kit import abi
from v4l2kit.abi import EventType, Memory

FRAME = 256 * 80 * 2
VGA, SVGA = "640x480p60", "800x600p60"
HDMI = model(formats=["GREY"], inputs=[digital(VGA, SVGA), digital(VGA, SVGA) | {"name": "DVI"}])


def opened(card=None, *readers, node=None):
    bench = Bench(card or model())
    bench.machine.watch(tracer.Tracer(*readers))
    return bench.open(node)


def advice(card):
    return card.machine.observer.advice()


def kinds(card):
    return [each.kind for each in advice(card)]


def only(card, kind):
    """The problem of the one piece of advice, which closing must not change."""
    before = advice(card)
    card.close()
    assert [each.kind for each in before] == [kind] and advice(card) == before
    return before[0].problem


def watching(card=HDMI):
    card = opened(card)
    card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE)
    return card


@pytest.mark.parametrize(
    ("call", "place"),
    [
        (lambda card: card.REQBUFS(0, memory=Memory.MMAP, reserved=b"\1"), "field reserved."),
        (lambda card: card.start().buffer("DQBUF", reserved2=7), "field reserved2."),
        (lambda card: card.S_FMT(fmt=bytes(199) + b"\1"), "the rest of its union"),
        (lambda card: card.set_parm(reserved=b"\1"), "capture.reserved"),
    ],
)
def test_reserved_fields_that_are_not_zero_are_named(call, place):
    call(card := opened())
    assert place in only(card, "reserved-fields")


def test_reserved_fields_of_planes_count():
    card = opened("hdmi-mplane")
    card.allocate()
    planes = card.program.place(abi.Plane().pack() + abi.Plane(reserved=b"\1").pack() * 7)
    card.buffer("QUERYBUF", m=planes)
    assert "items[1].reserved" in only(card, "reserved-fields")


def test_rubbish_where_only_the_driver_writes_is_no_mistake():
    card = opened(HDMI)
    card.ENUMINPUT(reserved=b"\1")
    card.ENUM_FMT(reserved=b"\1")
    card.G_FMT(fmt=b"\xff" * 200)
    card.G_PARM(parm=b"\xff" * 200)
    card.ENUM_DV_TIMINGS(timings=abi.DvTimings(u=b"\xff" * 128))
    card.G_DV_TIMINGS(u=b"\xff" * 128)
    card.DV_TIMINGS_CAP(u=b"\xff" * 128)
    assert not advice(card)


def test_a_mistake_that_is_repeated_is_one_piece_with_a_count():
    card = opened()
    for _ in range(5):
        card.REQBUFS(0, memory=Memory.MMAP, reserved=b"\1")
    assert [each.count for each in advice(card)] == [5] and "(5 times)" in str(advice(card)[0])


def offer(card, length):
    card.allocate(memory=Memory.USERPTR)
    with contextlib.suppress(Refusal):
        card.buffer("QBUF", memory=Memory.USERPTR, m=card.program.place(length), length=length)


@pytest.mark.parametrize("use", [offer, lambda card, size: card.read(size)])
def test_a_size_reckoned_from_the_wish_shows_that_the_format_was_ignored(use):
    card = opened()
    card.set_format(size=(128, 40))
    use(card, 128 * 40 * 2)
    assert "changed YUYV 128x40 to YUYV 256x80" in only(card, "format-ignored")


def test_writing_frames_of_the_size_that_was_refused_shows_it_too():
    card = opened(model(type="output"))
    card.set_format(size=(320, 240))
    card.write(bytes(320 * 240 * 2))
    assert "write had a count of 153600" in only(card, "format-ignored")


@pytest.mark.parametrize(
    ("wish", "length"), [((128, 40), FRAME), ((128, 40), 4096), ((640, 480), 640 * 480 * 2)]
)
def test_the_granted_size_a_chunk_or_room_to_spare_does_not(wish, length):
    card = opened()
    card.set_format(size=wish)
    card.read(length)
    assert not advice(card)


def paced_by_sleep(wish, pause):
    card = opened(model(parm={"timeperframe": True}))
    card.set_parm(wish)
    card.start()
    for _ in range(40):
        card.take()
        card.bench.wait(pause)
    return card


def test_a_program_that_keeps_the_pace_it_asked_for_ignored_the_interval():
    found = {each.kind: each.problem for each in advice(paced_by_sleep((1, 10), 0.1))}
    assert "changed 10 frames/s to 25 frames/s" in found["interval-ignored"]


def test_a_program_that_follows_the_card_or_is_just_slow_did_not():
    assert not advice(paced_by_sleep((1, 10), 0))
    assert kinds(paced_by_sleep((1, 10), 0.15)) == ["frames-lost"]


@pytest.mark.parametrize("call", ["QUERYBUF", "QBUF"])
def test_using_a_buffer_that_was_not_granted_ignores_the_count(call):
    card = opened(model())
    card.allocate(40)
    with refused("EINVAL"):
        card.buffer(call, 32)
    assert f"32 buffers for the 40 that were asked for, yet {call}" in only(
        card, "buffer-count-ignored"
    )


def test_leaving_granted_buffers_unused_ignores_the_count():
    card = opened(model(buffers={"min": 4}))
    card.allocate(2)
    for index in range(2):
        card.buffer("QBUF", index)
    card.STREAMON(card.type)
    for _ in range(5):
        card.take()
    assert "only 2 of them were ever queued" in only(card, "buffer-count-ignored")


@pytest.mark.parametrize(("wish", "granted"), [(1, 3), (40, 32)])
def test_using_what_was_granted_is_right_even_if_it_is_counted_with_querybuf(wish, granted):
    card = opened(model(buffers={"min": 3})).start(wish)
    assert len(card.listed("QUERYBUF")) == granted
    for _ in range(10):
        card.take()
    assert not advice(card)


def test_asking_for_a_rate_without_the_capability_is_told():
    card = opened(model(parm={"timeperframe": False}))
    card.set_parm((1, 10))
    assert "10 frames/s" in (problem := only(card, "parm-unsupported")) and "25 frames/s" in problem


@pytest.mark.parametrize(("capable", "wish"), [(True, (1, 10)), (False, (0, 0)), (False, (2, 50))])
def test_s_parm_with_the_capability_or_for_something_else_is_not(capable, wish):
    card = opened(model(parm={"timeperframe": capable}))
    card.set_parm(wish, readbuffers=3)
    assert not advice(card)


def test_streaming_with_other_timings_than_the_signal_is_told_even_after_a_query():
    card = watching()
    card.set_signal(SVGA)
    card.QUERY_DV_TIMINGS()
    card.start()
    assert "set to 640x480p59.94, but the signal was 800x600p60" in only(card, "wrong-setting")


def test_streaming_with_another_standard_than_the_signal_is_told():
    card = opened("analog-grabber")
    card.set_signal("NTSC")
    assert "the signal was NTSC" in only(card.start(), "wrong-setting")


def test_the_right_setting_no_signal_or_a_change_just_after_the_query_is_not():
    card = watching()
    card.set_signal(SVGA)
    card.S_DV_TIMINGS(card.QUERY_DV_TIMINGS())
    card.start().stop()
    card.set_signal("no-cable")
    card.start().stop()
    card.set_signal(SVGA)
    card.QUERY_DV_TIMINGS()
    card.set_signal(VGA)
    card.start()
    assert not advice(card)


def test_streaming_a_digital_input_without_a_subscription_is_told():
    assert "Input 0" in only(opened(HDMI).start(), "source-change-unwatched")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda card: card.S_INPUT(1),
        lambda card: card.UNSUBSCRIBE_EVENT(EventType.SOURCE_CHANGE),
        lambda card: card.UNSUBSCRIBE_EVENT(EventType.ALL),
    ],
)
def test_a_subscription_to_another_input_or_one_that_has_ended_is_none(spoil):
    spoil(card := watching())
    assert kinds(card.start()) == ["source-change-unwatched"]


@pytest.mark.parametrize(
    "notice",
    [
        lambda card: card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE),
        lambda card: card.another().SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE),
        lambda card: card.QUERY_DV_TIMINGS(),
    ],
)
def test_a_late_subscription_one_on_another_handle_or_polling_will_do(notice):
    notice(card := opened(HDMI).start())
    card.stop()
    assert not advice(card)


def test_no_subscription_is_expected_where_there_is_none_to_be_had():
    assert not advice(opened().start())
    assert not advice(opened(HDMI | {"unsupported": ["SUBSCRIBE_EVENT"]}).start())


def test_an_analog_input_needs_a_subscription_only_once_its_standard_changes():
    card = opened("analog-grabber").start()
    assert not advice(card)
    card.set_signal("NTSC")
    assert kinds(card) == ["source-change-unwatched"]


@pytest.mark.parametrize(("dequeues", "words"), [(True, "The event was"), (False, "No event was")])
def test_going_on_after_a_source_change_is_told(dequeues, words):
    card = watching().start()
    card.set_signal(SVGA)
    if dequeues:
        card.DQEVENT()
    card.bench.wait(3)
    card.STREAMOFF(card.type)
    problem = only(card, "source-change-ignored")
    assert "became 800x600p60" in problem and "3.0 s" in problem and words in problem


def test_following_late_leaving_at_once_or_waiting_for_the_cable_is_not():
    card = watching().start()
    for signal, input in (("no-cable", 0), (VGA, 0), (SVGA, 1), (SVGA, 0)):
        card.set_signal(signal, input)
        card.bench.wait(3)
    card.stop()
    card.S_DV_TIMINGS(card.QUERY_DV_TIMINGS())
    card.start().set_signal(VGA)
    card.stop()
    card.bench.wait(3)
    card.close()
    assert not advice(card)


def test_a_subscription_on_the_subdevice_counts_for_the_node_that_it_feeds():
    def streamed(subscribe):
        card = opened("csi-bridge")
        source = card.bench.open(card.node.source.name)
        if subscribe:
            source.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE)
        card.start().set_signal("1280x720p50")
        return kinds(card)

    assert (streamed(False), streamed(True)) == (["source-change-unwatched"], [])


def test_the_frames_that_found_no_buffer_are_the_gaps_that_the_program_sees():
    card, sequences = opened().start(), []
    for pause in (0, 0.5, 0, 0, 0, 0.3, 0, 0, 0, 0):
        card.bench.wait(pause)
        sequences.append(card.take().sequence)
    lost = sequences[-1] + 1 - len(sequences)
    assert lost > 10 and f"{lost} frames were lost" in only(card, "frames-lost")


@pytest.mark.parametrize("type", ["capture", "output"])
def test_read_and_write_lose_frames_too(type):
    card = opened(model(type=type))
    for pause in (0, 1, *[0] * 10):
        card.bench.wait(pause)
        card.read() if type == "capture" else card.write(bytes(FRAME))
    assert kinds(card) == ["frames-lost"]


def test_an_empty_queue_before_the_first_frame_or_after_the_last_loses_nothing():
    card = opened()
    card.allocate()
    card.STREAMON(card.type)
    card.bench.wait(1)
    card.buffer("QBUF")
    card.buffer("DQBUF")
    card.bench.wait(1)
    card.buffer("QBUF")
    card.bench.wait(1)
    card.stop()
    assert not advice(card)


def test_frames_that_the_card_drops_are_not_the_programs_fault():
    card = opened(model(quirks=[{"when": {"every": 2, "frame": 1}, "do": {"drop": True}}])).start()
    assert [card.take().sequence for _ in range(3)] == [0, 2, 4] and not advice(card)


def test_a_frame_that_a_pulled_cable_cuts_off_is_not_the_programs_fault():
    pulled = {"when": {"frame": 2}, "do": {"signal": "no-cable"}}
    back = {"when": {"frame": 2}, "do": {"after": 0.1, "signal": VGA}}
    card = watching(HDMI | {"quirks": [pulled, back]}).start()
    assert [card.take().sequence for _ in range(4)] == [0, 1, 3, 4] and not advice(card)


def retried(code, pause, times=200):
    card = opened(model(formats=[{"fourcc": "YUYV", "sizes": ["256x80"], "rates": ["1/60"]}]))
    card.start().blocking = False
    if code == "ENODEV":
        card.machine.unplug("video0")
    for wait in itertools.islice(itertools.cycle(pause), times):
        card.bench.wait(wait)
        with refused(code):
            card.buffer("DQBUF")
    return card


@pytest.mark.parametrize("code", ["EAGAIN", "ENODEV"])
def test_retrying_at_once_is_spinning_even_if_the_scheduler_interrupts_it(code):
    assert f"DQBUF got {code}" in only(retried(code, [0.0001] * 40 + [0.004]), "spinning")


def test_retrying_after_a_sleep_or_a_few_times_is_not():
    assert not advice(retried("EAGAIN", [0.001]))
    assert not advice(retried("EAGAIN", [0, 0, 0, 0.01]))
    assert not advice(retried("ENODEV", [0], times=10))


def test_giving_back_each_buffer_of_an_unplugged_card_is_not():
    card = opened().start()
    card.machine.unplug("video0")
    for index in range(64):
        with refused("ENODEV"):
            card.buffer("QBUF", index)
    assert not advice(card)


@pytest.mark.parametrize("reads", [False, True])
def test_a_poll_before_reqbufs_is_told_unless_the_program_meant_to_read(reads):
    card = opened()
    card.poll(READABLE)
    if reads:
        card.read()
    with refused("EBUSY"):
        card.allocate()
    assert kinds(card) == ([] if reads else ["poll-before-buffers"])


def test_the_queues_of_two_encoder_handles_are_told_apart():
    digest = Digest()
    first = opened(model(**ENCODER), digest)
    for card, frames in ((first, 1), (first.another(), 2)):
        card.start().allocate(type=abi.BufType.VIDEO_OUTPUT)
        card.STREAMON(abi.BufType.VIDEO_OUTPUT)
        for index in range(frames):
            card.send(bytes(FRAME), index, abi.BufType.VIDEO_OUTPUT)
            card.buffer("DQBUF")
    assert [stream.frames for stream in digest.streams] == [1, 1, 2, 2] and not advice(first)


def emulated(card, **options):
    return Emulator(card, **{"clock": VirtualClock(), "trace": True} | options)


# These stream only once they are set up, which their own tests do.
@pytest.mark.parametrize(
    "card", sorted({*bundled_names()} - {"loopback", "pi-imx219", "pi-tc358743", "vimc"})
)
def test_the_sdk_gets_none_on_any_bundled_card(card):
    with emulated(card) as emulator:
        device = emulator.open()
        if card == "video-decoder":
            stream = jpegs((64, 48), 3) + jpegs((128, 96), 3)
            assert len(list(device.decode(stream))) == 6
        elif "VIDEO_M2M" in str(device.info.capabilities.name):
            with device.output() as output, device.capture() as frames:
                output.put(bytes(output.format.sizeimage))
                frames.get().release()
        elif "OUTPUT" in device.get_format().type.name:
            with device.output() as output:
                for _ in range(8):
                    output.put(bytes(output.format.sizeimage))
        else:
            with device.capture() as frames:
                assert len(list(itertools.islice(frames, 8))) == 8
        device.close()
        assert emulator.advice == ()


@pytest.mark.parametrize("io", ["mmap", "userptr", "read"])
@pytest.mark.parametrize(
    ("card", "scenario"), [("hdmi-capture", "cable-pulled"), ("analog-grabber", "wrong-standard")]
)
def test_the_sdk_gets_none_when_it_follows_the_source(card, scenario, io):
    with emulated(card, scenario=scenario) as emulator:
        with emulator.open().capture(follow=True, io=io, timeout=5) as frames:
            heights = {frame.format.height for frame in itertools.islice(frames, 40)}
        assert heights in ({1080, 720}, {576}, {480}) and emulator.advice == ()


def careless(emulator):
    with emulator.open().capture() as frames:
        for pause in (0, 1, *[0] * 20):
            emulator.clock.advance(pause)
            frames.get().release()


def test_a_stored_trace_gives_the_same_advice_as_the_run(tmp_path):
    with emulated(model(), trace=tmp_path / "trace") as emulator:
        careless(emulator)
    read_trace(tmp_path / "trace", stored := Adviser())
    assert stored.advice() == emulator.advice != ()


def test_advice_covers_the_calls_that_are_no_longer_kept_and_can_be_asked_twice(monkeypatch):
    with emulated(model()) as whole:
        careless(whole)
        careless(whole)
    monkeypatch.setattr(tracer, "_MOST_KEPT", 10)
    with emulated(model()) as emulator:
        careless(emulator)
        assert [each.count for each in emulator.advice] == [1]
        careless(emulator)
    assert len(emulator.trace) < 10 and emulator.advice == whole.advice


def test_there_is_no_advice_without_a_trace():
    with emulated(model(), trace=None) as emulator, pytest.raises(ValueError, match="with a trace"):
        _ = emulator.advice


def test_a_bug_in_one_reader_costs_neither_the_call_nor_the_advice(logged_errors):
    card = opened(None, lambda line: 1 / 0)
    card.REQBUFS(0, memory=Memory.MMAP, reserved=b"\1")
    assert kinds(card) == ["reserved-fields"] and len(logged_errors) == 1
    logged_errors.clear()


def test_memory_stays_flat_over_many_handles_streams_and_mistakes():
    lines, digest = [], Digest()
    card = opened(HDMI, lines.append)
    card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE, 1, reserved=b"\1")
    card.set_format(size=(2, 2))
    card.S_DV_TIMINGS(timings(VGA))
    card.start(1).take()
    card.set_signal(SVGA)
    card.bench.wait(2)
    card.close()

    def grown(handles):
        for handle in handles:
            for line in lines:
                time = line["time"] + handle * 10**10
                digest(line | {"time": time} | ({"handle": handle} if "handle" in line else {}))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before, after = grown(range(250)), grown(range(250, 500))
    finally:
        tracemalloc.stop()
    assert len(digest.adviser.advice()) > 2 and after - before < 5000
