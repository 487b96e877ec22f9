import array

import pytest

from support.bench import model, opened, refused
from v4l2kit import abi
from v4l2kit.abi import Cid, CtrlClass, CtrlWhich, ExtControl

WIDE, TEXT, GRID = range(0x0098F900, 0x0098F903)
CONTROLS = [
    "brightness",
    "power_line_frequency",
    {"id": WIDE, "name": "Wide", "type": "INTEGER64", "max": 1 << 50},
    {"id": TEXT, "name": "Text", "type": "STRING", "min": 2, "max": 6, "value": "abc"},
    {"id": GRID, "name": "Grid", "type": "U8", "dims": [2, 2], "max": 100},
]


@pytest.fixture
def card():
    return opened(model(controls=CONTROLS))


def item(id, value=0, size=0):
    return ExtControl(id, size, u=abi.Value64(value).pack())


def call(card, name, *items, which=0):
    address = card.program.place(b"".join(each.pack() for each in items))
    getattr(card, f"{name}_EXT_CTRLS")(which, len(items), controls=address)
    return [each.value64.value for each in card.program.items(ExtControl, address, len(items))]


def test_several_controls_are_tried_set_and_read_at_once(card):
    wishes = item(Cid.BRIGHTNESS, 999), item(WIDE, 1 << 40)
    blanks = item(Cid.BRIGHTNESS), item(WIDE)
    assert call(card, "TRY", *wishes) == [255, 1 << 40]
    assert call(card, "G", *blanks) == [128, 0]
    assert call(card, "S", *wishes) == call(card, "G", *blanks) == [255, 1 << 40]
    assert call(card, "G", *blanks, which=CtrlWhich.DEF_VAL) == [128, 0]


@pytest.mark.parametrize(("name", "blamed"), [("TRY", 1), ("S", 2)])
@pytest.mark.parametrize(
    ("bad", "code"), [(item(Cid.POWER_LINE_FREQUENCY, 9), "ERANGE"), (item(Cid.GAIN), "EINVAL")]
)
def test_one_bad_control_sets_none_and_only_try_names_it(card, name, blamed, bad, code):
    with refused(code) as caught:
        call(card, name, item(Cid.BRIGHTNESS, 1), bad)
    assert (caught.value.answer.error_idx, card.G_CTRL(Cid.BRIGHTNESS).value) == (blamed, 128)


@pytest.mark.parametrize("which", [CtrlClass.CAMERA, CtrlWhich.DEF_VAL, CtrlWhich.REQUEST_VAL])
def test_which_must_fit_the_controls(card, which):
    with refused("EINVAL"):
        call(card, "S", item(Cid.BRIGHTNESS), which=which)


def test_no_controls_ask_whether_a_class_exists(card):
    assert call(card, "G", which=CtrlClass.USER) == []
    with refused("EINVAL"):
        call(card, "G", which=CtrlClass.CAMERA)


def test_the_array_must_exist_and_has_a_limit(card):
    with refused("EFAULT"):
        card.G_EXT_CTRLS(count=1, controls=8)
    with refused("EINVAL"):
        card.G_EXT_CTRLS(count=1025)


@pytest.mark.parametrize(
    ("id", "wish", "taken"), [(TEXT, b"hello\0", b"hello\0"), (GRID, b"\1\2\3\xff", b"\1\2\3\x64")]
)
def test_a_payload_goes_through_its_pointer(card, id, wish, taken):
    call(card, "S", item(id, card.program.place(wish), len(wish)))
    room = card.program.place(len(wish))
    call(card, "G", item(id, room, len(wish)))
    assert card.program.read(room, len(wish)) == taken


@pytest.mark.parametrize(("id", "needed"), [(TEXT, 7), (GRID, 4)])
def test_too_little_room_is_answered_with_the_size_that_is_needed(card, id, needed):
    address = card.program.place(item(id, card.program.place(1), 1).pack())
    with refused("ENOSPC"):
        card.G_EXT_CTRLS(count=1, controls=address)
    assert card.program.items(ExtControl, address, 1)[0].size == needed


@pytest.mark.parametrize("text", [b"a\0", b"toolong\0"])
def test_a_string_must_have_a_length_in_range(card, text):
    with refused("ERANGE"):
        call(card, "S", item(TEXT, card.program.place(text), len(text)))


PAIR, LONGS, AREA, LIST = range(0x0098F910, 0x0098F914)
COMPOUND = [
    "brightness",
    {"id": PAIR, "name": "Pair", "dims": [2], "min": -10, "max": 10, "value": [3, -4]},
    {"id": LONGS, "name": "Longs", "type": "INTEGER64", "dims": [3], "max": 1 << 40, "default": 4},
    {"id": AREA, "name": "Area", "type": "AREA", "value": "1000x70000"},
    {"id": LIST, "name": "List", "type": "U16", "dims": [4], "default": 9, "value": [1, 2]}
    | {"flags": ["DYNAMIC_ARRAY"]},
]


@pytest.fixture
def compound():
    return opened(model(controls=COMPOUND))


def exchange(card, name, id, code, *numbers, which=0):
    """The numbers that the call leaves, as far as the size that it gives back."""
    payload = array.array(code, numbers).tobytes()
    place = card.program.place(payload)
    address = card.program.place(item(id, place, len(payload)).pack())
    getattr(card, f"{name}_EXT_CTRLS")(which, 1, controls=address)
    (answer,) = card.program.items(ExtControl, address, 1)
    return list(array.array(code, bytes(card.program.read(place, answer.size))))


def test_arrays_of_integers_are_signed_and_each_element_is_clamped(compound):
    assert exchange(compound, "G", PAIR, "i", 0, 0) == [3, -4]
    assert exchange(compound, "S", PAIR, "i", -99, 7) == [-10, 7]
    assert exchange(compound, "G", PAIR, "i", 0, 0, 0) == [-10, 7]
    assert exchange(compound, "S", LONGS, "q", 1 << 35, 1 << 50, -1) == [1 << 35, 1 << 40, 0]
    assert exchange(compound, "G", LONGS, "q", 0, 0, 0, which=CtrlWhich.DEF_VAL) == [4, 4, 4]
    with refused("EINVAL", "EXT_CTRLS"):
        compound.G_CTRL(PAIR)


def test_arrays_and_areas_are_listed_only_with_next_compound(compound):
    with refused("EINVAL"):
        compound.QUERY_EXT_CTRL(Cid.BRIGHTNESS | abi.CtrlFlag.NEXT_CTRL)
    found = [compound.QUERY_EXT_CTRL(id - 1 | abi.CtrlFlag.NEXT_COMPOUND) for id in (PAIR, AREA)]
    assert [(each.id, each.elems, each.elem_size) for each in found] == [(PAIR, 2, 4), (AREA, 1, 8)]
    assert all(abi.CtrlFlag.HAS_PAYLOAD in each.flags for each in found)


def test_an_area_takes_any_sides_but_zero(compound):
    assert exchange(compound, "G", AREA, "I", 0, 0) == [1000, 70000]
    exchange(compound, "S", AREA, "I", 5, 6)
    with refused("EINVAL", "neither side"):
        exchange(compound, "S", AREA, "I", 7, 0)
    assert exchange(compound, "G", AREA, "I", 0, 0) == [5, 6]


def test_a_dynamic_array_is_as_long_as_it_was_last_set(compound):
    assert exchange(compound, "G", LIST, "H", 0, 0, 0, 0) == [1, 2]
    exchange(compound, "S", LIST, "H", 7, 8, 999)
    assert compound.QUERY_EXT_CTRL(LIST).elems == 3
    assert exchange(compound, "G", LIST, "H", 0, 0, 0, 0) == [7, 8, 255]
    assert exchange(compound, "G", LIST, "H", 0, 0, 0, 0, which=CtrlWhich.DEF_VAL) == [9, 9, 9]
    for name, count, code in (("G", 2, "ENOSPC"), ("S", 5, "ENOSPC"), ("S", 0, "EFAULT")):
        with refused(code):
            exchange(compound, name, LIST, "H", *[1] * count)
