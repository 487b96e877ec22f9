import copy
import dataclasses
import pickle
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.structs import STRUCTS, members_of
from v4l2kit import abi
from v4l2kit.abi._struct import u32

each_struct = pytest.mark.parametrize("cls", STRUCTS, ids=lambda cls: cls.__name__)


@each_struct
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(data=st.data())
def test_the_derived_packer_agrees_with_construct(cls, data):
    noise = data.draw(st.randoms(use_true_random=True)).randbytes(cls.sizeof)
    for raw in noise, data.draw(st.binary(min_size=cls.sizeof, max_size=cls.sizeof)):
        value = cls.unpack(raw)
        # The repr tells an enumeration's member from its number.
        assert repr(value) == repr(cls.definition.parse(raw))
        assert value.pack() == cls.definition.build(value)
        assert cls.unpack(value.pack()) == value


@each_struct
def test_a_new_struct_is_all_zeros(cls):
    assert cls().pack() == bytes(cls.sizeof)
    assert cls.unpack(bytes(cls.sizeof)) == cls()
    for name, member in members_of(cls).items():
        assert getattr(cls(), name) == member.cls()


def test_a_union_keeps_the_bytes_that_its_member_does_not_cover():
    raw = bytes(range(200))
    read = abi.Format.unpack(abi.Format(abi.BufType.VIDEO_CAPTURE, raw).pack())
    assert read.fmt == raw
    assert read.pix == abi.PixFormat.unpack(raw)


def test_a_short_union_or_array_is_filled_with_zeros():
    assert abi.Format(fmt=abi.PixFormat(width=640).pack()).pix_mp.width == 640
    assert abi.QueryExtCtrl.unpack(abi.QueryExtCtrl(dims=(7,)).pack()).dims == (7, 0, 0, 0)


def test_text_ends_at_the_first_nul_and_keeps_bytes_that_are_not_utf8():
    raw = b"caf\xe9\0junk".ljust(abi.Capability.sizeof, b"\0")
    assert abi.Capability.unpack(raw).pack() == b"caf\xe9".ljust(len(raw), b"\0")


def test_text_that_fills_its_array_survives():
    assert abi.Capability.unpack(b"x" * abi.Capability.sizeof).driver == "x" * 16


def test_unpack_reads_any_buffer_at_an_offset():
    raw = bytearray(b"abc" + abi.Fract(1, 25).pack())
    assert abi.Fract.unpack(memoryview(raw), 3) == abi.Fract(1, 25)


def test_too_few_bytes_are_refused_with_the_size():
    with pytest.raises(ValueError, match="Fract takes 8 bytes"):
        abi.Fract.unpack(bytes(7))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (abi.Buffer(index=-1), "Buffer.index cannot hold -1"),
        (abi.Buffer(index=1 << 32), "Buffer.index cannot hold 4294967296"),
        (abi.Buffer(index=1.5), "Buffer.index cannot hold 1.5"),
        (abi.Buffer(timestamp=3), "Buffer.timestamp cannot hold 3"),
        (abi.Buffer(timecode=abi.Timecode(hours=256)), "Buffer.timecode.hours cannot hold 256"),
        (abi.Capability(driver=3), "Capability.driver cannot hold 3"),
        (abi.Format(fmt=bytes(201)), "Format.fmt cannot hold"),
        (abi.QueryExtCtrl(dims=(1,) * 5), "QueryExtCtrl.dims cannot hold"),
    ],
)
def test_a_value_that_does_not_fit_is_refused_with_its_field(value, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        value.pack()


def test_a_struct_cannot_be_changed():
    value = abi.Fract(1, 25)
    with pytest.raises(dataclasses.FrozenInstanceError):
        value.numerator = 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        del value.numerator
    assert (value.replace(numerator=2), value) == (abi.Fract(2, 25), abi.Fract(1, 25))


def test_an_unknown_field_is_refused():
    with pytest.raises(TypeError, match="Fract has no field 'numerater'"):
        abi.Fract().replace(numerater=1)
    with pytest.raises(TypeError, match=r"Fract\.__init__.*'numerater'"):
        abi.Fract(numerater=1)


def test_equal_structs_hash_alike_however_they_were_made():
    value = abi.Buffer(sequence=2, type=abi.BufType(99))
    same = [
        abi.Buffer.unpack(value.pack()),
        abi.Buffer().replace(sequence=2, type=99),
        dataclasses.replace(abi.Buffer(type=99), sequence=2),
        copy.deepcopy(value),
        pickle.loads(pickle.dumps(value)),
    ]
    assert {value, *same} == {value}
    assert value != abi.Buffer()
    assert abi.Value32(1) != abi.IntArg(1)


def test_a_struct_prints_as_a_dataclass():
    assert repr(abi.Fract(1, 25)) == "Fract(numerator=1, denominator=25)"


def test_a_struct_can_extend_one_that_is_in_use():
    short = abi.Area(1, 2)

    class Volume(abi.Area):
        depth: int = u32()

    assert Volume(1, 2, 3).pack() == short.pack() + abi.IntArg(3).pack()


def test_no_exported_class_is_shadowed_by_one_that_a_module_imports():
    classes = [each for name in abi.__all__ if isinstance(each := getattr(abi, name), type)]
    assert [cls for cls in classes if not cls.__module__.startswith("v4l2kit.abi.")] == []
