import itertools
import re
from dataclasses import replace

import pytest

from support.edid_decode import edid_decode, numbers, printed_numbers
from v4l2kit.abi import DvFlag, DvStandard
from v4l2kit.timings import PRESETS, cvt, gtf

SIZES = [(640, 480), (1280, 768), (1280, 1024), (1680, 1050), (1920, 1080), (2560, 1080)]
SIZES += [(3440, 1440), (3840, 2160), (1080, 1920)]
MODES = list(itertools.product(SIZES, [50, 59.94, 60, 75, 144], [False, True]))


def asked(option, size, rate, interlaced, more=""):
    request = f"w={size[0]},h={size[1]},fps={rate}{more}{',interlaced' * interlaced}"
    ((picture, kilohertz, across, down),) = printed_numbers(edid_decode(option, request))
    # Its floating point can fall just short of a step of 1 kHz.
    return picture, pytest.approx(kilohertz + 0.5, abs=0.5), across, down


@pytest.mark.parametrize("version", [0, 1, 2])
def test_cvt_agrees_with_edid_decode(version):
    more = f",rb={version}" if version else ""
    for size, rate, interlaced in MODES:
        ours = cvt(*size, rate, reduced_blanking=version, interlaced=interlaced)
        assert numbers(ours) == asked("--cvt", size, rate, interlaced, more), rate


def test_gtf_agrees_with_edid_decode():
    for size, rate, interlaced in MODES:
        theirs = asked("--gtf", size, rate, interlaced)
        if theirs[2][0] < 0:
            with pytest.raises(ValueError, match="too slowly"):
                gtf(*size, rate, interlaced=interlaced)
        else:
            assert numbers(gtf(*size, rate, interlaced=interlaced)) == theirs, rate


def test_cvt_gives_the_presets_that_follow_it():
    for name, mode in PRESETS.items():
        if DvStandard.CVT in mode.standards and "59.94" not in name:
            version = (DvFlag.REDUCED_BLANKING in mode.flags) + (mode.vsync == 8)
            ours = cvt(mode.width, mode.height, round(mode.frame_rate), reduced_blanking=version)
            assert ours == replace(mode, standards=DvStandard.CVT)


@pytest.mark.parametrize("formula", [cvt, gtf])
def test_an_interlaced_mode_has_two_equal_fields_at_the_rate(formula):
    mode = formula(1920, 1080, 60, interlaced=True)
    assert mode.field_lines[0] == mode.field_lines[1]
    assert mode.field_rate == pytest.approx(60, abs=0.2)


def test_widths_are_whole_cells_before_reduced_blanking_2():
    modes = [cvt(1366, 768, 60, reduced_blanking=version) for version in range(3)]
    assert [mode.width for mode in (*modes, gtf(1366, 768, 60))] == [1360, 1360, 1366, 1368]


@pytest.mark.parametrize(
    ("arguments", "options", "reason"),
    [
        ((0, 480, 60), {}, "the size must be"),
        ((640, 1 << 32, 60), {}, "the size must be"),
        ((640, 480, 0), {}, "the rate must be"),
        ((640, 480, 2000), {}, "the rate must be"),
        ((640, 480, float("nan")), {}, "the rate must be"),
        ((640, 481, 60), {"interlaced": True}, "even height"),
        ((8, 2, 1), {}, "too slowly"),
    ],
)
@pytest.mark.parametrize("formula", [cvt, gtf])
def test_an_impossible_mode_is_refused_with_the_reason(formula, arguments, options, reason):
    with pytest.raises(ValueError, match=reason):
        formula(*arguments, **options)


def test_an_unknown_version_of_reduced_blanking_is_refused():
    with pytest.raises(ValueError, match=re.escape("0, 1 or 2, not 3")):
        cvt(640, 480, 60, reduced_blanking=3)
