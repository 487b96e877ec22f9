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
