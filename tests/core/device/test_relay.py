"""The loopback node."""

import errno

import pytest

import v4l2kit
from v4l2emu import Emulator, ModelError, VirtualClock
from v4l2kit import POLLIN, POLLOUT, BufType, Cap, Size, abi

OUTPUT = BufType.VIDEO_OUTPUT


@pytest.fixture
def emulator():
    with Emulator("loopback", clock=VirtualClock(), trace=True) as emulator:
        yield emulator


def producing(emulator, fourcc="GREY", size=(4, 2), **options):
    device = emulator.open()
    device.set_format(fourcc, *size, type=OUTPUT)
    return device, device.output(**options)


def frame(value):
    return bytes([value]) * 8


def taken(stream):
    with stream.get() as got:
        return got.sequence, bytes(got)


@pytest.mark.parametrize("reading", ["mmap", "read"])
@pytest.mark.parametrize("writing", ["mmap", "write"])
def test_every_consumer_gets_every_frame(emulator, writing, reading):
    _, sink = producing(emulator, io=writing)
    sink.put(frame(0))
    consumers = [emulator.open().capture(io=reading) for _ in range(3)]
    for value in range(6):
        assert [taken(each)[1] for each in consumers] == [frame(value)] * 3
        sink.put(frame(value + 1))
    assert emulator.advice == ()


def test_a_consumer_begins_with_the_newest_frame_and_skips_to_it_when_late(emulator):
    _, sink = producing(emulator)
    for value in range(3):
        sink.put(frame(value))
    stream = emulator.open().capture(buffers=2)
    for value in range(3, 9):
        sink.put(frame(value))
    assert [taken(stream) for _ in range(3)] == [(n, frame(n)) for n in (2, 3, 8)]


def test_the_format_and_the_rate_are_the_producers(emulator):
    consumer, producer = emulator.open(), emulator.open()
    assert len(consumer.enum_formats()) > 30
    granted = producer.set_format("YU12", 322, 240, type=OUTPUT, colorspace=abi.Colorspace.REC709)
    assert producer.set_frame_rate(25, type=OUTPUT) == 25
    assert [each.pixelformat for each in consumer.enum_formats()] == ["YU12"]
    assert consumer.enum_frame_sizes("YU12") == [Size(322, 240)]
    assert [1 / each for each in consumer.enum_frame_intervals("YU12", 322, 240)] == [25]
    got = consumer.set_format("MJPG", 1920, 1080)
    assert (str(got), got.colorspace) == (str(granted), abi.Colorspace.REC709)
    assert emulator.open().get_parm().frame_rate == 25
    assert producer.set_format("YUYV", 64, 48, type=OUTPUT).width == 64


def test_a_consumer_outlives_its_producer_and_holds_the_format_for_the_next(emulator):
    first, sink = producing(emulator)
    sink.put(frame(1))
    stream = emulator.open().capture(timeout=1)
    assert taken(stream) == (0, frame(1))
    first.close()
    with pytest.raises(v4l2kit.TimedOutError):
        stream.get()
    second, sink = producing(emulator, "YUYV", (640, 480))
    assert str(second.get_format(type=OUTPUT)) == "GREY 4x2"
    sink.put(frame(2))
    assert taken(stream) == (1, frame(2))


def test_there_is_one_producer_and_no_capture_without_it(emulator):
    with pytest.raises(OSError, match="start the producer") as refused:
        emulator.open().capture(io="mmap")
    assert refused.value.errno == errno.EIO
    first, _ = producing(emulator)
    with pytest.raises(v4l2kit.BusyError, match="another handle is the producer"):
        producing(emulator)
    with pytest.raises(v4l2kit.InvalidArgumentError, match="produces or consumes"):
        first.capture(io="mmap")
    first.close()
    producing(emulator)


def test_each_write_is_a_frame_of_its_own_length(emulator):
    producer = emulator.open()
    producer.set_format("MJPG", 64, 48, type=OUTPUT)
    assert producer.poll(POLLOUT, 0) == POLLOUT
    producer.transport.write(memoryview(b"short"))
    consumer = emulator.open()
    assert consumer.poll(POLLIN, 0) == POLLIN
    stream = consumer.capture()
    producer.transport.write(memoryview(b"a longer one"))
    assert [taken(stream)[1] for _ in range(2)] == [b"short", b"a longer one"]
    assert consumer.poll(POLLIN, 0) == 0


@pytest.mark.parametrize("exclusive", [False, True])
def test_exclusive_caps_turn_an_output_into_a_camera(exclusive):
    def claims():
        return emulator.open().ioctl(abi.VIDIOC_QUERYCAP, abi.Capability()).device_caps & both

    both = Cap.VIDEO_CAPTURE | Cap.VIDEO_OUTPUT
    scenario = {"version": 1, "model": {"exclusive_caps": exclusive}}
    with Emulator("loopback", scenario=scenario) as emulator:
        assert claims() == (Cap.VIDEO_OUTPUT if exclusive else both)
        _device, sink = producing(emulator)
        sink.put(frame(0))
        assert claims() == (Cap.VIDEO_CAPTURE if exclusive else both)
        assert emulator.state().streaming


def test_rules_act_on_the_frames_of_a_consumer(emulator):
    emulator.inject({"when": {"frame": 0}, "do": {"delay": 2, "shorten": 3}})
    _, sink = producing(emulator)
    sink.put(frame(7))
    start = emulator.clock.now_ns()
    assert taken(emulator.open().capture()) == (0, frame(7)[:5])
    assert emulator.clock.now_ns() - start == 2 * 10**9


def test_an_unplug_ends_both_sides_and_a_replug_starts_afresh(emulator):
    _, sink = producing(emulator)
    sink.put(frame(0))
    stream = emulator.open().capture()
    emulator.unplug()
    for call in stream.get, lambda: sink.put(frame(1)):
        with pytest.raises(v4l2kit.UnpluggedError):
            call()
    emulator.replug()
    assert str(emulator.open().get_format()) == "BGR4 640x480"


@pytest.mark.parametrize(
    "keys", [{"type": "loopback", "controls": ["brightness"]}, {"exclusive_caps": True}]
)
def test_keys_that_do_not_fit_the_type_are_refused(keys):
    with pytest.raises(ModelError, match="is not for a node of type"):
        Emulator({"version": 1, "card": "A", "formats": ["YUYV"]} | keys)
