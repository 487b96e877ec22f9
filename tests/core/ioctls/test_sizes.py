from fractions import Fraction

import pytest

from support.bench import model, opened, refused, seconds
from v4l2kit import abi
from v4l2kit.abi import Fract, FrmIvalType, FrmSizeType

YUYV = abi.fourcc("YUYV")


def ranged(step=None, fourcc="GREY", least="32x20", **keys):
    sizes = {"min": least, "max": "352x288", "step": step}
    return opened(model(formats=[{"fourcc": fourcc, "size_range": sizes, **keys}]))


def test_every_discrete_size_and_interval_can_be_set():
    card = opened("uvc-webcam")
    sizes = card.listed("ENUM_FRAMESIZES", pixel_format=YUYV)
    assert len(sizes) == 7 and {each.type for each in sizes} == {FrmSizeType.DISCRETE}
    for size in (each.discrete for each in sizes):
        card.set_format(size=(size.width, size.height))
        assert card.size == (size.width, size.height)
        for each in card.listed("ENUM_FRAMEINTERVALS", pixel_format=YUYV, **vars(size)):
            assert card.set_parm(vars(each.discrete).values()).timeperframe == each.discrete
    assert card.interval == Fraction(1, 5)


def test_a_format_or_size_that_is_not_offered_has_no_list():
    card = opened("uvc-webcam")
    with refused("EINVAL", "RGB3"):
        card.ENUM_FRAMESIZES(0, abi.fourcc("RGB3"))
    with refused("EINVAL", "641x480"):
        card.ENUM_FRAMEINTERVALS(0, YUYV, 641, 480)


@pytest.mark.parametrize(
    ("step", "type", "steps", "granted"),
    [
        ("16x4", FrmSizeType.STEPWISE, (16, 4), (96, 52)),
        (None, FrmSizeType.CONTINUOUS, (1, 1), (101, 51)),
    ],
)
def test_a_range_of_sizes_is_one_entry_and_s_fmt_keeps_to_it(step, type, steps, granted):
    card = ranged(step)
    (entry,) = card.listed("ENUM_FRAMESIZES", pixel_format=abi.fourcc("GREY"))
    assert entry.type is type
    assert entry.stepwise == abi.FrmSizeStepwise(32, 352, steps[0], 20, 288, steps[1])
    for wish, size in (((101, 51), granted), ((0, 0), (32, 20)), ((2**32 - 1,) * 2, (352, 288))):
        card.set_format(size=wish)
        assert card.size == size


@pytest.mark.parametrize(
    ("step", "type", "listed"),
    [("1/50", FrmIvalType.STEPWISE, Fract(1, 50)), (None, FrmIvalType.CONTINUOUS, Fract(1, 1))],
)
def test_a_range_of_intervals_is_one_entry_from_the_shortest(step, type, listed):
    card = ranged(fourcc="YUYV", rate_range={"min": 5, "max": 50, "step": step})
    (entry,) = card.listed("ENUM_FRAMEINTERVALS", pixel_format=YUYV, width=64, height=64)
    assert entry.type is type
    assert entry.stepwise == abi.FrmIvalStepwise(Fract(1, 50), Fract(1, 5), listed)


def test_a_receiver_lists_the_size_of_its_source_and_the_multiples_of_its_period():
    card = opened("analog-grabber")
    (size,) = card.listed("ENUM_FRAMESIZES", pixel_format=YUYV)
    assert size.discrete == abi.FrmSizeDiscrete(720, 576)
    listed = card.listed("ENUM_FRAMEINTERVALS", pixel_format=YUYV, width=720, height=576)
    assert [seconds(each.discrete) * 25 for each in listed] == [1, 2, 3, 4, 5]
