from fractions import Fraction

import pytest

from support.bench import digital, model, opened, refused, seconds
from support.pictures import assert_bars, bar_colours
from v4l2kit import abi
from v4l2kit.abi import InputStatus, Std

FILM = {"name": "Film", "id": "0x100000000", "rate": 24, "lines": 405, "size": "320x200"}


def analog(*lists):
    inputs = [{"name": "In", "standards": list(names)} for names in lists]
    return opened(model(inputs=inputs, formats=["YUYV"]))


def test_entries_have_distinct_ids_that_may_overlap_and_cover_the_input():
    card = opened("analog-grabber")
    entries = card.listed("ENUMSTD", reserved=b"x" * 16)
    ids = [entry.id for entry in entries]
    assert len(set(ids)) == len(ids) and {Std.PAL, Std.PAL_BG} <= set(ids)
    assert Std(sum(1 << n for n in range(64) if any(i >> n & 1 for i in ids))) == (
        card.ENUMINPUT(0).std
    )
    for entry in entries:
        assert entry.name.isascii() and 0 < len(entry.name) < 24 and not any(entry.reserved)
        period = {525: Fraction(1001, 30000), 625: Fraction(1, 25)}[entry.framelines]
        assert seconds(entry.frameperiod) == period
        assert (entry.framelines == 525) == bool(entry.id & Std.NTSC)


@pytest.mark.parametrize("name", ["ENUMSTD", "G_STD", "S_STD", "QUERYSTD"])
def test_an_input_or_output_without_standards_has_no_data(name):
    inputs = [digital("1280x720p60"), {"name": "In", "standards": ["PAL"]}]
    with refused("ENODATA"):
        getattr(opened(model(inputs=inputs)), name)()
    with refused("ENOTTY" if name == "QUERYSTD" else "ENODATA"):
        getattr(opened("hdmi-output"), name)()


def test_the_list_changes_with_the_input():
    card = analog(["PAL-60"], ["NTSC-443"])
    assert [entry.id for entry in card.listed("ENUMSTD")] == [Std.PAL_60]
    card.S_INPUT(1)
    assert [entry.id for entry in card.listed("ENUMSTD")] == [Std.NTSC_443]


def test_an_output_has_standards_of_its_own():
    card = opened("hdmi-output")
    card.S_OUTPUT(1)
    card.S_STD(Std.NTSC)
    assert (card.G_STD().value, card.size) == (Std.NTSC, (720, 480))


def test_a_driver_can_define_a_standard_in_the_upper_bits():
    card = analog(["PAL", FILM])
    last = card.listed("ENUMSTD")[-1]
    assert (last.id, last.name, last.framelines) == (1 << 32, "Film", 405)
    card.S_STD(last.id)
    card.set_signal("Film")
    assert (card.size, card.interval) == ((320, 200), Fraction(1, 24))
    assert card.QUERYSTD().value == 1 << 32
    assert_bars(card.snapshot())


@pytest.mark.parametrize("std", [Std.UNKNOWN, Std.ATSC, Std(1 << 40)])
def test_a_standard_that_the_input_lacks_is_invalid(std):
    with refused("EINVAL"):
        opened("analog-grabber").S_STD(std)


def test_a_new_standard_is_refused_while_buffers_exist_but_the_same_is_not():
    card = opened("analog-grabber")
    card.allocate()
    card.S_STD(card.G_STD())
    with refused("EBUSY"):
        card.S_STD(Std.NTSC)


def test_querystd_senses_the_signal_and_sets_nothing():
    card = opened("analog-grabber")
    card.set_signal("NTSC")
    assert (card.QUERYSTD().value, card.G_STD().value) == (Std.NTSC, Std.PAL)
    card.set_signal("no-cable")
    assert card.QUERYSTD().value == Std.UNKNOWN
    assert InputStatus.NO_SIGNAL in card.ENUMINPUT(0).status


@pytest.mark.parametrize("wrong", [Std.SECAM, Std.NTSC])
def test_the_wrong_standard_gives_a_colourless_picture_and_no_error(wrong):
    card = opened("analog-grabber")
    assert_bars(card.snapshot())
    card.S_STD(wrong)
    buffer = card.start().take()
    assert abi.BufFlag.ERROR not in buffer.flags
    colours = bar_colours(card.decode(card.content(buffer)))
    assert (colours.max(axis=1) - colours.min(axis=1)).max() <= 2


def test_an_analog_input_without_a_signal_shows_snow():
    card = opened("analog-grabber")
    card.set_signal("no-cable")
    assert card.snapshot()[100, :80].std() > 20
