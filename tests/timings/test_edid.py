import random
from dataclasses import replace

import pytest

from support.edid_decode import edid_decode, numbers, printed_numbers
from v4l2emu.model.edid import build_edid
from v4l2kit.timings import KERNEL_PRESETS, PRESETS, cvt, preset

HD = preset("1920x1080p60")
VGA = preset("640x480p60")
# SDI has no porches, so no EDID can describe it.
LISTABLE = [mode for name, mode in PRESETS.items() if name != "720x487i60"]


def on_the_cable(mode):
    """Standard-definition interlaced modes travel with each pixel twice."""
    if mode.pixelclock == 13_500_000:
        doubled = ("width", "pixelclock", "hfrontporch", "hsync", "hbackporch")
        mode = replace(mode, **{name: 2 * getattr(mode, name) for name in doubled})
    return comparable(*numbers(mode))


def comparable(size, kilohertz, across, down):
    # edid-decode's table of DMT gives two modes other vertical porches than the kernel and CVT do.
    disputed = kilohertz in (356_500, 380_500)
    return size, round(kilohertz, -1), across, None if disputed else down


def checked(edid):
    text = edid_decode("--check", "--long-timings", edid=edid)
    assert "EDID conformity: PASS" in text, text[-1500:]
    return text


def assert_lists(edid, modes):
    listed = {comparable(*each) for each in printed_numbers(checked(edid))}
    assert listed == set(map(on_the_cable, [*modes, VGA]))


@pytest.mark.parametrize("widest", [3840, 4096])
def test_all_cea_and_dmt_modes_fit_two_blocks_without_a_warning(widest):
    modes = [mode for mode in KERNEL_PRESETS.values() if mode.width <= widest]
    edid = build_edid("HDMI capture", modes, HD)
    assert len(edid) == 256
    assert_lists(edid, modes)
    text = checked(edid)
    assert "Warnings" not in text
    assert "Source physical address: 1.0.0.0" in text
    assert "HDMI VIC 1:" in text


def test_each_preset_can_be_the_only_mode():
    for mode in LISTABLE:
        edid = build_edid("card", [mode], mode)
        assert len(edid) == 256
        assert_lists(edid, [mode])


@pytest.mark.parametrize("seed", range(40))
def test_any_set_of_modes_is_listed_exactly(seed):
    chance = random.Random(seed)
    modes = chance.sample(LISTABLE, chance.randint(1, len(LISTABLE)))
    for _ in range(chance.choice([0, 0, 1, 4, 20])):
        size = chance.randrange(640, 2600), chance.randrange(480, 1600)
        modes.append(cvt(*size, chance.choice([50, 75]), reduced_blanking=chance.randrange(3)))
    assert_lists(build_edid("card", modes, chance.choice(modes)), modes)


@pytest.mark.parametrize("name", ["720p50", "1080i50", "1280x1024p60", "cvt:1600x900p60"])
def test_the_preferred_mode_is_the_first_detailed_timing(name):
    text = checked(build_edid("card", LISTABLE, preset(name)))
    assert printed_numbers(text.partition("DTD 1:")[2])[0] == numbers(preset(name))


def test_a_preferred_mode_that_fits_no_descriptor_is_named_by_its_vic():
    text = checked(build_edid("card", LISTABLE, preset("4096x2160p60")))
    assert text.partition("Video Format Preference Data Block:")[2].split()[:2] == ["VIC", "102:"]


def test_a_reduced_rate_is_listed_as_its_nominal_one():
    reduced = preset("1080p59.94")
    assert build_edid("card", [reduced, HD], reduced) == build_edid("card", [HD], HD)


@pytest.mark.parametrize(
    "name", ["720x487i60", "cvt-rb2:7680x4320p60", "cvt-rb2:5120x1440p30", "cvt:640x480p300"]
)
def test_a_mode_that_cannot_be_listed_is_left_out(name):
    assert_lists(build_edid("card", [HD, preset(name)], preset(name)), [HD])


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("HDMI", "HDMI"),
        ("A rather long name", "A rather long"),
        ("Twelve chars and more", "Twelve chars"),
        ("Caméra\n\x1b", "Cam?ra??"),
        (" ", "v4l2emu"),
    ],
)
def test_any_name_becomes_thirteen_printable_characters_at_most(name, shown):
    assert f"Display Product Name: '{shown}'" in checked(build_edid(name, [HD], HD))
