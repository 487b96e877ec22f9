"""One entry of a list that fails does not take the others with it."""

import errno
import json
import subprocess
import sys

import pytest

import v4l2kit
from support.rigs import TINY, WORKBENCH
from v4l2kit import abi
from v4l2kit._errors import failure
from v4l2kit.abi import Cid

NEXT = int(abi.CtrlFlag.NEXT_CTRL | abi.CtrlFlag.NEXT_COMPOUND)


def break_controls(card, ids):
    """As uvcvideo: a query that arrives at such a control fails, and does not say at which."""
    transport = card._handle.transport
    real = transport.ioctl

    def ioctl(request, argument):
        answer = real(request, argument)
        if (
            request == abi.VIDIOC_QUERY_EXT_CTRL.number
            and abi.QueryExtCtrl.unpack(answer).id in ids
        ):
            raise failure(errno.EPIPE, card.name, "QUERY_EXT_CTRL")
        return answer

    transport.ioctl = ioctl


def ids_of(card):
    return [control.id for control in card.enum_controls()]


@pytest.mark.parametrize("model", ["uvc-webcam", WORKBENCH], ids=["standard", "private"])
def test_whichever_control_fails_the_others_are_listed(emulate, model, caplog):
    emulator = emulate(model)
    every = ids_of(emulator.open())
    for broken in every:
        caplog.clear()
        break_controls(card := emulator.open(), {broken})
        assert ids_of(card) == [id for id in every if id != broken]
        [warning] = caplog.messages
        assert f"(EPIPE); control {broken:#010x}" in warning


@pytest.mark.parametrize("which", [slice(0, None, 2), slice(1, None, 2), slice(2, 6), slice(None)])
def test_several_controls_may_fail(emulate, which):
    every = ids_of(card := emulate("uvc-webcam").open())
    break_controls(card, every[which])
    assert ids_of(card) == [id for id in every if id not in every[which]]


def test_names_work_beside_a_control_that_fails(emulate):
    break_controls(card := emulate("uvc-webcam").open(), {Cid.CONTRAST})
    assert card.set_controls({"brightness": 3, "gain": 4}) == {"brightness": 3, "gain": 4}
    with pytest.raises(v4l2kit.PipeError, match=r"'contrast'; it may be 0x00980901 \(CONTRAST\)"):
        card.get_control("contrast")


def test_a_query_that_fails_once_loses_no_control(emulate, caplog):
    every = ids_of(emulate("uvc-webcam").open())
    for nth in range(1, len(every) + 1):
        rule = {"when": {"call": "QUERY_EXT_CTRL", "nth": nth}, "do": {"fail": "EIO"}}
        assert ids_of(emulate("uvc-webcam", scenario=rule).open()) == every
    assert not caplog.messages


def test_a_menu_item_that_fails_is_a_gap(emulate, caplog):
    match = {"id": "POWER_LINE_FREQUENCY", "index": 1}
    rule = {"when": {"call": "QUERYMENU", "match": match}, "do": {"fail": "EPIPE"}}
    controls = {c.key: c for c in emulate("uvc-webcam", scenario=rule).open().enum_controls()}
    assert list(controls["power_line_frequency"].menu) == [0, 2]
    assert "item 1 of power_line_frequency is left out" in caplog.text


@pytest.mark.parametrize(
    ("model", "call", "listing"),
    [
        ("uvc-webcam", "ENUM_FMT", lambda card: card.enum_formats()),
        ("uvc-webcam", "ENUM_FRAMESIZES", lambda card: card.enum_frame_sizes("YUYV")),
        ("analog-grabber", "ENUMINPUT", lambda card: card.enum_inputs()),
        ("analog-grabber", "ENUMSTD", lambda card: card.enum_standards()),
        ("hdmi-capture", "ENUM_DV_TIMINGS", lambda card: card.enum_dv_timings()),
    ],
)
@pytest.mark.parametrize("index", [0, 1])
def test_an_entry_that_fails_is_left_out(emulate, caplog, model, call, listing, index):
    expected = listing(emulate(model).open())
    del expected[index]
    rule = {"when": {"call": call, "match": {"index": index}}, "do": {"fail": "EIO"}}
    assert listing(emulate(model, scenario=rule).open()) == expected
    [warning] = caplog.messages
    assert call in warning and warning.endswith(f"entry {index} is left out")


@pytest.mark.parametrize(
    ("when", "method"),
    [
        ({"call": "ENUM_FMT"}, "enum_formats"),
        ({"call": "ENUM_FMT", "match": {"index": 0}}, "enum_formats"),
        ({"call": "QUERY_EXT_CTRL"}, "enum_controls"),
    ],
)
def test_a_list_of_which_nothing_works_is_an_error(emulate, when, method):
    card = emulate(TINY, scenario={"when": when, "do": {"fail": "EIO"}}).open()
    with pytest.raises(v4l2kit.DeviceError, match="EIO"):
        getattr(card, method)()


def test_info_shows_all_that_works_and_names_the_rest(tmp_path):
    quirks = [
        {"when": {"call": "ENUM_FRAMESIZES"}, "do": {"fail": "EIO"}},
        *(
            {"when": {"call": "QUERY_EXT_CTRL", "match": {"id": id}}, "do": {"fail": "EPIPE"}}
            for id in (Cid.BRIGHTNESS | NEXT, int(Cid.CONTRAST))
        ),
    ]
    controls = [{"id": name} for name in ("brightness", "contrast", "saturation")]
    model = tmp_path / "model.json"
    model.write_text(json.dumps(TINY | {"controls": controls, "quirks": quirks}))
    line = [sys.executable, "-m", "v4l2kit", "info", f"emu:{model}", "--json"]
    done = subprocess.run(line, capture_output=True, text=True, check=True)
    facts = json.loads(done.stdout)
    assert [control["key"] for control in facts["controls"]] == ["brightness", "saturation"]
    assert facts["queues"][0]["formats"][0]["pixelformat"] == "GREY"
    assert "ENUM_FRAMESIZES" in done.stderr and "(CONTRAST) is left out" in done.stderr
