import random
import re
from fractions import Fraction

import pytest

from v4l2kit import standards
from v4l2kit.abi import Std
from v4l2kit.standards import ColourSystem, Frequency, Standard, name_of, parse


def listed(mask):
    return [entry.name for entry in standards.enumerate_standards(mask)]


@pytest.mark.parametrize(
    ("name", "std"),
    [
        ("pal", Std.PAL),
        ("PAL-B/G", Std.PAL_BG),
        ("V4L2_STD_PAL_BG", Std.PAL_BG),
        ("PAL-D/K", Std.PAL_DK),
        ("PAL-B/G/H/I", Std.PAL_B | Std.PAL_G | Std.PAL_H | Std.PAL_I),
        ("PAL-B/B1/G/H/I/D/D1/K", Std.PAL),
        ("PAL-Nc", Std.PAL_Nc),
        ("NTSC-M/M-JP/M-KR", Std.NTSC),
        ("NTSC Japan", Std.NTSC_M_JP),
        ("SECAM-L'", Std.SECAM_LC),
        ("SECAM-L/L'", Std.L),
        ("SECAM-B/G", Std.SECAM_B | Std.SECAM_G),
        ("525-60", Std.LINES_525_60),
        ("625/50", Std.LINES_625_50),
        ("PAL | NTSC", Std.PAL | Std.NTSC),
        ("0x100000000", 1 << 32),
    ],
)
def test_names_are_read_as_people_write_them(name, std):
    assert parse(name) == std


def test_every_standard_and_group_exists_by_name():
    for member, std in Std.__members__.items():
        assert parse(member) == parse(name_of(std)) == std
        assert not re.search(r"\||0x", name_of(std))


def test_every_set_has_a_name_that_reads_back():
    chance = random.Random(0)
    for _ in range(300):
        std = chance.getrandbits(chance.choice([8, 26, 64]))
        assert parse(name_of(std)) == std


def test_a_set_is_named_as_the_kernel_does_or_else_by_its_groups():
    assert [name_of(std) for std in (7, Std.SECAM_LC, 0)] == ["PAL-BG", "SECAM-Lc", "Unknown"]
    assert name_of(Std.PAL | Std.NTSC_M | 1 << 32) == "NTSC-M|PAL|0x100000000"


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("NTCS", "'NTCS' is not a video standard; did you mean 'NTSC'?"),
        ("PAL|SEKAM", "'SEKAM' is not a video standard; did you mean 'SECAM'?"),
        ("PAL-B/Q", "did you mean 'PAL-B'?"),
        ("PAL|", "write a name such as"),
        ("0x" + "f" * 17, "or a mask such as"),
    ],
)
def test_an_unknown_name_is_refused_with_advice(name, advice):
    with pytest.raises(ValueError, match=re.escape(advice)):
        parse(name)


def test_the_period_is_per_frame():
    assert standards.enumerate_standards(Std.PAL_60 | Std.PAL_N) == (
        Standard(Std.PAL_N, "PAL-N", Fraction(1, 25), 625),
        Standard(Std.PAL_60, "PAL-60", Fraction(1001, 30000), 525),
    )


def test_a_mixed_set_counts_as_525_lines():
    assert standards.frame_lines(Std.ALL) == 525
    assert standards.frame_period(Std.ALL) == Fraction(1001, 30000)


def test_a_family_is_listed_with_its_members_but_a_smaller_group_hides_them():
    assert listed(Std.PAL) == ["PAL", "PAL-BG", "PAL-H", "PAL-I", "PAL-DK"]
    assert listed(Std.PAL_B | Std.PAL_G | Std.NTSC_M) == ["NTSC-M", "PAL-B", "PAL-G"]


def test_bits_that_the_kernel_cannot_name_are_not_listed():
    assert listed(Std.PAL_I | Std.ATSC | 1 << 32) == ["PAL-I"]
    assert listed(0) == []


def test_a_list_covers_its_mask_and_no_two_entries_have_the_same_id():
    chance = random.Random(0)
    for _ in range(200):
        mask = chance.getrandbits(24) | chance.getrandbits(24)
        ids = [entry.id for entry in standards.enumerate_standards(mask)]
        assert len(set(ids)) == len(ids)
        assert sum({bit for std in ids for bit in std}) == mask


@pytest.mark.parametrize(
    ("name", "system"),
    [
        ("PAL-60|PAL-M|PAL-B", ColourSystem.PAL),
        ("NTSC-443", ColourSystem.NTSC),
        ("SECAM-L", ColourSystem.SECAM),
        ("525-60", None),
        ("ATSC", None),
        ("PAL|0x100000000", None),
        ("Unknown", None),
    ],
)
def test_a_set_has_a_colour_system_only_if_all_its_standards_do(name, system):
    assert standards.colour_system(parse(name)) is system


def test_the_itu_table_has_one_row_for_each_standard_that_it_covers():
    absent = Std.PAL_60 | Std.NTSC_443 | Std.SECAM_H | Std.SECAM_LC
    for std in Std.ALL:
        assert len(standards.itu_systems(std)) == (0 if std in absent else 1), std


@pytest.mark.parametrize(
    ("std", "lines"),
    [
        (Std.NTSC_M, Fraction(455, 2)),
        (Std.PAL_G, Fraction(1135, 4) + Fraction(1, 625)),
        (Std.PAL_I, Fraction(1135, 4) + Fraction(1, 625)),
        (Std.PAL_Nc, Fraction(917, 4) + Fraction(1, 625)),
        (Std.SECAM_L, 282),
    ],
)
def test_a_subcarrier_is_its_multiple_of_the_line_rate(std, lines):
    (system,) = standards.itu_systems(std)
    subcarrier = system.colour_subcarriers[0]
    line_rate = system.framelines / system.frameperiod
    assert abs(subcarrier.hertz - lines * line_rate) < 1


def test_b_and_g_differ_in_the_channel_alone():
    b, g = standards.itu_systems(Std.PAL_BG)
    assert (b.channel_bandwidth, g.channel_bandwidth) == (7_000_000, 8_000_000)
    assert b.sound_carrier == g.sound_carrier == Frequency(5_500_000, 1000)


@pytest.mark.parametrize(
    ("std", "country", "carriers"),
    [
        (Std.PAL_G, "Germany", [5_742_187.5]),
        (Std.PAL_B, "New Zealand", [5_499_600, 5_850_000]),
        (Std.PAL_I, "United Kingdom", [6_552_000]),
        (Std.SECAM_L, "France", [5_850_000]),
    ],
)
def test_the_footnotes_give_each_countrys_sound_carriers(std, country, carriers):
    (system,) = standards.itu_systems(std)
    assert [note.carrier.hertz for note in system.notes if country in note.countries] == carriers
