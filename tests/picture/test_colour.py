"""Code values against the numbers that the standards publish."""

import numpy as np
import pytest

from support.painting import layout_of, painted, seen
from support.pictures import assert_bars, bar_colours
from v4l2emu.picture.look import Look
from v4l2kit.abi import Colorspace, HsvEncoding, Quantization, XferFunc, YcbcrEncoding
from v4l2kit.pixels._transfer import from_linear, to_linear
from v4l2kit.pixels._unpack import as_arrays

# fmt: off
BT601 = [(235, 128, 128), (162, 44, 142), (131, 156, 44), (112, 72, 58),
         (84, 184, 198), (65, 100, 212), (35, 212, 114), (16, 128, 128)]
BT709 = [(235, 128, 128), (168, 44, 136), (145, 147, 44), (133, 63, 52),
         (63, 193, 204), (51, 109, 212), (28, 212, 120), (16, 128, 128)]
BT709_TEN_BITS = [(940, 512, 512), (674, 176, 543), (581, 589, 176), (534, 253, 207),
                  (251, 771, 817), (204, 435, 848), (111, 848, 481), (64, 512, 512)]
BT2020_TEN_BITS = [(940, 512, 512), (682, 176, 539), (548, 606, 176), (509, 270, 203),
                   (276, 754, 821), (237, 418, 848), (103, 848, 485), (64, 512, 512)]
JFIF = [(255, 128, 128), (169, 32, 144), (134, 160, 32), (112, 65, 48),
        (79, 191, 208), (57, 96, 224), (22, 224, 112), (0, 128, 128)]
# fmt: on
SRGB = (Colorspace.SRGB, XferFunc.DEFAULT)


def codes(fourcc, look=None, picture=None, **properties):
    """What a packed 4:4:4 format stores for each bar."""
    layout = layout_of(fourcc, **properties)
    (array,) = as_arrays(painted(layout, look or Look(), picture=picture), layout)
    return [tuple(colour) for colour in bar_colours(array).tolist()]


@pytest.mark.parametrize(
    ("properties", "expected"),
    [
        ({}, BT601),
        ({"colorspace": Colorspace.SMPTE170M}, BT601),
        ({"colorspace": Colorspace.SRGB}, BT601),
        ({"colorspace": Colorspace(77), "ycbcr_enc": YcbcrEncoding(99)}, BT601),
        ({"colorspace": Colorspace.REC709}, BT709),
        ({"colorspace": Colorspace.DCI_P3}, BT709),
        ({"colorspace": Colorspace.JPEG}, JFIF),
        ({"colorspace": Colorspace.REC709, "ycbcr_enc": YcbcrEncoding.BT601}, BT601),
        ({"quantization": Quantization.FULL_RANGE}, JFIF),
        ({"ycbcr_enc": YcbcrEncoding.XV709, "quantization": Quantization.FULL_RANGE}, BT709),
    ],
)
def test_bars_have_the_published_codes(properties, expected):
    assert codes("YUV3", **properties) == expected


@pytest.mark.parametrize(
    ("colorspace", "expected"),
    [(Colorspace.REC709, BT709_TEN_BITS), (Colorspace.BT2020, BT2020_TEN_BITS)],
)
def test_ten_bit_bars_have_the_published_codes(colorspace, expected):
    layout = layout_of("Y210", colorspace=colorspace)
    groups = np.frombuffer(painted(layout)[0], "<u2").reshape(layout.height, -1, 4)
    assert bar_colours(groups[..., [0, 1, 3]] >> 6).tolist() == [list(c) for c in expected]


def test_limited_rgb_runs_from_16_to_235():
    white, yellow, *_, black = codes("RGB3", quantization=Quantization.LIM_RANGE)
    assert (white, yellow, black) == ((235, 235, 235), (180, 180, 16), (16, 16, 16))
    assert_bars(seen(layout_of("RGB3", quantization=Quantization.LIM_RANGE)), 1)


@pytest.mark.parametrize(
    ("quantization", "ends"),
    [(Quantization.DEFAULT, [255, 0]), (Quantization.LIM_RANGE, [235, 16])],
)
def test_grey_is_full_range_unless_it_is_said_to_be_limited(quantization, ends):
    layout = layout_of("GREY", quantization=quantization)
    assert as_arrays(painted(layout), layout)[0][0, [0, -1]].tolist() == ends


@pytest.mark.parametrize(
    ("encoding", "hues"),
    [
        (HsvEncoding.HUE_180, [30, 90, 60, 150, 0, 120]),
        (HsvEncoding.HUE_256, [43, 128, 85, 213, 0, 171]),
    ],
)
def test_hue_has_the_steps_of_its_encoding(encoding, hues):
    expected = [(0, 0, 255), *((hue, 255, 191) for hue in hues), (0, 0, 0)]
    assert codes("HSV3", ycbcr_enc=encoding) == expected


def test_constant_luminance_takes_luma_from_linear_light():
    red = np.array([[[255, 0, 0]]], np.uint8)
    # Y' is the BT.2020 curve at 0.2627, which is 0.5031; Cr is at its limit.
    assert codes("YUV3", picture=red, ycbcr_enc=YcbcrEncoding.BT2020_CONST_LUM)[0] == (126, 70, 240)


@pytest.mark.parametrize("quantization", list(Quantization))
@pytest.mark.parametrize("encoding", list(YcbcrEncoding))
def test_reading_undoes_every_encoding(encoding, quantization):
    assert_bars(seen(layout_of("Y312", ycbcr_enc=encoding, quantization=quantization)), 1)


@pytest.mark.parametrize(
    ("function", "light", "signal"),
    [
        (XferFunc.BT709, 0.18, 0.409),
        (XferFunc.BT709, 0.01, 0.045),
        (XferFunc.SRGB, 0.18, 0.461),
        (XferFunc.OPRGB, 0.18, 0.459),
        (XferFunc.SMPTE240M, 0.18, 0.402),
        (XferFunc.DCI_P3, 0.18, 0.517),
        (XferFunc.NONE, 0.18, 0.18),
        (XferFunc.SMPTE2084, 1, 0.508),
    ],
)
def test_transfer_functions_pass_through_known_points(function, light, signal):
    found = from_linear(np.array([light]), function)
    assert found[0] == pytest.approx(signal, abs=0.001)
    assert to_linear(found, function)[0] == pytest.approx(light, abs=0.0001)


def test_other_primaries_mix_light_by_the_matrix_of_bt2087():
    primaries = np.eye(3, dtype=np.uint8)[None] * 255
    layout = layout_of("RGB6", 3, 1, colorspace=Colorspace.BT2020, xfer_func=XferFunc.NONE)
    (light,) = as_arrays(painted(layout, Look(native=SRGB), picture=primaries), layout)
    published = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]]
    np.testing.assert_allclose(light[0].T / 65535, published, atol=0.0001)


def test_another_transfer_function_changes_the_codes():
    assert codes("RGB3", Look(native=SRGB), xfer_func=XferFunc.NONE)[1] == (133, 133, 0)


@pytest.mark.parametrize("colorspace", list(Colorspace))
def test_white_stays_white_in_every_colorspace(colorspace):
    assert codes("RGB3", Look(native=SRGB), colorspace=colorspace)[0] == (255, 255, 255)


@pytest.mark.parametrize("native", [None, (Colorspace.BT2020, XferFunc.BT709)])
def test_a_scene_in_the_layouts_own_colorspace_is_not_converted(native):
    assert_bars(seen(layout_of("RGB3", colorspace=Colorspace.BT2020), Look(native=native)), 0)
