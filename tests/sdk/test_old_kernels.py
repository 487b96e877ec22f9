"""Kernels and drivers that lack the newer ioctls."""

import pytest

import v4l2kit
from support.rigs import WORKBENCH
from v4l2kit import abi
from v4l2kit._cli.survey import survey
from v4l2kit._cli.text import as_text
from v4l2kit.abi import Rect, SelTarget

EXTENDED = ["G_EXT_CTRLS", "S_EXT_CTRLS", "TRY_EXT_CTRLS"]
PADS = ["SUBDEV_G_FMT", "SUBDEV_ENUM_MBUS_CODE"]


@pytest.fixture
def without(emulate):
    def open_node(calls, model, node="video0"):
        rule = {"node": node, "when": {"call": calls}, "do": {"fail": "ENOTTY"}}
        return emulate(model, scenario=rule).open(node)

    return open_node


@pytest.mark.parametrize("also", [[], PADS], ids=["with pads", "without pads"])
@pytest.mark.parametrize("node", ["v4l-subdev0", "v4l-subdev1"])
def test_a_sub_device_opens_without_subdev_querycap(emulate, without, node, also):
    old = without(["SUBDEV_QUERYCAP", *also], "csi-bridge", node)
    assert old.info == v4l2kit.Info(version=(0, 0, 0), subdevice=True)
    assert old.enum_controls() == emulate("csi-bridge").open(node).enum_controls()
    text = as_text(survey(old))
    assert "sub-device" in text and "Linux" not in text


def test_a_video_node_without_querycap_is_not_taken_for_a_sub_device(without):
    with pytest.raises(v4l2kit.UnsupportedError, match="not a V4L2 node"):
        without(["QUERYCAP"], "uvc-webcam")


@pytest.mark.parametrize("model", ["uvc-webcam", WORKBENCH], ids=["webcam", "every type"])
def test_controls_are_found_without_query_ext_ctrl(emulate, without, model):
    old, new = without(["QUERY_EXT_CTRL"], model), emulate(model).open()
    # QUERYCTRL reaches no array or compound control, and has no room for limits of 64 bits.
    simple = [c for c in new.enum_controls() if not c.dims and c.type != abi.CtrlType.AREA]
    assert [control.id for control in old.enum_controls()] == [control.id for control in simple]
    for control in simple:
        if control.type != abi.CtrlType.INTEGER64:
            assert old.query_control(control.key) == control
        if abi.CtrlFlag.WRITE_ONLY not in control.flags:
            assert old.get_control(control.key) == new.get_control(control.key)


def test_controls_work_without_the_extended_ioctls(without):
    card = without(["QUERY_EXT_CTRL", *EXTENDED], "uvc-webcam")
    assert card.set_control("hue", -999) == card.query_control("hue").minimum < 0
    assert card.set_control("auto_exposure", "Manual Mode") == 1
    assert card.get_controls(["auto_exposure", "gain"]) == {"auto_exposure": 1, "gain": 0}
    for impossible in (
        lambda: card.set_controls({"hue": 1, "gain": 1}),
        lambda: card.try_controls({"hue": 1}),
        lambda: card.get_controls(["hue"], default=True),
    ):
        with pytest.raises(v4l2kit.UnsupportedError, match="EXT_CTRLS"):
            impossible()


def test_cropping_works_without_the_selection_ioctls(emulate, without):
    old = without(["G_SELECTION", "S_SELECTION"], "overlay-tv")
    new = emulate("overlay-tv").open()
    wish = Rect(11, 11, 321, 241)
    assert old.set_selection(wish) == new.set_selection(wish) != wish
    for target in (SelTarget.CROP, SelTarget.CROP_DEFAULT, SelTarget.CROP_BOUNDS):
        assert old.get_selection(target) == new.get_selection(target)
    with pytest.raises(v4l2kit.UnsupportedError, match="G_SELECTION"):
        old.get_selection(SelTarget.COMPOSE)
    with pytest.raises(v4l2kit.UnsupportedError, match="S_SELECTION"):
        old.set_selection(wish, flags=abi.SelFlag.LE)
