"""How the SDK behaves towards drivers, seen and disturbed at the transport."""

import collections
import errno
from fractions import Fraction

import pytest

import v4l2kit
from support.rigs import TINY
from v4l2kit import abi
from v4l2kit._errors import failure


class Tap:
    """Records the ioctls of a device. `answers` maps a name to a function of the real answer."""

    def __init__(self, device):
        self.transport = device._handle.transport
        self.calls = []
        self.answers = {}
        self._ioctl, self.transport.ioctl = self.transport.ioctl, self.ioctl

    def ioctl(self, request, argument):
        ioctl = abi.IOCTLS[request]
        self.calls.append((ioctl.name, ioctl.struct.unpack(argument)))

        def real():
            return ioctl.struct.unpack(self._ioctl(request, argument))

        return self.answers.get(ioctl.name, lambda real: real())(real).pack()

    def counts(self):
        return collections.Counter(name for name, _ in self.calls)


def refusing(code, operation):
    def refuse(*arguments):
        raise failure(code, "node", operation)

    return refuse


@pytest.fixture
def card(emulate):
    return emulate(TINY).open()


@pytest.mark.parametrize(
    ("offered", "chosen"), [(["userptr", "read-write"], "userptr"), (["read-write"], "read")]
)
def test_a_refused_method_gives_way_to_the_next(emulate, offered, chosen):
    with emulate(TINY | {"io": offered}).open().capture() as frames:
        assert frames.io == chosen and len(frames.get().data) == 64 * 48


def test_buffers_that_cannot_be_mapped_give_way_too(card):
    Tap(card).transport.mmap = refusing(errno.ENOTTY, "mmap")
    with card.capture() as frames:
        assert frames.io == "userptr" and frames.get().sequence == 0


def test_a_method_that_was_asked_for_does_not_give_way(emulate):
    card = emulate(TINY | {"io": ["userptr"]}).open()
    with pytest.raises(v4l2kit.InvalidArgumentError, match="REQBUFS"):
        card.capture(io="mmap")
    with pytest.raises(v4l2kit.UnsupportedError, match="no read I/O"):
        card.capture(io="read")


@pytest.mark.parametrize(
    "options", [{"io": "write"}, {"io": "dmabuf"}, {"buffers": 0}, {"dmabufs": [(1, 2)]}]
)
def test_options_that_make_no_sense_are_refused(card, options):
    with pytest.raises(ValueError):
        card.capture(**options)


def test_a_stream_that_does_not_start_leaves_no_buffers(emulate):
    emulator = emulate(TINY)
    tap = Tap(card := emulator.open())
    tap.answers["STREAMON"] = refusing(errno.EINVAL, "STREAMON")
    with pytest.raises(v4l2kit.InvalidArgumentError, match="STREAMON"):
        card.capture()
    assert (emulator.state().buffers, tap.counts()["STREAMON"]) == (0, 1)


def test_a_frame_costs_one_dequeue_and_one_queue(card):
    with card.capture() as frames:
        next(frames)
        tap = Tap(card)
        for _ in range(10):
            next(frames)
        assert tap.counts() == {"DQBUF": 10, "QBUF": 10}


def test_a_poll_that_is_always_ready_does_not_make_the_sdk_spin(card):
    tap = Tap(card)
    wait = tap.transport.wait
    tap.transport.wait = lambda events, timeout: events or wait(events, timeout)
    with card.capture() as frames:
        assert next(frames).sequence == 0
    assert tap.counts()["DQBUF"] < 10


def test_an_error_from_poll_with_nothing_to_dequeue_is_an_error(card):
    with card.capture() as frames:
        Tap(card).transport.wait = lambda events, timeout: v4l2kit.POLLERR
        with pytest.raises(v4l2kit.DeviceError, match=r"poll\(\) reports an error"):
            frames.get()


def test_a_stream_goes_on_after_a_failed_dequeue(card):
    tap = Tap(card)
    with card.capture() as frames:
        tap.answers["DQBUF"] = refusing(errno.EIO, "DQBUF")
        with pytest.raises(v4l2kit.DeviceError, match="EIO"):
            next(frames)
        tap.answers.clear()
        assert next(frames).sequence == 0


def test_a_sequence_that_wraps_is_no_drop(card):
    def wrapped(real):
        buffer = real()
        return buffer.replace(sequence=(buffer.sequence - 2) % 2**32)

    Tap(card).answers["DQBUF"] = wrapped
    with card.capture() as frames:
        assert [next(frames).dropped for _ in range(4)] == [0] * 4


def test_a_short_damaged_frame_is_delivered_as_it_is(card):
    Tap(card).answers["DQBUF"] = lambda real: real().replace(bytesused=9, flags=abi.BufFlag.ERROR)
    frame = card.capture().get()
    assert frame.damaged and len(frame.data) == 9
    with pytest.raises(ValueError, match="9"):
        frame.to_image()


def test_a_buffer_that_the_driver_never_had_is_an_error(card):
    Tap(card).answers["DQBUF"] = lambda real: real().replace(index=77)
    with pytest.raises(v4l2kit.DeviceError, match="buffer 77"):
        card.capture().get()


def test_a_list_without_an_end_is_an_error(card):
    Tap(card).answers["ENUM_FMT"] = lambda real: abi.FmtDesc()
    with pytest.raises(v4l2kit.DeviceError, match="has no end"):
        card.enum_formats()


def test_a_follower_finds_a_change_that_is_not_announced(emulate):
    emulator = emulate("sdi-capture")
    tap = Tap(card := emulator.open())
    tap.answers["SUBSCRIBE_EVENT"] = refusing(errno.ENOTTY, "SUBSCRIBE_EVENT")
    with card.capture(follow=True) as frames:
        emulator.set_signal("1280x720p50")
        assert next(frames).format.width == 1280


@pytest.mark.parametrize("failing", ["QBUF", "DQBUF"])
def test_a_follower_survives_a_queue_that_the_change_has_failed(emulate, failing):
    emulator = emulate("analog-grabber")
    tap = Tap(card := emulator.open())

    def fail(real):
        emulator.set_signal("NTSC")
        raise failure(errno.EIO, "node", failing)

    with card.capture(follow=True) as frames:
        next(frames)
        tap.answers = {failing: fail, "STREAMOFF": lambda real: tap.answers.clear() or real()}
        assert next(frames).format.height == 480


def test_a_buffer_that_the_driver_keeps_refusing_is_an_error_of_the_next_wait(card):
    with card.capture() as frames:
        Tap(card).answers["QBUF"] = refusing(errno.EIO, "QBUF")
        frames.get().release()
        with pytest.raises(v4l2kit.DeviceError, match="QBUF"):
            frames.get()


def test_a_stream_that_a_higher_priority_keeps_running_says_so(emulate):
    emulator = emulate(TINY)
    card, other = emulator.open(), emulator.open()
    frames = card.capture()
    other.set_priority(abi.Priority.RECORD)
    with pytest.raises(v4l2kit.BusyError, match="STREAMOFF"):
        frames.close()
    card.close()
    assert not emulator.state().streaming


def test_reserved_fields_are_sent_as_zero_even_if_the_driver_filled_them(emulate):
    tap = Tap(card := emulate("analog-grabber").open())
    for name in ("G_FMT", "G_PARM"):
        field = {"G_FMT": "fmt", "G_PARM": "parm"}[name]
        tap.answers[name] = lambda real, field=field: (answer := real()).replace(
            **{field: getattr(answer, field)[: 48 if field == "fmt" else 24].ljust(200, b"\xff")}
        )
    card.set_format("UYVY")
    card.set_frame_rate(5)
    sent = dict(tap.calls)
    assert not any(sent["S_FMT"].fmt[48:]) and not any(sent["S_PARM"].parm[24:])


def test_an_interval_is_not_sent_without_the_capability(emulate):
    tap = Tap(card := emulate(TINY | {"parm": {"timeperframe": False, "max_buffers": 8}}).open())
    assert card.set_parm(buffers=5).buffers == card.set_parm().buffers == 5
    assert dict(tap.calls)["S_PARM"].capture.timeperframe.numerator == 0


def test_an_interval_too_fine_for_32_bits_is_rounded(emulate):
    tap = Tap(card := emulate(TINY).open())
    card.set_parm(interval=Fraction(10**12, 3 * 10**13 + 1))
    assert dict(tap.calls)["S_PARM"].capture.timeperframe == abi.Fract(1, 30)
