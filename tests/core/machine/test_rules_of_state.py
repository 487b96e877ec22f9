"""Rules that read the state of a card, reach into arrays, and count within a stream."""

import errno
import itertools
from fractions import Fraction

import pytest

import v4l2kit
from support.bench import model
from support.pictures import assert_bars, bar_colours, frame_number
from v4l2emu import Emulator, ModelError, VirtualClock
from v4l2emu.core.ioctls.table import TABLES
from v4l2emu.model.arguments import ITEMS
from v4l2emu.model.state import STATE
from v4l2kit import abi

SECOND = 10**9
CAMERA = model(
    formats=[
        {"fourcc": f, "sizes": ["64x48", "256x80"], "rates": [30, 10]} for f in ("YUYV", "MJPG")
    ],
    controls=["gain", "brightness", "contrast"],
)
FAIL = {"fail": "EIO"}


def emulator(*rules, cards=(CAMERA,), **options):
    scenario = {"version": 1, "rules": list(rules)}
    return Emulator(*cards, scenario=scenario, clock=VirtualClock(), trace=True, **options)


def fails(call, *arguments):
    try:
        call(*arguments)
    except OSError as error:
        assert error.errno == errno.EIO
        return True
    return False


def take(stream, count):
    return [next(stream).copy() for _ in range(count)]


def gaps(frames):
    pairs = itertools.pairwise(frame.timestamp_ns for frame in frames)
    return [round((b - a) / SECOND, 3) for a, b in pairs]


@pytest.mark.parametrize(
    ("state", "change"),
    [
        ({"fourcc": "MJPG"}, lambda card: card.set_format("MJPG")),
        ({"fourcc": ["MJPG", "H264"]}, lambda card: card.set_format("MJPG")),
        ({"fourcc": {"not": "YUYV"}}, lambda card: card.set_format("MJPG")),
        ({"size": "256x80"}, lambda card: card.set_format("YUYV", 256, 80)),
        (
            {"width": {"min": 65}, "height": {"max": 80}},
            lambda card: card.set_format(None, 256, 80),
        ),
        ({"rate": {"max": 29.97}}, lambda card: card.set_frame_rate(10)),
        ({"control.gain": {"min": 5, "max": 9}}, lambda card: card.set_control("gain", 9)),
        ({"streaming": True}, lambda card: card.capture()),
        ({"buffers": {"min": 3}}, lambda card: card.capture(buffers=3)),
        ({"handles": 2}, lambda card: card.transport.reopen()),
    ],
)
def test_a_rule_holds_only_in_its_state(state, change):
    with emulator({"when": {"call": "G_PRIORITY", "state": state}, "do": FAIL}) as emu:
        card = emu.open()
        assert not fails(card.get_priority)
        _kept = change(card)
        assert fails(card.get_priority)


@pytest.mark.parametrize(
    ("card", "state", "change"),
    [
        ("hdmi-capture", {"setting": "1280x720p50"}, lambda e, c: c.set_dv_timings("1280x720p50")),
        ("hdmi-capture", {"signal": "no-cable"}, lambda e, c: e.set_signal("no-cable")),
        ("analog-grabber", {"setting": "ntsc"}, lambda e, c: c.set_standard("NTSC")),
        ("analog-grabber", {"signal": "secam"}, lambda e, c: e.set_signal("SECAM")),
        ("analog-grabber", {"input": 1}, lambda e, c: c.set_input(1)),
    ],
)
def test_the_input_and_its_signal_are_state(card, state, change):
    with emulator(
        {"when": {"call": "G_PRIORITY", "state": state}, "do": FAIL}, cards=[card]
    ) as emu:
        card = emu.open()
        assert not fails(card.get_priority)
        change(emu, card)
        assert fails(card.get_priority)


@pytest.mark.parametrize("name", sorted(STATE.keys() - {"control"}))
def test_every_state_can_be_read_on_every_kind_of_node(name):
    value = {"size": "1x1", "rate": 1, "interval": 1}.get(name, STATE[name].example)
    rule = {"node": "*", "when": {"call": "open", "state": {name: {"not": value}}}, "do": FAIL}
    with emulator(rule, cards=["pi-imx219", "jpeg-encoder", "hdmi-capture"]) as emu:
        assert any(fails(emu.open, node) for node in (*emu.nodes, "media0"))


@pytest.mark.parametrize("other", ["video1", "1"])
def test_a_rule_can_ask_whether_another_node_streams(other):
    rule = {"when": {"call": "STREAMON", "state": {f"{other}.streaming": True}}, "do": FAIL}
    with emulator(rule, cards=[CAMERA] * 2) as emu:
        with emu.open("video1").capture():
            assert fails(emu.open().capture)
        assert not fails(emu.open().capture)


def test_a_total_is_over_this_node_and_those_of_the_rule_that_stream():
    one = 64 * 48 * 2 * 30
    when = {"call": "STREAMON", "state": {"total.bandwidth": {"min": 2 * one}}}
    with emulator({"node": [0, 1], "when": when, "do": FAIL}, cards=[CAMERA] * 3) as emu:
        first, second, elsewhere = (emu.open(f"video{n}") for n in range(3))
        with elsewhere.capture(), second.capture():
            assert fails(first.capture)
            first.set_frame_rate(10)
            first.capture().close()
        first.set_frame_rate(30)
        with first.capture():
            assert fails(second.capture)


def test_each_context_of_a_codec_has_its_own_state_and_counts_in_a_total():
    when = {"call": "G_PRIORITY", "state": {"width": 32, "total.streaming": 1}}
    with emulator({"when": when, "do": FAIL}, cards=["jpeg-encoder"]) as emu:
        small, other = emu.open(), emu.open()
        small.set_format("YUYV", 32, 32, type=v4l2kit.BufType.VIDEO_OUTPUT)
        assert not fails(small.get_priority)
        with other.capture():
            assert (fails(small.get_priority), fails(other.get_priority)) == (True, False)


def test_an_answer_takes_its_value_from_the_state():
    answer = {
        "pix.bytesperline": {"state": "width", "times": 1.5},
        "pix.height": {"state": "control.gain"},
    }
    parm = {"capture.timeperframe": {"state": "interval", "times": 2}}
    rules = (
        {"when": {"call": c}, "do": {"answer": a}} for c, a in (("G_FMT", answer), ("G_PARM", parm))
    )
    with emulator(*rules) as emu:
        card = emu.open()
        card.set_control("gain", 7)
        card.ioctl(abi.VIDIOC_S_FMT, abi.Format(1, abi.PixFormat(256, 80).pack()))
        assert (card.get_format().bytesperline, card.get_format().height) == (384, 7)
        assert card.get_parm().frame_rate == 15


def test_a_request_can_be_matched_by_a_range_or_a_list():
    match = {"pix.width": {"min": 100}, "pix.pixelformat": ["MJPG", "H264"]}
    with emulator({"when": {"call": "S_FMT", "match": match}, "do": FAIL}) as emu:
        tries = [("MJPG", 99, 80), ("YUYV", 256, 80), ("MJPG", 100, 80)]
        assert [fails(emu.open().set_format, *each) for each in tries] == [False, False, True]


def test_a_rule_sees_which_control_an_extended_call_names_and_its_value():
    match = {"items.id": "GAIN", "items.value": {"min": 100}}
    with emulator({"when": {"call": "S_EXT_CTRLS", "match": match}, "do": FAIL}) as emu:
        tries = [{"brightness": 200}, {"brightness": 200, "gain": 5}, {"contrast": 1, "gain": 100}]
        assert [fails(emu.open().set_controls, each) for each in tries] == [False, False, True]


@pytest.mark.parametrize(("call", "part"), [("S_EXT_CTRLS", "request"), ("G_EXT_CTRLS", "answer")])
def test_only_the_items_that_match_are_changed(call, part):
    rule = {"when": {"call": call, "match": {"items.id": "GAIN"}}, "do": {part: {"items.value": 3}}}
    with emulator(rule) as emu:
        card = emu.open()
        card.set_controls({"brightness": 9, "gain": 9})
        assert [*card.get_controls(["brightness", "gain"]).values()] == [9, 3]


def test_a_rule_reaches_the_planes_of_a_buffer_and_the_bytes_of_an_edid():
    rules = [
        {"when": {"call": "DQBUF"}, "do": {"answer": {"items.0.bytesused": 10}}},
        {"when": {"call": "G_EDID"}, "do": {"answer": {"items.1": "beef"}}},
    ]
    with emulator(*rules, cards=["hdmi-mplane"]) as emu, (card := emu.open()).capture() as stream:
        assert len(stream.get().planes[0]) == 10
        assert card.get_edid()[:5].hex() == "00beefffff"


def test_the_arrays_that_rules_know_are_those_that_the_ioctls_have():
    rows = [row for rows in TABLES.values() for row in rows if row.pointer]
    assert {row.ioctl.struct: row.pointer.item for row in rows} == ITEMS


def test_a_private_ioctl_is_matched_and_answered_by_its_bytes():
    private = 0xC00456C0
    rules = [
        {
            "when": {"call": hex(private), "match": {"bytes.0": "01"}},
            "do": {"answer": {"bytes.2": "abcdef"}},
        },
        {"when": {"call": private, "match": {"bytes.0": "02"}}, "do": FAIL},
        {"when": {"call": "DBG_S_REGISTER"}, "do": {"ignore": True}},
    ]
    with emulator(*rules) as emu:
        card = emu.open()
        assert card.ioctl(private, b"\1\7\0\0").hex() == "0107abcd"
        assert fails(card.ioctl, private, b"\2\0\0\0")
        assert not fails(card.ioctl, 0x4038564F)
        with pytest.raises(v4l2kit.UnsupportedError):
            card.ioctl(private, b"\3\0\0\0")


def test_a_rule_reaches_the_media_node():
    when = {"call": "MEDIA_IOC_SETUP_LINK", "match": {"sink.entity": 21, "flags": ["ENABLED"]}}
    with emulator({"node": "media0", "when": when, "do": FAIL}, cards=["vimc"]) as emu:
        link = ("Debayer A", 1), ("Scaler", 0)
        assert [fails(emu.open().set_link, *link, on) for on in (False, True)] == [False, True]


def test_a_blocked_call_goes_on_once_the_state_is_another():
    rules = [
        {"when": {"call": "G_PARM", "state": {"control.gain": 0}}, "do": {"block": True}},
        {"when": {"time": 5}, "do": {"controls": {"gain": 1}}},
    ]
    with emulator(*rules) as emu:
        start = emu.clock.now_ns()
        emu.open().get_parm()
        assert emu.clock.now_ns() - start == 5 * SECOND


@pytest.mark.parametrize("paced", [True, False])
def test_the_first_frame_of_every_stream_is_late_and_none_is_lost(paced):
    rule = {"when": {"since": "stream", "frame": 0}, "do": {"delay": 2}}
    with emulator(rule, paced=paced) as emu:
        for _ in range(2):
            start = emu.clock.now_ns()
            with emu.open().capture() as stream:
                frames = take(stream, 3)
            assert (frames[0].timestamp_ns - start) / SECOND == pytest.approx(2, abs=0.04)
            assert ([frame.sequence for frame in frames], gaps(frames)) == ([0, 1, 2], [0.033] * 2)


@pytest.mark.parametrize("paced", [True, False])
@pytest.mark.parametrize("rate", [5, 100])
def test_the_true_rate_is_not_the_stated_one(rate, paced):
    with (
        emulator({"do": {"rate": rate}}, paced=paced) as emu,
        (card := emu.open()).capture() as stream,
    ):
        frames = take(stream, 4)
        assert (gaps(frames), card.get_parm().frame_rate) == ([1 / rate] * 3, 30)
        assert [frame.sequence for frame in frames] == [0, 1, 2, 3]
        emu.clear_faults()
        assert gaps(take(stream, 6))[-2:] == [0.033] * 2


def test_a_stream_stalls_after_its_frames_and_a_restart_cures_it():
    rule = {"description": "stuck", "when": {"since": "stream", "frame": 3}, "do": {"block": True}}
    with emulator(rule) as emu:
        for _ in range(2):
            with (card := emu.open()).capture(timeout=60) as stream:
                assert take(stream, 3)[-1].sequence == 2
                with pytest.raises(v4l2kit.TimedOutError):
                    next(stream)
                with pytest.raises(v4l2kit.WouldBlockError, match="stuck"):
                    card.ioctl(abi.VIDIOC_DQBUF, abi.Buffer(type=1, memory=1))


@pytest.mark.parametrize("cure", ["state", "until", "clear"])
def test_a_stall_ends_with_its_cause(cure):
    when = {"state": {"control.gain": 0}} | ({"until": 2} if cure == "until" else {})
    with (
        emulator({"when": when, "do": {"block": True}}) as emu,
        (card := emu.open()).capture(timeout=1.5) as stream,
    ):
        with pytest.raises(v4l2kit.TimedOutError):
            stream.get()
        if cure != "until":
            card.set_control("gain", 1) if cure == "state" else emu.clear_faults()
        assert [frame.sequence for frame in take(stream, 3)] == [0, 1, 2]


def test_a_codec_is_held_to_a_rate_and_stalled_too():
    rules = {"do": {"rate": 4}}, {"when": {"frame": 3}, "do": {"block": True}}
    with emulator(*rules, cards=["jpeg-encoder"]) as emu:
        card, times = emu.open(), []
        raw = card.set_format("YUYV", 32, 32, type=v4l2kit.BufType.VIDEO_OUTPUT)
        source, results = card.output(), card.capture()
        for _ in range(4):
            source.put(bytes(raw.sizeimage))
        with pytest.raises(v4l2kit.TimedOutError):
            times.extend(emu.clock.now_ns() for _ in results)
        assert [b - a for a, b in itertools.pairwise(times)] == [SECOND // 4] * 2
        emu.clear_faults()
        assert results.get().sequence == 3


def test_what_a_stream_started_ends_with_it():
    rules = [
        {"when": {"since": "stream", "time": 1}, "do": {"signal": "no-cable"}},
        {"when": {"since": "stream", "frame": 0}, "do": {"after": 3, "unplug": True}},
    ]
    with emulator(*rules, cards=["hdmi-capture"], paced=True) as emu:
        emu.clock.advance(10)
        for _ in range(2):
            with emu.open().capture(buffers=2):
                emu.clock.advance(0.9)
                assert emu.state().signal == "1920x1080p60"
                emu.clock.advance(0.2)
                assert emu.state().signal == "no-cable"
            emu.clock.advance(10)
            state = emu.state()
            assert (state.signal, state.plugged, len(state.faults)) == ("1920x1080p60", True, 2)


def test_a_replug_that_a_stream_set_off_still_comes():
    when = {"since": "stream", "frame": 2}
    rules = (
        {"when": when, "do": {"after": 1, "replug": True}},
        {"when": when, "do": {"unplug": True}},
    )
    with emulator(*rules) as emu:
        for _ in range(2):
            with pytest.raises(v4l2kit.UnpluggedError), emu.open().capture() as stream:
                take(stream, 3)
            emu.clock.advance(1)


def test_a_rule_for_streams_that_is_injected_into_one_begins_at_once():
    with emulator() as emu, emu.open().capture() as stream:
        take(stream, 2)
        emu.inject({"when": {"since": "stream", "frame": 0}, "do": {"drop": True}})
        assert next(stream).sequence == 3


def test_timestamps_and_the_picture_stand_still():
    rule = {"when": {"frame": 2, "times": 2}, "do": {"repeat": ["timestamp", "picture"]}}
    with emulator(rule) as emu:
        (card := emu.open()).set_format("YUYV", 256, 80)
        with card.capture() as stream:
            frames = take(stream, 5)
    assert gaps(frames) == [0.033, 0, 0, 0.1]
    assert [frame_number(frame.to_rgb()) for frame in frames] == [0, 1, 1, 1, 4]
    assert [frame.sequence for frame in frames] == [0, 1, 2, 3, 4]


def test_the_first_frames_of_a_stream_are_dark():
    rules = [{"when": {"since": "stream", "frame": n}, "do": {"light": n / 4}} for n in range(2)]
    with emulator(*rules) as emu:
        (card := emu.open()).set_format("YUYV", 256, 80)
        with card.capture() as stream:
            frames = [frame.to_rgb() for frame in take(stream, 3)]
    assert [round(bar_colours(frame)[0].mean()) for frame in frames[:2]] == [
        0,
        pytest.approx(137, abs=1),
    ]
    assert_bars(frames[2])


@pytest.mark.parametrize(
    ("rule", "place", "cause"),
    [
        ({"when": {"state": {"hieght": 1}}}, "when.state.hieght", "did you mean 'height'?"),
        ({"when": {"state": {"fourcc": {"min": "YUYV"}}}}, "when.state.fourcc", "not a number"),
        ({"when": {"state": {"width": {"least": 1}}}}, "when.state.width", "min, max or not"),
        ({"when": {"state": {"width": {"min": 2, "max": 1}}}}, "when.state.width", "below min"),
        ({"when": {"state": {"total.fourcc": "YUYV"}}}, "when.state.total.fourcc", "no total"),
        ({"when": {"state": {"video7.width": 1}}}, "when.state", "no node 'video7'"),
        ({"when": {"state": {"control.hue": 1}}}, "when.state", "video0 has no control HUE"),
        ({"node": "*", "do": {"controls": {"hue": 1}}}, "do.controls", "no control HUE"),
        ({"do": {"rate": 0}}, "do.rate", '"block": true'),
        ({"do": {"strip": ["DHX"]}}, "do.strip[0]", "did you mean 'DHT'?"),
        ({"when": {"call": "access"}, "do": {"delay": 1}}, "do.delay", "not possible for access"),
        ({"when": {"call": "0xc00456c0", "match": {"id": 1}}}, "when.match.id", "by their offset"),
        (
            {"when": {"call": "G_FMT"}, "do": {"answer": {"pix.width": {"state": "fourcc"}}}},
            "do.answer.pix.width",
            "cannot hold the state fourcc",
        ),
    ],
)
def test_a_wrong_rule_is_refused_with_its_place(rule, place, cause):
    with pytest.raises(ModelError) as caught:
        emulator({"do": {"unplug": True}} | rule)
    assert f"$.rules[0].{place}: " in str(caught.value) and cause in str(caught.value)


def test_a_fraction_of_the_state_is_exact():
    card = model(formats=[{"fourcc": "YUYV", "sizes": ["64x48"], "rates": [29.97]}])
    rule = {"when": {"call": "G_PRIORITY", "state": {"rate": "30000/1001"}}, "do": FAIL}
    with emulator(rule, cards=[card]) as emu:
        assert emu.open().get_parm().frame_rate == Fraction(30000, 1001)
        assert fails(emu.open().get_priority)
