import numpy as np
import pytest

from support.bench import model, opened, refused
from support.pictures import BARS, assert_bars, bar_colours
from v4l2kit import abi
from v4l2kit.abi import Cid, CtrlFlag, CtrlType

OWN = 0x0098F900


def with_control(**keys):
    return opened(model(controls=[{"id": OWN, "name": "Own", **keys}]))


def walk(query, flags):
    found = [0]
    with refused("EINVAL"):
        while True:
            found.append(query(found[-1] | flags).id)
    return found[1:]


def test_the_walk_gives_each_class_and_then_its_controls_in_order():
    card = opened(model(controls=["focus_auto", "contrast", "brightness"]))
    expected = [0x980001, Cid.BRIGHTNESS, Cid.CONTRAST, 0x9A0001, Cid.FOCUS_AUTO]
    assert walk(card.QUERYCTRL, CtrlFlag.NEXT_CTRL) == expected
    assert card.QUERYCTRL(0x9A0001).name == "Camera Controls"


def test_arrays_are_walked_only_as_compound_controls():
    card = with_control(type="U8", dims=[2, 3])
    assert walk(card.QUERY_EXT_CTRL, CtrlFlag.NEXT_CTRL) == [0x980001]
    assert walk(card.QUERY_EXT_CTRL, CtrlFlag.NEXT_COMPOUND) == [OWN]
    found = card.QUERY_EXT_CTRL(OWN)
    assert (found.elems, found.elem_size, found.dims) == (6, 1, (2, 3, 0, 0))


def test_a_standard_control_is_described_as_the_kernel_does():
    found = opened(model(controls=["brightness"])).QUERYCTRL(Cid.BRIGHTNESS, reserved=b"x" * 8)
    assert found == abi.QueryCtrl(
        Cid.BRIGHTNESS, CtrlType.INTEGER, "Brightness", 0, 255, 1, 128, CtrlFlag.SLIDER
    )


def test_old_programs_find_a_drivers_own_control_at_the_private_base():
    assert with_control().QUERYCTRL(abi.CID_PRIVATE_BASE).name == "Own"


@pytest.mark.parametrize(
    ("keys", "wish", "taken"),
    [
        ({"min": -10, "max": 10, "step": 5}, 3, 5),
        ({"min": -10, "max": 10, "step": 5}, -8, -10),
        ({}, 2**31 - 1, 255),
        ({}, -(2**31), 0),
        ({"type": "BOOLEAN"}, 7, 1),
        ({"type": "BITMASK", "max": 0x80000005}, -1, -0x7FFFFFFB),
    ],
)
def test_a_number_is_brought_to_the_nearest_valid_value(keys, wish, taken):
    card = with_control(**keys)
    assert card.S_CTRL(OWN, wish).value == card.another().G_CTRL(OWN).value == taken


def test_a_menu_refuses_its_gaps_and_what_lies_beyond():
    card = opened("uvc-webcam")
    assert card.QUERYMENU(Cid.EXPOSURE_AUTO, 1).name.value == "Manual Mode"
    for call, code, item in (
        ("QUERYMENU", "EINVAL", 2),
        ("S_CTRL", "EINVAL", 2),
        ("S_CTRL", "ERANGE", 4),
    ):
        with refused(code):
            getattr(card, call)(Cid.EXPOSURE_AUTO, item)


def test_an_integer_menu_lists_64_bit_numbers():
    assert with_control(type="INTEGER_MENU", menu=[1 << 40]).QUERYMENU(OWN).value.value == 1 << 40


@pytest.mark.parametrize(
    ("keys", "call", "code"),
    [
        ({"flags": ["READ_ONLY"]}, "S_CTRL", "EACCES"),
        ({"type": "BUTTON"}, "G_CTRL", "EACCES"),
        ({"type": "INTEGER64"}, "G_CTRL", "EINVAL"),
        ({"type": "STRING"}, "S_CTRL", "EINVAL"),
        ({"id": OWN + 1}, "G_CTRL", "EINVAL"),
        ({}, "QUERYMENU", "EINVAL"),
    ],
)
def test_a_call_must_suit_the_control(keys, call, code):
    with refused(code):
        getattr(with_control(**keys), call)(OWN)


def test_a_manual_control_is_inactive_while_its_automatic_is_on():
    card = opened("uvc-webcam")
    assert CtrlFlag.INACTIVE in card.QUERYCTRL(Cid.FOCUS_ABSOLUTE).flags
    card.S_CTRL(Cid.FOCUS_AUTO, 0)
    assert CtrlFlag.INACTIVE not in card.QUERYCTRL(Cid.FOCUS_ABSOLUTE).flags


def test_a_grabbed_control_is_busy_until_the_stream_ends():
    card = with_control(grabbed_while_streaming=True).start()
    other = card.another()
    with refused("EBUSY"):
        other.S_CTRL(OWN, 1)
    card.close()
    assert other.S_CTRL(OWN, 1).value == 1


def picture_with(control, value):
    """The first frame after a control is set during streaming."""
    names = ["brightness", "contrast", "saturation", "hue", "hflip", "vflip"]
    card = opened(model(controls=names)).start()
    assert_bars(card.picture())
    card.S_CTRL(control, value)
    return card.picture()


def test_brightness_lifts_black_and_contrast_dims_white():
    assert bar_colours(picture_with(Cid.BRIGHTNESS, 200))[-1].min() > 50
    assert bar_colours(picture_with(Cid.CONTRAST, 64))[0].max() < 200


def test_no_saturation_is_grey_and_half_a_turn_of_hue_makes_yellow_blue():
    assert np.ptp(picture_with(Cid.SATURATION, 0), axis=2).max() <= 1
    assert bar_colours(picture_with(Cid.HUE, 255))[1].argmax() == 2


def test_flips_mirror_the_picture():
    assert_bars(picture_with(Cid.HFLIP, 1), expected=BARS[::-1])
    assert_bars(picture_with(Cid.VFLIP, 1)[::-1])
