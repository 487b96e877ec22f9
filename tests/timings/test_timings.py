from dataclasses import fields, replace
from fractions import Fraction

import pytest

from v4l2kit import abi
from v4l2kit.abi import DvFlag
from v4l2kit.timings import PRESETS, Timings, cvt, preset

HD = preset("1920x1080p60")
INTERLACED = preset("1920x1080i50")


def from_bt(**values):
    return Timings.from_abi(abi.DvTimings(u=abi.BtTimings(**values).pack()))


def test_timings_survive_the_kernels_struct():
    for mode in PRESETS.values():
        assert Timings.from_abi(abi.DvTimings.unpack(mode.to_abi().pack())) == mode


def test_unknown_flags_and_standards_survive():
    bt = from_bt(flags=1 << 31, standards=1 << 30, polarities=4).to_abi().bt
    assert (bt.flags, bt.standards, bt.polarities) == (1 << 31, 1 << 30, 4)


def test_an_unknown_type_is_refused():
    with pytest.raises(ValueError, match="type 1"):
        Timings.from_abi(abi.DvTimings(type=1))


def test_aspect_and_vics_count_only_with_their_flags():
    values = {"picture_aspect": abi.Fract(4, 3), "cea861_vic": 2, "hdmi_vic": 1}
    assert from_bt(**values) == from_bt()
    flags = DvFlag.HAS_PICTURE_ASPECT | DvFlag.HAS_CEA861_VIC | DvFlag.HAS_HDMI_VIC
    mode = from_bt(**values, flags=flags)
    assert (mode.picture_aspect, mode.cea861_vic, mode.hdmi_vic) == (Fraction(4, 3), 2, 1)


def test_the_has_flags_follow_their_fields():
    assert Timings(width=1, height=1, hdmi_vic=1).flags == DvFlag.HAS_HDMI_VIC
    assert DvFlag.HAS_CEA861_VIC not in replace(HD, cea861_vic=None).flags


def test_an_aspect_with_a_zero_counts_as_none():
    mode = from_bt(picture_aspect=abi.Fract(4, 0), flags=DvFlag.HAS_PICTURE_ASPECT)
    assert (mode.picture_aspect, mode.pixel_aspect) == (None, 1)


def test_pixels_are_square_unless_there_is_an_aspect():
    assert HD.pixel_aspect == 1
    assert preset("720x576i50").pixel_aspect == Fraction(16, 15)
    assert preset("720x480p59.94").pixel_aspect == Fraction(8, 9)


def test_rates_are_exact_and_per_frame():
    assert (INTERLACED.total_width, INTERLACED.total_height) == (2640, 1125)
    assert (INTERLACED.frame_rate, INTERLACED.field_rate, INTERLACED.line_rate) == (25, 50, 28125)
    assert preset("720x480i59.94").frame_period == Fraction(1001, 30000)
    assert preset("1920x1080i59.94").frame_period == Fraction(1001, 30000)


@pytest.mark.parametrize("mode", [from_bt(), from_bt(pixelclock=1), replace(HD, pixelclock=0)])
def test_timings_with_zeros_have_rates_of_zero(mode):
    assert (mode.line_rate, mode.frame_rate, mode.field_rate, mode.frame_period) == (0, 0, 0, 0)
    assert mode.name.endswith("p0")


def test_a_field_has_half_the_height():
    assert (HD.field_heights, INTERLACED.field_heights) == ((1080,), (540, 540))


def test_half_line_makes_the_fields_equal():
    assert INTERLACED.field_lines == (562.5, 562.5)
    assert replace(INTERLACED, flags=DvFlag(0)).field_lines == (562, 563)
    assert HD.field_lines == (1125,)


def test_the_extra_line_is_in_the_second_field_unless_flagged():
    sdi = preset("720x487i60")
    assert (sdi.field_heights, sdi.field_lines) == ((244, 243), (263, 262))
    assert replace(sdi, flags=DvFlag(0)).field_heights == (243, 244)


def test_only_marked_cea_modes_and_cvt_rb2_can_be_reduced():
    assert HD.can_reduce_fps and cvt(1600, 900, 60, reduced_blanking=2).can_reduce_fps
    assert not INTERLACED.can_reduce_fps
    assert not cvt(1600, 900, 60, reduced_blanking=1).can_reduce_fps


def test_timings_that_are_no_preset_are_named_by_their_real_rate():
    assert cvt(1600, 900, 60).name == "1600x900p59.95"
    assert replace(HD, pixelclock=297_000_000).name == "1920x1080p120"


@pytest.mark.parametrize("field", [field.name for field in fields(Timings)])
def test_a_match_compares_the_signal_and_not_its_description(field):
    describes = field in ("standards", "flags", "picture_aspect", "cea861_vic", "hdmi_vic")
    changed = {field: (getattr(INTERLACED, field) or 0) ^ 1}
    assert INTERLACED.matches(replace(INTERLACED, **changed)) == describes


def test_a_match_ignores_the_second_field_of_progressive_timings():
    assert HD.matches(replace(HD, il_vsync=5))


def test_a_match_can_allow_for_the_clock_and_ask_for_the_same_reduction():
    fast = replace(HD, pixelclock=HD.pixelclock + 1000)
    assert HD.matches(fast, pixelclock_delta=1000) and fast.matches(HD, pixelclock_delta=1000)
    assert not HD.matches(fast, pixelclock_delta=999)
    assert HD.matches(preset("1080p59.94"))
    assert not HD.matches(preset("1080p59.94"), reduced_fps=True)
