import pytest

import v4l2kit
from v4l2kit.abi import Area, Cid, CtrlFlag, CtrlType


def test_a_control_is_found_by_id_name_or_description(hdmi):
    control = hdmi.query_control("Brightness")
    assert control in hdmi.enum_controls() and control.id == Cid.BRIGHTNESS
    hdmi.set_control("brightness", control.default + 1)
    keys = [Cid.BRIGHTNESS, "BRIGHTNESS", control]
    assert [hdmi.get_control(key) for key in keys] == [control.default + 1] * 3
    assert hdmi.get_controls([control], default=True) == {control: control.default}


def test_a_misspelt_control_gets_a_suggestion(hdmi):
    with pytest.raises(ValueError, match="did you mean 'brightness'"):
        hdmi.get_control("brigthness")


def test_the_driver_clamps_an_integer(hdmi):
    control = hdmi.query_control("contrast")
    assert hdmi.try_controls({"contrast": 10**6}) == {"contrast": control.maximum}
    assert hdmi.get_control("contrast") == control.default
    assert hdmi.set_control("contrast", 10**6) == control.maximum


def test_every_readable_control_can_be_read(workbench):
    readable = [c for c in workbench.enum_controls() if CtrlFlag.WRITE_ONLY not in c.flags]
    assert CtrlType.CTRL_CLASS not in {control.type for control in readable}
    assert list(workbench.get_controls(readable)) == readable


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("boolean", False),
        ("integer_32_bits", -(2**31)),
        ("integer_64_bits", -(2**62)),
        ("bitmask", 0x80000010),
        ("menu", 4),
        ("integer_menu", 8),
        ("string", "abcd"),
        ("u32_1_element_array", (70000,)),
        ("u16_8x16_matrix", tuple(range(300, 428))),
        ("area", Area(30, 40)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_type_of_control_keeps_its_value(workbench, key, value):
    chosen, read = workbench.set_control(key, value), workbench.get_control(key)
    assert chosen == read == value and type(read) is type(value)


def test_a_dynamic_array_has_the_length_that_it_was_given(workbench):
    for value in ((10, 20, 30), (40,)):
        workbench.set_control("u32_dynamic_array", value)
        assert workbench.get_control("u32_dynamic_array") == value


def test_a_menu_lists_its_items_and_takes_their_text(workbench):
    menu = workbench.query_control("menu").menu
    assert menu == {1: "Menu Item 1", 3: "Menu Item 3", 4: "Menu Item 4"}
    assert workbench.set_control("menu", "menu item 1") == 1
    assert workbench.query_control("integer_menu").menu[8] == 42


def test_one_invalid_value_sets_nothing(workbench):
    with pytest.raises(v4l2kit.InvalidArgumentError, match=r"(?i)menu"):
        workbench.set_controls({"integer_32_bits": 7, "menu": 2})
    assert workbench.get_control("integer_32_bits") == 0


def test_a_button_is_pressed_and_not_read(workbench):
    workbench.set_control("button", 1)
    with pytest.raises(v4l2kit.DeniedError):
        workbench.get_control("button")


def test_a_read_only_control_is_denied(workbench):
    with pytest.raises(PermissionError):
        workbench.set_control("read_only_integer_32_bits", 1)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("integer_32_bits", 2**31),
        ("boolean", "yes"),
        ("string", 5),
        ("u16_8x16_matrix", 1),
        ("u16_8x16_matrix", [300] * 129),
        ("menu", b"x"),
    ],
)
def test_a_value_of_the_wrong_kind_never_reaches_the_driver(workbench, key, value):
    with pytest.raises(ValueError, match=f"{key} .* cannot hold"):
        workbench.set_control(key, value)
