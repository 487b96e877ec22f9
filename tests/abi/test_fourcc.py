import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from v4l2kit.abi import fourcc, fourcc_name


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("YUYV", 0x56595559),
        ("Y16", 0x20363159),
        ("Y16-BE", 0xA0363159),
        ("0x00000000", 0),
        ("0x5659551b", 0x5659551B),
    ],
)
def test_a_name_and_its_code_stand_for_each_other(name, code):
    assert (fourcc(name), fourcc_name(code)) == (code, name)


def test_blanks_may_be_written():
    assert (fourcc("Y16 "), fourcc("Y16 -BE")) == (fourcc("Y16"), fourcc("Y16-BE"))


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.binary(min_size=4, max_size=4) | st.text("A -BE0x", min_size=4, max_size=4).map(str.encode)
)
def test_every_code_has_a_printable_name_that_reads_back(raw):
    code = int.from_bytes(raw, "little")
    assert fourcc_name(code).isprintable()
    assert fourcc(fourcc_name(code)) == code


@pytest.mark.parametrize("name", ["", " ", "YUYV2", "YÜYV", "Y\n", "0x123456789"])
def test_what_is_no_fourcc_is_refused(name):
    with pytest.raises(ValueError, match="is not a fourcc"):
        fourcc(name)
