from fractions import Fraction

import pytest

from support.bench import ENCODER, SMALL, model, opened, refused, seconds
from support.pictures import assert_bars, frame_number
from v4l2kit import abi
from v4l2kit.abi import BufType, ParmCap, ParmMode, Std

PAL = {"name": "Composite", "standards": ["PAL", "NTSC"]}
STILLS = {"high_quality": {"formats": [{"fourcc": "RGB3", "sizes": ["512x160"], "rates": [2]}]}}


def test_type_must_be_that_of_the_queue():
    assert abi.StreamParm.sizeof == 4 + 200
    assert seconds(opened("hdmi-output").G_PARM().output.timeperframe) == Fraction(1, 60)
    for name in ("G_PARM", "S_PARM"):
        with refused("EINVAL", "VIDEO_OUTPUT"):
            getattr(opened(), name)(BufType.VIDEO_OUTPUT)


def test_the_interval_cannot_be_set_without_the_capability():
    card = opened(
        model(formats=[{"fourcc": "YUYV", "rates": [30, 15]}], parm={"timeperframe": False})
    )
    answer = card.set_parm((1, 15))
    assert (answer.capability, answer.timeperframe) == (0, abi.Fract(1, 30))


@pytest.mark.parametrize(
    ("wish", "chosen"),
    [((1, 15), (1, 15)), ((1, 16), (1, 15)), ((1, 1000), (1, 30)), ((9, 1), (1, 5))],
)
def test_the_driver_answers_with_the_interval_that_it_chose(wish, chosen):
    card = opened("uvc-webcam")
    answer = card.set_parm(wish)
    assert (answer.capability, answer.timeperframe) == (ParmCap.TIMEPERFRAME, abi.Fract(*chosen))
    assert card.G_PARM().capture == answer


def test_a_driver_can_round_to_the_next_faster_rate():
    formats = [{"fourcc": "YUYV", "rates": [30, 15]}]
    card = opened(model(formats=formats, parm={"rounding": "faster"}))
    assert card.set_parm((1, 16)).timeperframe == abi.Fract(1, 30)


def test_the_interval_is_never_shorter_than_the_standards():
    assert opened("analog-grabber").set_parm((1, 60)).timeperframe == abi.Fract(1, 25)


@pytest.mark.parametrize("zero", [(0, 0), (0, 1), (1, 0)])
def test_zero_resets_the_interval(zero):
    card = opened("analog-grabber")
    card.set_parm((2, 25))
    assert card.set_parm(zero).timeperframe == abi.Fract(1, 25)


def test_another_standard_or_input_resets_the_interval():
    card = opened("analog-grabber")
    card.set_parm((3, 25))
    card.S_STD(Std.NTSC)
    assert card.interval == Fraction(1001, 30000)
    card.set_parm((3, 25))
    card.S_INPUT(1)
    assert card.interval == Fraction(1, 25)


def test_a_capture_really_skips_frames():
    card = opened("analog-grabber")
    card.set_parm((3, 25))
    card.start()
    assert [frame_number(card.picture()) for _ in range(3)] == [0, 3, 6]
    assert seconds(card.take()) == 4 * Fraction(3, 25)


def test_an_output_by_write_really_repeats_frames():
    card, sent = (
        opened(model(type="output", outputs=[PAL], formats=["GREY"], parm={"max_skip": 3})),
        [],
    )
    card.machine.add_sink("video0", lambda planes, layout: sent.append(planes[0][0]))
    card.set_parm((3, 25))
    for shade in (1, 2):
        card.write(bytes([shade]) * 720 * 576)
    card.bench.wait("6/25")
    assert sent == [1, 1, 1, 2, 2, 2]


def test_a_webcam_refuses_a_new_rate_while_it_streams():
    with refused("EBUSY", "STREAMOFF"):
        opened("uvc-webcam").start().set_parm((1, 15))


def test_a_new_rate_takes_effect_during_streaming_where_that_is_allowed():
    card = opened("analog-grabber").start()
    first = card.take()
    card.set_parm((2, 25))
    second, third = card.take(), card.take()
    assert seconds(first) < seconds(second) == seconds(third) - Fraction(2, 25)
    assert (first.sequence, second.sequence, third.sequence) == (0, 1, 2)


@pytest.mark.parametrize("name", ["hdmi-capture", "hdmi-output"])
def test_the_driver_answers_with_the_number_of_buffers_that_it_will_use(name):
    card = opened(name)
    assert [card.set_parm(readbuffers=n).readbuffers for n in (0, 5, 0, 99)] == [2, 5, 5, 8]


def test_read_uses_that_many_buffers():
    card = opened(model(parm={"max_buffers": 8}))
    card.set_parm(readbuffers=5)
    card.read()
    card.bench.wait(1)
    assert [frame_number(card.decode([card.read()])) for _ in range(6)] == [1, 2, 3, 4, 5, 26]


def test_a_card_without_read_has_no_read_buffers():
    assert opened("uvc-webcam").set_parm(readbuffers=4).readbuffers == 0


def test_the_still_mode_has_larger_slower_pictures_by_read_only():
    card = opened(model(parm=STILLS))
    answer = card.set_parm(capturemode=ParmMode.HIGHQUALITY)
    assert (answer.capturemode, seconds(answer.timeperframe)) == (ParmMode.HIGHQUALITY, 0.5)
    assert (card.fourccs(), card.size) == (["RGB3"], (512, 160))
    with refused("EINVAL", "read()"):
        card.allocate()
    assert_bars(card.decode([card.read()]))


def test_leaving_the_still_mode_brings_video_back():
    card = opened(model(parm=STILLS))
    card.set_parm(capturemode=ParmMode.HIGHQUALITY)
    card.set_parm()
    assert (card.fourccs(), card.size, card.allocate()) == (["YUYV"], (256, 80), 2)
    with refused("EBUSY"):
        card.set_parm(capturemode=ParmMode.HIGHQUALITY)


def test_a_card_without_a_still_mode_clears_the_request():
    assert opened().set_parm(capturemode=ParmMode(0xFF)).capturemode == 0


def test_extendedmode_is_zeroed_unless_the_model_declares_it():
    assert opened().set_parm(extendedmode=7).extendedmode == 0
    card = opened(model(parm={"extended_modes": [7]}))
    assert card.set_parm(extendedmode=7).extendedmode == card.G_PARM().capture.extendedmode == 7
    assert card.set_parm(extendedmode=8).extendedmode == 0


@pytest.mark.parametrize("name", ["G_PARM", "S_PARM"])
def test_the_reserved_rest_of_the_union_is_zeroed(name):
    answer = getattr(opened(), name)(parm=b"\xff" * 200)
    assert not any(answer.parm[abi.CaptureParm.definition.offsets["reserved"] :])


def test_an_encoders_output_interval_sets_the_capture_interval_which_can_then_differ():
    card = opened("jpeg-encoder", "video1")
    card.set_parm((1, 24), BufType.VIDEO_OUTPUT)
    assert card.interval == Fraction(1, 24)
    card.set_parm((1, 60))
    assert card.interval == Fraction(1, 60)
    assert card.G_PARM(BufType.VIDEO_OUTPUT).output.timeperframe == abi.Fract(1, 24)


def test_without_the_flag_an_encoders_capture_interval_cannot_be_set():
    with refused("ENOTTY", "ENC_CAP_FRAME_INTERVAL"):
        opened(model(**ENCODER)).set_parm((1, 15))


@pytest.mark.parametrize(
    ("step", "wish", "chosen"),
    [
        (None, (1001, 30000), (1001, 30000)),
        (None, (1, 99), (1, 50)),
        (None, (7, 1), (1, 5)),
        ("1/50", (1, 16), (3, 50)),
    ],
)
def test_a_range_of_rates_gives_the_nearest(step, wish, chosen):
    rates = {"min": 5, "max": 50, "step": step}
    card = opened(model(formats=[{"fourcc": "YUYV", "sizes": [SMALL], "rate_range": rates}]))
    assert card.set_parm(wish).timeperframe == abi.Fract(*chosen)
