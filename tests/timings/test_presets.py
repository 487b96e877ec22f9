import re
from dataclasses import replace
from fractions import Fraction

import pytest

from support.headers import Headers
from v4l2kit import abi
from v4l2kit.abi import DvFlag, DvStandard
from v4l2kit.timings import PRESETS, by_vic, cvt, gtf, preset


def test_the_presets_are_those_of_the_header(tmp_path):
    headers = Headers(tmp_path)
    macros = sorted(filter(re.compile(r"V4L2_DV_BT_(CEA|DMT|SDI)_").match, headers.macros()))
    write = "{{ static struct v4l2_dv_timings t = {}; fwrite(&t, sizeof t, 1, stdout); }}"
    written = headers.run("\n".join(map(write.format, macros)))
    theirs = {
        macro: abi.DvTimings.unpack(written, index * abi.DvTimings.sizeof)
        for index, macro in enumerate(macros)
    }
    ours = [mode.to_abi() for mode in PRESETS.values()]
    assert set(theirs.values()) == set(ours)
    assert len(set(ours)) == len(ours)
    for macro, timings in theirs.items():
        name = macro.split("_", 4)[4].replace("_RB", "-rb").replace("_", ".")
        assert preset(name).to_abi() == timings, macro


def test_each_preset_knows_its_name():
    assert [str(mode) for mode in PRESETS.values()] == list(PRESETS)


def test_a_reduced_preset_is_found_by_its_name():
    for mode in PRESETS.values():
        if DvFlag.CAN_REDUCE_FPS in mode.flags:
            reduced = replace(mode, flags=mode.flags | DvFlag.REDUCED_FPS)
            assert preset(reduced.name) == reduced


def test_can_reduce_fps_marks_cea_rates_that_are_multiples_of_six():
    for mode in PRESETS.values():
        marked = DvStandard.CEA861 in mode.standards and mode.field_rate % 6 == 0
        assert (DvFlag.CAN_REDUCE_FPS in mode.flags) == marked, mode


def test_cea_modes_are_ce_video_but_for_vga():
    cea = [name for name, mode in PRESETS.items() if DvStandard.CEA861 in mode.standards]
    others = [name for name in cea if DvFlag.IS_CE_VIDEO not in PRESETS[name].flags]
    # The kernel's header also leaves the flag off 720p24, against its own documentation.
    assert others == ["640x480p59.94", "1280x720p24"]


def test_sdi_has_its_vertical_blanking_in_the_sync_fields():
    sdi = preset("720x487i60-sdi")
    assert (sdi.vfrontporch, sdi.vbackporch, sdi.il_vfrontporch, sdi.il_vbackporch) == (0, 0, 0, 0)
    assert sdi.total_height == 525


def test_progressive_presets_have_no_second_field():
    for mode in PRESETS.values():
        assert any((mode.il_vfrontporch, mode.il_vsync, mode.il_vbackporch)) == mode.interlaced


@pytest.mark.parametrize(
    ("written", "name"),
    [
        (" 1920X1080P60 ", "1920x1080p60"),
        ("1920x1080@60", "1920x1080p60"),
        ("1920x1080p60.00", "1920x1080p60"),
        ("1920x1080p60-dmt", "1920x1080p60"),
        ("1080i50", "1920x1080i50"),
        ("1080p60000/1001", "1920x1080p59.94"),
        ("1920x1080p23.976", "1920x1080p23.98"),
        ("480p60", "720x480p59.94"),
        ("640x480p60", "640x480p59.94"),
        ("640x480p72.81", "640x480p72"),
        ("1024x768i86.96", "1024x768i43"),
        ("1280x800p60-dmt", "1280x800p60"),
        ("1280x800p59.91", "1280x800p60-rb"),
        ("1600x900p60-rb", "1600x900p60"),
        ("4096x2160p59.94", "4096x2160p59.94"),
        ("4096x2160p59.94-dmt", "4096x2160p59.94-rb"),
        ("VIC:5", "1920x1080i60"),
    ],
)
def test_names_are_read_as_people_write_them(written, name):
    assert preset(written).name == name


def test_a_reduced_rate_keeps_the_nominal_clock():
    mode = preset("1920x1080p59.94")
    assert (mode.pixelclock, mode.frame_rate) == (148_500_000, Fraction(60000, 1001))
    assert DvFlag.REDUCED_FPS in mode.flags


def test_a_prefix_chooses_a_formula():
    assert preset("cvt:1600x900p60") == cvt(1600, 900, 60)
    assert preset("cvt-rb:1600x900i60") == cvt(1600, 900, 60, reduced_blanking=1, interlaced=True)
    assert preset("cvt-rb2:1600x900p59.94") == cvt(1600, 900, 59.94, reduced_blanking=2)
    assert preset("gtf:1600x900p60") == gtf(1600, 900, 60)


def test_each_vic_finds_its_preset():
    with_vic = [mode for mode in PRESETS.values() if mode.cea861_vic]
    assert [by_vic(mode.cea861_vic) for mode in with_vic] == with_vic


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("1920x1080p61", "did you mean '1920x1080p60'"),
        ("1920x1800p60", "'cvt:1920x1800p60' calculates"),
        ("1920x1080p49.95", "names no timings"),
        ("1920x1080p60-rb", "names no timings"),
        ("1920x1080p60/0", "names no timings"),
        ("1" * 5000 + "p60", "names no timings"),
        ("", "such as '1920x1080p60'"),
        ("cvt-rb3:1600x900p60", "'cvt-rb2:'"),
        ("vic:x", "'vic:16'"),
        ("vic:3", "no preset for VIC 3; it knows 1, 2, 4"),
    ],
    ids=lambda text: text[:24],
)
def test_an_unknown_name_is_refused_with_advice(name, advice):
    with pytest.raises(ValueError, match=re.escape(advice)):
        preset(name)
