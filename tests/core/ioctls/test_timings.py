from fractions import Fraction

import pytest

from support.bench import digital, model, opened, refused, timings
from v4l2kit import abi
from v4l2kit.abi import DvFlag, DvStandard, InputCap
from v4l2kit.timings import Timings, preset

CALLS = "G_DV_TIMINGS", "S_DV_TIMINGS", "QUERY_DV_TIMINGS", "ENUM_DV_TIMINGS", "DV_TIMINGS_CAP"
HD = "1280x720p60"


def receiver(**keys):
    return opened(model(inputs=[digital(HD, "1280x720p50", **keys)], formats=["YUYV"]))


def transmitter(**keys):
    return opened(model(type="output", outputs=[digital(HD, "1280x720p50", **keys)]))


def reduced(name):
    return timings(name, flags=preset(name).flags | DvFlag.REDUCED_FPS)


def test_the_hdmi_card_starts_set_to_its_signal():
    card = opened("hdmi-capture")
    assert card.G_DV_TIMINGS() == timings("1920x1080p60")
    assert Timings.from_abi(card.QUERY_DV_TIMINGS()).matches(preset("1920x1080p60"))


def test_the_hdmi_card_lists_modes_from_vga_to_uhd_within_its_limits():
    card = opened("hdmi-capture")
    modes = [each.timings for each in card.listed("ENUM_DV_TIMINGS")]
    assert {*map(timings, ("640x480p59.94", "3840x2160p60", "1024x768p60"))} <= {*modes}
    cap = card.DV_TIMINGS_CAP().bt
    for mode in modes:
        assert cap.min_width <= mode.bt.width <= cap.max_width
        assert cap.min_pixelclock <= mode.bt.pixelclock <= cap.max_pixelclock
        assert card.S_DV_TIMINGS(mode).bt.pixelclock == mode.bt.pixelclock
        assert card.size == (mode.bt.width, mode.bt.height)


@pytest.mark.parametrize("name", CALLS)
def test_an_input_without_the_capability_has_no_data(name):
    card = opened(model(inputs=["Camera", digital(HD)]))
    assert [each.capabilities for each in card.listed("ENUMINPUT")] == [0, InputCap.DV_TIMINGS]
    with refused("ENODATA", "Camera"):
        getattr(card, name)()


def test_each_input_keeps_its_own_timings():
    card = opened(model(inputs=[digital(HD, "1280x720p50")] * 2))
    card.S_DV_TIMINGS(timings("1280x720p50"))
    card.S_INPUT(1)
    assert card.G_DV_TIMINGS() == timings(HD)
    card.S_INPUT(0)
    assert card.G_DV_TIMINGS() == timings("1280x720p50")


@pytest.mark.parametrize(
    "wish",
    [
        timings("4096x2160p60"),
        timings(HD, pixelclock=0),
        timings(HD, hsync=41),
        timings(HD).replace(type=abi.DvType(1)),
        abi.DvTimings(),
    ],
)
def test_unsuitable_timings_are_invalid(wish):
    with refused("EINVAL"):
        opened("hdmi-capture").S_DV_TIMINGS(wish)


def test_new_timings_are_refused_while_buffers_exist_but_the_same_are_not():
    card = receiver()
    card.allocate(4)
    with refused("EBUSY", "REQBUFS(0)"):
        card.S_DV_TIMINGS(timings("1280x720p50"))
    assert card.S_DV_TIMINGS(timings(HD)) == timings(HD)
    card.allocate(0)
    card.S_DV_TIMINGS(timings("1280x720p50"))
    assert card.interval == Fraction(1, 50)


def test_height_is_the_frames_and_a_field_has_half():
    card = opened("sdi-capture")
    bt = card.G_DV_TIMINGS().bt
    assert (bt.height, bt.interlaced, bt.il_vsync, bt.il_vbackporch) == (1080, 1, 5, 16)
    assert DvFlag.HALF_LINE in bt.flags
    assert card.set_format(field=abi.Field.ALTERNATE).height == 540


def test_the_driver_fills_in_what_it_knows_and_zeroes_what_is_reserved():
    bare = timings(HD, standards=DvStandard(0), flags=DvFlag(0), cea861_vic=0, reserved=b"x" * 46)
    assert receiver().S_DV_TIMINGS(bare) == timings(HD)


def test_custom_timings_lose_what_is_not_the_programs_to_say():
    claims = DvFlag.REDUCED_BLANKING | DvFlag.CAN_REDUCE_FPS | DvFlag.CAN_DETECT_REDUCED_FPS
    wish = timings(HD, width=1000, il_vsync=7, flags=claims, hdmi_vic=3, reserved=b"x" * 46)
    bt = opened("hdmi-mplane").S_DV_TIMINGS(wish).bt
    assert (bt.width, bt.flags, bt.standards, bt.il_vsync) == (1000, 0, 0, 0)
    assert (bt.cea861_vic, bt.hdmi_vic, bt.reserved) == (0, 0, bytes(46))


def test_sdi_has_all_its_blanking_in_the_sync_fields():
    listed = [each.timings.bt for each in opened("sdi-capture").listed("ENUM_DV_TIMINGS")]
    (bt,) = (bt for bt in listed if bt.standards == DvStandard.SDI)
    assert (bt.vfrontporch, bt.vbackporch, bt.il_vfrontporch, bt.il_vbackporch) == (0, 0, 0, 0)
    assert bt.height + bt.vsync + bt.il_vsync == 525
    assert DvFlag.FIRST_FIELD_EXTRA_LINE in bt.flags


def test_a_transmitter_that_cannot_reduce_its_rate_clears_the_flags():
    flags = transmitter().S_DV_TIMINGS(reduced(HD)).bt.flags
    assert not flags & (DvFlag.CAN_REDUCE_FPS | DvFlag.REDUCED_FPS)


def test_reduced_fps_divides_a_transmitters_clock_by_1_001():
    card = opened("hdmi-output")
    wish = timings(HD, flags=DvFlag.REDUCED_FPS | DvFlag.CAN_DETECT_REDUCED_FPS)
    assert card.S_DV_TIMINGS(wish) == card.G_DV_TIMINGS() == reduced(HD)
    assert card.interval == Fraction(1001, 60000)


def test_reduced_fps_needs_can_reduce_fps():
    answer = transmitter(reduced_fps=True).S_DV_TIMINGS(reduced("1280x720p50"))
    assert answer == timings("1280x720p50")


@pytest.mark.parametrize("detects", [False, True])
def test_a_receiver_reports_reduced_fps_only_if_it_can_detect_it(detects):
    card = receiver(reduced_fps=detects)
    card.set_signal("1280x720p59.94")
    flags = card.QUERY_DV_TIMINGS().bt.flags
    assert (DvFlag.REDUCED_FPS in flags, DvFlag.CAN_DETECT_REDUCED_FPS in flags) == (detects,) * 2


@pytest.mark.parametrize(
    ("mode", "limited"), [(HD, True), ("720x576p50", True), ("640x480p59.94", False)]
)
def test_consumer_video_makes_rgb_limited_range(mode, limited):
    card = opened("hdmi-capture")
    card.S_DV_TIMINGS(timings(mode))
    card.set_signal(mode)
    assert (card.set_format("RGB3").quantization is abi.Quantization.LIM_RANGE) == limited
    assert card.grab()[0][:3] == bytes([235 if limited else 255] * 3)


@pytest.mark.parametrize(("mode", "aspect"), [("720x576p50", (15, 16)), ("800x600p60", (1, 1))])
def test_pixels_are_square_without_a_picture_aspect(mode, aspect):
    card = opened(model(inputs=[digital(mode)], crop="fixed"))
    assert card.CROPCAP().pixelaspect == abi.Fract(*aspect)


@pytest.mark.parametrize(
    ("signal", "code"),
    [
        ("no-cable", "ENOLINK"),
        ("no-lock", "ENOLCK"),
        ("out-of-range", "ERANGE"),
        ("4096x2160p60", "ERANGE"),
    ],
)
def test_each_state_of_the_signal_has_its_errno_and_leaves_the_setting(signal, code):
    card = opened("hdmi-capture")
    card.set_signal(signal)
    with refused(code):
        card.QUERY_DV_TIMINGS()
    assert card.ENUMINPUT(0).status
    assert card.G_DV_TIMINGS() == timings("1920x1080p60")
    assert card.G_CTRL(abi.Cid.DV_RX_POWER_PRESENT).value == (signal != "no-cable")


def test_timings_out_of_range_are_not_copied_back():
    # The kernel honours "always copy" only for ioctls that also take an argument in.
    card = opened("hdmi-capture")
    card.set_signal("4096x2160p60")
    with refused("ERANGE") as caught:
        card.QUERY_DV_TIMINGS()
    assert caught.value.answer is None
