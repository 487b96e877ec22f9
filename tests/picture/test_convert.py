import itertools

import numpy as np
import pytest

from support.painting import PLAIN, buffer_for, layout_of, painted, used_bytes
from support.pictures import BARS, assert_bars, frame_number
from v4l2emu.picture.convert import convert
from v4l2emu.picture.look import Defect, Look
from v4l2kit.abi import Colorspace, Field, Quantization
from v4l2kit.pixels._unpack import to_rgb

FOURCCS = ["YUYV", "NV12", "YM24", "P010", "RGB3", "AR24", "RGGB", "BA81", "MJPG"]


def converted(data, source, target, look=PLAIN, number=0):
    planes = buffer_for(target, spare=5)
    return used_bytes(planes, convert(data, source, planes, target, look, number))


@pytest.mark.parametrize("size", [(256, 80), (322, 121)])
@pytest.mark.parametrize(("old", "new"), list(itertools.product(FOURCCS, repeat=2)))
def test_the_picture_survives_any_change_of_format_and_size(old, new, size):
    source, target = layout_of(old, padding=8), layout_of(new, *size, padding=4)
    rgb = to_rgb(converted(painted(source, number=90210), source, target), target)
    assert_bars(rgb)
    assert frame_number(rgb) == 90210


@pytest.mark.parametrize("between", ["YUYV", "UYVY", "NV16", "422P", "NV24"])
def test_moving_samples_loses_nothing_not_even_illegal_codes(between):
    source, other = layout_of("YUYV"), layout_of(between, padding=6, field=Field.SEQ_BT)
    data = [np.random.default_rng(0).bytes(256 * 80 * 2)]
    assert converted(converted(data, source, other), other, source) == data


def test_coarser_chroma_is_the_mean_of_the_finer():
    data = [bytes([1, 10, 2, 100, 3, 21, 4, 200])]
    nv12 = converted(data, layout_of("YUYV", 2, 2), layout_of("NV12", 2, 2))
    assert nv12 == [bytes([1, 2, 3, 4, 16, 150])]


@pytest.mark.parametrize(
    "properties", [{"colorspace": Colorspace.REC709}, {"quantization": Quantization.FULL_RANGE}]
)
def test_another_matrix_or_range_is_recoded(properties):
    source, target = layout_of("YUYV"), layout_of("YUYV", **properties)
    assert_bars(to_rgb(converted(painted(source), source, target), target))


@pytest.mark.parametrize(
    ("look", "bars"),
    [
        (Look(hflip=True), BARS[::-1]),
        (Look(contrast=0.5), np.array(BARS) / 2),
        (Look(crop=(0.5, 0, 0.5, 1)), np.repeat(BARS[4:], 2, axis=0)),
    ],
)
def test_the_look_applies_even_when_the_layouts_are_equal(look, bars):
    layout = layout_of("YUYV")
    assert_bars(to_rgb(converted(painted(layout), layout, layout, look), layout), 3, bars)


def test_a_defect_moves_with_the_number():
    layout, look = layout_of("YUYV"), Look(defect=Defect.WRONG_LINES)
    first, second = (converted(painted(layout), layout, layout, look, n) for n in (0, 1))
    assert first != second


@pytest.mark.parametrize("fourcc", ["YUYV", "RGB3", "MJPG"])
def test_undecodable_data_is_refused_and_writes_nothing(fourcc):
    target = layout_of("YUYV")
    planes = buffer_for(target, fill=0)
    with pytest.raises(ValueError, match=f"{fourcc} frame"):
        convert([bytes(50)], layout_of(fourcc), planes, target, PLAIN)
    assert not any(planes[0])
