"""The controls alone: no card and no handle."""

import pytest
from pydantic import TypeAdapter

from support.bench import refused
from v4l2emu.core.controls.control_set import ControlSet
from v4l2emu.model.controls import Controls
from v4l2kit import abi
from v4l2kit.abi import Cid, CtrlChange, CtrlFlag

OWN = 0x00981900


def controls(*written):
    """A set, and the list of what it announces."""
    told = []
    specs = TypeAdapter(Controls).validate_python(list(written))
    return ControlSet(specs, lambda control, *more: told.append((control.id, *more))), told


@pytest.mark.parametrize(("asked", "taken"), [(-9, 10), (12, 10), (13, 15), (99, 50)])
def test_a_number_is_clamped_and_rounded_to_the_step(asked, taken):
    found, _ = controls({"id": "gain", "min": 10, "max": 50, "step": 5, "default": 10})
    assert found.find(Cid.GAIN).adjusted(asked) == taken


def test_a_menu_refuses_what_it_does_not_offer():
    found, _ = controls({"id": OWN, "name": "Mode", "type": "menu", "menu": ["A", None, "C"]})
    assert found.find(OWN).adjusted(2) == 2
    with refused("EINVAL", "gap"):
        found.find(OWN).adjusted(1)
    with refused("ERANGE"):
        found.find(OWN).adjusted(3)


def test_only_a_change_is_announced_and_with_who_made_it():
    found, told = controls("brightness")
    for _ in range(2):
        found.store(found.find(Cid.BRIGHTNESS), 7, by="a handle")
    assert (found.number(Cid.BRIGHTNESS), told) == (
        7,
        [(Cid.BRIGHTNESS, CtrlChange.VALUE, "a handle")],
    )


def test_a_control_is_inactive_while_its_automatic_is_on():
    manual = {"id": "gain", "inactive_when": {"control": "autogain", "values": [1]}}
    found, told = controls({"id": "autogain", "default": 1}, manual)
    assert CtrlFlag.INACTIVE in found.find(Cid.GAIN).flags
    found.store(found.find(Cid.AUTOGAIN), 0)
    assert CtrlFlag.INACTIVE not in found.find(Cid.GAIN).flags
    assert told[-1] == (Cid.GAIN, CtrlChange.FLAGS, None)


def test_streaming_grabs_only_the_controls_that_say_so():
    found, _ = controls({"id": "hflip", "grabbed_while_streaming": True}, "vflip")
    for streaming, grabbed in ((True, [Cid.HFLIP]), (False, [])):
        found.set_streaming(streaming)
        assert [id for id, each in found.by_id.items() if CtrlFlag.GRABBED in each.flags] == grabbed


def test_each_class_gets_a_control_and_a_drivers_own_has_an_old_id_too():
    found, _ = controls("hue", "zoom_absolute", {"id": OWN, "name": "Own", "type": "integer"})
    assert list(found.by_id) == [0x00980001, Cid.HUE, OWN, 0x009A0001, Cid.ZOOM_ABSOLUTE]
    assert found.find(abi.CID_PRIVATE_BASE) is found.find(OWN)
    assert found.find(abi.CID_PRIVATE_BASE + 1) is None
