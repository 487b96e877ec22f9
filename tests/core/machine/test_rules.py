"""What each word of a scenario does."""

import errno
import select

import pytest

import v4l2kit
from support.pictures import assert_bars, frame_number
from v4l2emu import Emulator, ModelError, VirtualClock
from v4l2kit import abi

SMALL = {"version": 1, "card": "Small", "formats": [{"fourcc": "YUYV", "sizes": ["64x48"]}]}
FRAME_BYTES = 64 * 48 * 2
SECOND = 10**9


def emulator(*rules, model=SMALL, seed=0, **options):
    scenario = {"version": 1, "seed": seed, "rules": list(rules)}
    return Emulator(model, scenario=scenario, clock=VirtualClock(), trace=True, **options)


def outcomes(card, count):
    """Which of so many G_PARM fail, counted from 1."""
    failed = []
    for number in range(1, count + 1):
        try:
            card.get_parm()
        except OSError:
            failed.append(number)
    return failed


def frames(*rules, count=6, **options):
    with emulator(*rules, **options) as emu, emu.open().capture() as stream:
        return [next(stream).copy() for _ in range(count)]


@pytest.mark.parametrize(
    ("when", "failing"),
    [
        ({}, list(range(1, 11))),
        ({"nth": 3}, [3]),
        ({"nth": 3, "times": 2}, [3, 4]),
        ({"nth": 8, "every": 1}, [8, 9, 10]),
        ({"every": 4}, [1, 5, 9]),
        ({"nth": 2, "every": 3, "times": 2}, [2, 5]),
        ({"times": 2}, [1, 2]),
        ({"match": {"type": "VIDEO_OUTPUT"}}, []),
        ({"match": {"type": "VIDEO_CAPTURE"}, "nth": 2}, [2]),
    ],
)
def test_a_rule_strikes_the_calls_that_it_names(when, failing):
    with emulator({"when": {"call": "G_PARM", **when}, "do": {"fail": "EIO"}}) as emu:
        assert outcomes(emu.open(), 10) == failing


def test_a_rule_about_calls_holds_from_its_time_until_its_end():
    with emulator(
        {"when": {"call": "G_PARM", "time": 1, "until": 2}, "do": {"fail": "EIO"}}
    ) as emu:
        card, failed = emu.open(), []
        for _ in range(4):
            failed.append(bool(outcomes(card, 1)))
            emu.clock.advance(0.9)
        assert failed == [False, False, True, False]


def test_the_same_seed_gives_the_same_run_and_another_seed_another():
    def run(seed):
        rule = {"when": {"call": "G_PARM", "probability": 0.25}, "do": {"fail": "EIO"}}
        with emulator(rule, seed=seed) as emu:
            return outcomes(emu.open(), 400)

    assert run(1) == run(1) != run(2)
    assert 70 < len(run(1)) < 130


def test_a_failed_call_has_the_errno_does_nothing_and_says_which_rule_it_was():
    with emulator({"when": {"call": "S_CTRL"}, "do": {"fail": "EPIPE"}}, model="uvc-webcam") as emu:
        card = emu.open()
        with pytest.raises(OSError, match=r"rules\[0\]") as raised:
            card.ioctl(abi.VIDIOC_S_CTRL, abi.Control(abi.Cid.BRIGHTNESS, 7))
        assert raised.value.errno == errno.EPIPE
        assert card.get_control("brightness") == 128


def test_open_can_fail_and_leaves_no_handle_behind():
    with emulator({"when": {"call": "open", "nth": 1}, "do": {"fail": "EBUSY"}}) as emu:
        with pytest.raises(v4l2kit.BusyError):
            emu.open()
        assert emu.state().handles == 0
        assert emu.open().info.card == "Small"


def test_a_delayed_call_takes_that_long():
    with emulator({"when": {"call": "G_PARM"}, "do": {"delay": 2.5}}) as emu:
        card, before = emu.open(), emu.clock.now_ns()
        card.get_parm()
        assert emu.clock.now_ns() - before == 2.5 * SECOND


def test_a_blocked_call_waits_until_the_card_is_unplugged():
    block = {"when": {"call": "G_PARM"}, "do": {"block": True}}
    with emulator(block, {"when": {"time": 60}, "do": {"unplug": True}}) as emu:
        card, before = emu.open(), emu.clock.now_ns()
        with pytest.raises(v4l2kit.UnpluggedError):
            card.get_parm()
        assert emu.clock.now_ns() - before == 60 * SECOND


def test_an_ignored_call_echoes_the_request_and_changes_nothing():
    with emulator({"when": {"call": "S_PARM"}, "do": {"ignore": True}}, model="uvc-webcam") as emu:
        card = emu.open()
        assert card.set_frame_rate(17) == 17
        assert card.get_parm().frame_rate == 30


def test_fields_of_an_answer_can_be_changed_by_name():
    answer = {"pix.colorspace": "0x1220e180", "pix.pixelformat": "NV12", "pix.flags": ["SET_CSC"]}
    with emulator({"when": {"call": "G_FMT"}, "do": {"answer": answer}}) as emu:
        pix = emu.open().ioctl(abi.VIDIOC_G_FMT, abi.Format(abi.BufType.VIDEO_CAPTURE)).pix
    assert (pix.colorspace, pix.pixelformat) == (0x1220E180, abi.fourcc("NV12"))
    assert (pix.flags, pix.width) == (abi.PixFmtFlag.SET_CSC, 64)


def test_an_item_of_an_array_can_be_changed():
    rule = {"when": {"call": "G_FMT"}, "do": {"answer": {"pix_mp.plane_fmt.1.sizeimage": 5}}}
    with emulator(rule, model="hdmi-mplane") as emu:
        assert [plane.sizeimage for plane in emu.open().get_format().planes] == [1920 * 1080, 5]


def test_the_driver_can_be_made_to_see_another_request():
    rule = {"when": {"call": "S_FMT"}, "do": {"request": {"pix.pixelformat": "YUYV"}}}
    with emulator(rule, model="uvc-webcam") as emu:
        assert emu.open().set_format("MJPG").pixelformat == "YUYV"


@pytest.mark.parametrize(("answer", "seen"), [({}, 7), ({"answer": {"value": 200}}, 200)])
def test_a_changed_request_comes_back_unless_the_answer_is_changed_too(answer, seen):
    rule = {"when": {"call": "S_CTRL"}, "do": {"request": {"value": 7}, **answer}}
    with emulator(rule, model="uvc-webcam") as emu:
        card = emu.open()
        assert card.ioctl(abi.VIDIOC_S_CTRL, abi.Control(abi.Cid.BRIGHTNESS, 200)).value == seen
        assert card.get_control("brightness") == 7


def test_an_ioctl_that_does_not_exist_is_refused():
    with pytest.raises(ModelError, match=r"when\.call.*'G_NOTHING' is not an ioctl"):
        emulator({"when": {"call": "G_NOTHING"}, "do": {"fail": "EIO"}})


def test_a_rule_takes_the_sub_device_name_of_a_shared_ioctl():
    rule = {"node": "v4l-subdev0", "when": {"call": "SUBDEV_G_DV_TIMINGS"}, "do": {"fail": "EIO"}}
    with emulator(rule, model="csi-bridge") as emu, pytest.raises(OSError, match="EIO"):
        emu.open("v4l-subdev0").get_dv_timings()


@pytest.mark.parametrize("paced", [True, False])
def test_a_dropped_frame_leaves_a_gap(paced):
    got = frames({"when": {"frame": 2, "times": 2}, "do": {"drop": True}}, count=4, paced=paced)
    assert [frame.sequence for frame in got] == [0, 1, 4, 5]
    assert [frame_number(frame.to_rgb()) for frame in got] == [0, 1, 4, 5]


@pytest.mark.parametrize(("amount", "left"), [(100, FRAME_BYTES - 100), ("25%", 4608), (10**6, 0)])
def test_a_frame_can_be_short_without_being_flagged(amount, left):
    got = frames({"when": {"frame": 1}, "do": {"shorten": amount}}, count=3)
    assert [len(frame.data) for frame in got] == [FRAME_BYTES, left, FRAME_BYTES]
    assert not any(frame.damaged for frame in got)


def test_a_frame_can_be_padded():
    got, clean = frames({"when": {"frame": 1}, "do": {"pad": 40}}, count=3), frames(count=3)
    assert [bytes(frame) for frame in got] == [
        bytes(clean[0]),
        bytes(clean[1]) + bytes(40),
        bytes(clean[2]),
    ]


def test_corruption_is_one_stretch_and_depends_on_the_seed_alone():
    rule = {"do": {"corrupt": 200}}
    [clean], [first], [again] = frames(count=1), frames(rule, count=1), frames(rule, count=1)
    differing = [
        n for n, (a, b) in enumerate(zip(bytes(clean), bytes(first), strict=True)) if a != b
    ]
    assert len(differing) > 190
    assert differing[-1] - differing[0] < 200
    assert bytes(first) == bytes(again) != bytes(frames(rule, count=1, seed=5)[0])


def test_a_flag_is_on_that_frame_alone():
    got = frames({"when": {"frame": 1}, "do": {"flag": ["ERROR", "PFRAME"]}}, count=7)
    assert [n for n, frame in enumerate(got) if frame.damaged] == [1]
    assert [n for n, frame in enumerate(got) if abi.BufFlag.PFRAME in frame.flags] == [1]


def test_content_can_be_in_another_format_than_was_negotiated():
    both = SMALL | {"formats": [{"fourcc": name, "sizes": ["64x48"]} for name in ("YUYV", "UYVY")]}
    [lying] = frames({"do": {"content": "UYVY"}}, model=both, count=1)
    [honest] = frames(model=both | {"start": {"fourcc": "UYVY"}}, count=1)
    assert (lying.format.pixelformat, bytes(lying)) == ("YUYV", bytes(honest))


def test_sequence_numbers_wrap_around():
    got = frames({"do": {"shift_sequence": -2}}, count=4)
    assert [frame.sequence for frame in got] == [2**32 - 2, 2**32 - 1, 0, 1]
    assert [frame.dropped for frame in got[1:]] == [0, 0, 0]


def test_sequence_numbers_and_timestamps_can_be_stuck():
    got = frames({"do": {"sequence": 0, "timestamp": 0}})
    assert {(frame.sequence, frame.timestamp_ns) for frame in got} == {(0, 0)}


def test_timestamps_can_jump_and_jitter():
    def offsets(rule):
        pairs = zip(frames(rule, count=30), frames(count=30), strict=True)
        return [disturbed.timestamp_ns - true.timestamp_ns for disturbed, true in pairs]

    jump = offsets({"when": {"frame": 20, "every": 1}, "do": {"shift_timestamp": -0.5}})
    assert jump == [0] * 20 + [-SECOND // 2] * 10
    jitter = offsets({"do": {"jitter": 0.01}})
    assert -(10**7) <= min(jitter) < -(10**6) < 10**6 < max(jitter) <= 10**7


def test_an_encoders_frames_can_be_damaged():
    with emulator({"do": {"flag": ["ERROR"]}}, model="jpeg-encoder") as emu:
        encoder = emu.open()
        raw = encoder.get_format(type=abi.BufType.VIDEO_OUTPUT)
        with encoder.output() as source, encoder.capture() as results:
            source.put(bytes(raw.sizeimage))
            assert results.get().damaged


def test_the_signal_changes_at_its_moment_and_again_and_again():
    lose = {"when": {"time": 10, "every": 10}, "do": {"signal": "no-lock"}}
    regain = {"when": {"time": 10, "every": 10}, "do": {"signal": "1280x720p50", "after": 1}}
    with emulator(lose, regain, model="hdmi-capture") as emu:
        seen = []
        for step in (9.9, 0.2, 1, 9, 1):
            emu.clock.advance(step)
            seen.append(emu.state().signal)
    assert seen == ["1920x1080p60", "no-lock", "1280x720p50", "no-lock", "1280x720p50"]


@pytest.mark.parametrize(("mishap", "done"), [("no-frames", False), ("bad-picture", True)])
def test_a_signal_can_say_whether_frames_come_while_the_input_is_set_to_another(mishap, done):
    with emulator(model="hdmi-capture") as emu, emu.open().capture():
        emu.inject({"do": {"signal": "1280x720p50", "wrong_signal": mishap}})
        emu.clock.advance(1)
        assert emu.state().streaming and bool(emu.open().poll(select.POLLIN, 0)) == done


@pytest.mark.parametrize("paced", [True, False])
def test_exactly_the_frames_before_an_unplug_arrive(paced):
    unplug = {"when": {"frame": 5}, "do": {"unplug": True}}
    replug = {"when": {"frame": 5}, "do": {"replug": True, "after": 3}}
    with emulator(unplug, replug, paced=paced) as emu:
        got = []
        with pytest.raises(v4l2kit.UnpluggedError), emu.open().capture() as stream:
            got.extend(frame.sequence for frame in stream)
        assert (got, emu.nodes) == ([0, 1, 2, 3, 4], ())
        emu.clock.advance(3)
        with emu.open().capture() as stream:
            assert_bars(next(stream).to_rgb())


def test_a_call_can_set_off_an_unplug_which_that_call_already_meets():
    with emulator({"when": {"call": "G_PARM", "nth": 2}, "do": {"unplug": True}}) as emu:
        assert outcomes(emu.open(), 3) == [2, 3]


def test_a_rule_strikes_only_its_own_node():
    rule = {"node": "video1", "when": {"call": "G_PARM"}, "do": {"fail": "EIO"}}
    with Emulator(SMALL, SMALL, scenario=rule) as emu:
        assert (outcomes(emu.open("video0"), 1), outcomes(emu.open("video1"), 1)) == ([], [1])


def test_clearing_faults_ends_what_was_injected_and_keeps_the_quirks():
    quirk = {"when": {"call": "G_INPUT"}, "do": {"fail": "ENOTTY"}}
    with Emulator(SMALL, SMALL | {"quirks": [quirk]}, clock=VirtualClock()) as emu:
        emu.inject("no-parm", node="video1")
        emu.inject({"when": {"time": 1}, "do": {"unplug": True}})
        card = emu.open("video1")
        assert (outcomes(card, 1), emu.state("video1").faults) == ([1], ("no-parm: rules[0]",))
        emu.clear_faults()
        emu.clock.advance(2)
        assert (outcomes(card, 1), emu.nodes) == ([], ("video0", "video1"))
        with pytest.raises(v4l2kit.UnsupportedError):
            card.get_input()
        assert emu.open("video0").get_input().index == 0


def test_the_counts_of_an_injected_rule_begin_at_the_injection():
    with emulator() as emu:
        card = emu.open()
        outcomes(card, 5)
        emu.inject({"when": {"call": "G_PARM", "nth": 2}, "do": {"fail": "EIO"}})
        assert outcomes(card, 4) == [2]
        assert emu.state().faults == ()


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"do": {}}, r"rules\[0\]\.do: nothing happens"),
        ({"do": {"fial": "EIO"}}, r"do\.fial: .*did you mean 'fail'"),
        ({"do": {"fail": "EIO"}}, r"when\.call: is missing, and fail needs it"),
        ({"when": {"call": "DQBUF"}, "do": {"fail": "EOI"}}, "did you mean 'EIO'"),
        ({"when": {"call": "DQBUFF"}, "do": {"fail": "EIO"}}, "did you mean 'DQBUF'"),
        ({"when": {"call": "DQBUF"}, "do": {"drop": True}}, "calls or about frames"),
        ({"when": {"call": "open"}, "do": {"delay": 1}}, r"do\.delay: is not possible for open"),
        ({"when": {"call": "STREAMON"}, "do": {"answer": {"value": 1}}}, "not possible"),
        ({"when": {"call": "G_FMT"}, "do": {"answer": {"pix.widht": 1}}}, "did you mean 'width'"),
        ({"when": {"call": "G_FMT"}, "do": {"answer": {"pix.width": -1}}}, "cannot hold -1"),
        ({"when": {"call": "G_FMT"}, "do": {"answer": {"pix": 1}}}, "fields of its own"),
        ({"when": {"frame": 1, "every": 1.5}, "do": {"drop": True}}, "must be whole"),
        ({"when": {"time": 2, "until": 1}, "do": {"drop": True}}, "is before time"),
        ({"do": {"shorten": "120%"}}, "share such as"),
        ({"do": {"drop": True, "after": 1}}, r"do\.after: is for signal"),
        ({"do": {"signal": "PAL"}}, r"do\.signal: video0 \(Small\) cannot take it"),
        ({"do": {"unplug": True, "wrong_signal": "no-frames"}}, "wrong_signal: is for signal"),
        ({"do": {"signal": "no-lock", "input": 3}}, "has no input 3"),
        ({"node": "video7", "do": {"drop": True}}, r"rules\[0\]\.node: there is no node"),
        ({"node": 7, "do": {"drop": True}}, "only 1 nodes"),
    ],
)
def test_a_bad_rule_is_refused_with_its_place_and_cause(rule, message):
    with pytest.raises(ModelError, match=message):
        emulator(rule)


def test_a_scenario_with_one_bad_rule_injects_none():
    rules = [{"do": {"unplug": True}}, {"do": {"signal": "PAL"}}]
    with emulator() as emu:
        with pytest.raises(ModelError):
            emu.inject({"version": 1, "rules": rules})
        assert emu.nodes == ("video0",)


def test_a_scenario_that_changes_the_model_cannot_be_injected_later():
    with emulator() as emu, pytest.raises(ModelError, match="start with it instead"):
        emu.inject("mplane-only")


def test_a_newer_scenario_asks_for_an_upgrade():
    with pytest.raises(ModelError, match="upgrade v4l2emu"):
        Emulator(SMALL, scenario={"version": 2})


def test_an_unknown_scenario_gets_a_suggestion():
    with pytest.raises(ModelError, match="did you mean 'cable-pulled'"):
        Emulator("hdmi-capture", scenario="cable-puled")
