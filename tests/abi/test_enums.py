import enum
import gc

import pytest

from v4l2kit import abi
from v4l2kit.abi._open_enum import C_NAMES, MAX_REMEMBERED

FLAGS = [cls for cls in C_NAMES if issubclass(cls, enum.Flag)]


def test_every_enumeration_says_how_c_spells_it():
    exported = [getattr(abi, name) for name in abi.__all__]
    assert {cls for cls in exported if isinstance(cls, enum.EnumType)} == set(C_NAMES)


def test_an_unknown_value_survives_a_round_trip():
    read = abi.PixFormat.unpack(abi.PixFormat(colorspace=0xDEADBEEF).pack())
    assert isinstance(read.colorspace, abi.Colorspace)
    assert (read.colorspace, read.colorspace.name) == (0xDEADBEEF, "0xdeadbeef")
    assert not read.colorspace.known
    assert abi.Colorspace.SRGB.known
    assert abi.PixFormat.unpack(read.pack()) == read


def test_what_is_no_number_is_no_member():
    with pytest.raises(ValueError, match="SRGB"):
        abi.Colorspace("SRGB")


def test_unknown_bits_survive_a_round_trip():
    read = abi.StdArg.unpack(abi.StdArg(1 << 63 | 1).pack())
    assert abi.Std.PAL_B in read.value
    assert read.pack() == abi.StdArg(1 << 63 | 1).pack()


@pytest.mark.parametrize("cls", FLAGS, ids=lambda cls: cls.__name__)
def test_clearing_a_flag_keeps_unknown_bits(cls):
    flag = next(iter(cls))
    cleared = (cls(1 << 62) | flag) & ~flag
    assert (type(cleared), cleared) == (cls, 1 << 62)


def test_ever_new_values_are_not_all_remembered():
    for value in range(10 * MAX_REMEMBERED):
        read = abi.Tuner.unpack(abi.Tuner(type=value, rxsubchans=value).pack())
        assert read.type == read.rxsubchans == value
    for cls in abi.TunerType, abi.TunerSub:
        assert sum(type(each) is cls for each in gc.get_objects()) < 3 * MAX_REMEMBERED
