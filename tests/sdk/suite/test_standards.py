import errno
from fractions import Fraction

import pytest

import v4l2kit
from v4l2kit.abi import Std

ANALOG_PORTS = pytest.mark.parametrize("device", ["analog", "analog_output"], indirect=True)


@ANALOG_PORTS
def test_standards_are_distinct_and_have_exact_periods(device):
    listed = device.enum_standards()
    assert len({entry.id for entry in listed}) == len(listed)
    assert {(entry.framelines, entry.frameperiod) for entry in listed} == {
        (525, Fraction(1001, 30000)),
        (625, Fraction(1, 25)),
    }


@ANALOG_PORTS
def test_the_format_and_the_rate_follow_the_standard(device):
    for name, height, rate in (("NTSC-M", 480, Fraction(30000, 1001)), ("PAL-B/G", 576, 25)):
        assert device.set_standard(name) & v4l2kit.standards.parse(name)
        assert (device.get_format().height, device.get_parm().frame_rate) == (height, rate)


def test_a_standard_is_set_by_its_entry_or_its_bits(analog):
    entry = next(each for each in analog.enum_standards() if each.name == "SECAM")
    assert analog.set_standard(entry) in Std.SECAM
    assert analog.set_standard(Std.NTSC_M) == analog.get_standard() == Std.NTSC_M


def test_a_misspelt_standard_never_reaches_the_driver(analog):
    with pytest.raises(ValueError, match="NTCS"):
        analog.set_standard("NTCS")


def test_an_input_without_standards_says_so(output):
    assert output.enum_standards() == []
    with pytest.raises(v4l2kit.UnsupportedError) as caught:
        output.get_standard()
    assert caught.value.errno == errno.ENODATA


def test_the_detected_standard_is_the_signals(rig, analog):
    rig.set_signal(analog, "NTSC")
    assert analog.query_standard() in Std.LINES_525_60
    assert analog.get_standard() in Std.PAL


def test_detecting_no_standard_is_no_signal(rig, analog):
    rig.set_signal(analog, "no-cable")
    with pytest.raises(v4l2kit.NoSignalError, match="QUERYSTD"):
        analog.query_standard()
