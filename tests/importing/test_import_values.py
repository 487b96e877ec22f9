"""A pasted stride, rectangle or control is the model's, also after a program has set things."""

import json

import pytest
from click.testing import CliRunner

import v4l2emu
from support.pastes import current, imported, info, opened
from v4l2emu.cli import main
from v4l2emu.importing.clone import clone
from v4l2emu.model.controls import standard_controls
from v4l2kit import Rect, abi
from v4l2kit.abi import Cid, CtrlFlag, SelTarget
from v4l2kit.text import spelling

RANGE = "[0]: 'NV12'\nSize: Stepwise 32x32 - 2112x1568 with step 8/8\n"


def selection(target, left, top, width, height):
    sides = f"Left {left}, Top {top}, Width {width}, Height {height}"
    return f"Selection Video Capture: {target}, {sides}, Flags:\n"


def cloned(device):
    return v4l2emu.Emulator(clone(device)[0]).open()


@pytest.mark.parametrize("copy", [lambda device: device, cloned], ids=["import", "clone"])
@pytest.mark.parametrize(
    ("fourcc", "width", "stride", "total"),
    [
        ("RG10", 3280, 6592, 659200),
        ("NV12", 1000, 1024, 153600),
        ("RGB3", 100, 384, 38400),
        ("YUYV", 100, 210, 21000),
        ("Y12I", 100, 320, 32000),
        ("VT12", 1000, 1024, 153600),
        ("ABCD", 1000, 1280, 128000),
    ],
)
def test_a_padded_stride_outlives_s_fmt(copy, fourcc, width, stride, total):
    device = copy(opened(current(fourcc, f"{width}/100", stride, total)))
    for format in (device.get_format(), device.set_format(fourcc, width, 100)):
        assert (format.bytesperline, format.planes[0].sizeimage) == (stride, total)


def test_other_sizes_are_padded_to_the_same_power_of_two():
    paste = RANGE + current("NV12", "1000/96", 1024, 147456)
    assert opened(paste).set_format("NV12", 200, 96).bytesperline == 224
    assert any("32 for NV12" in note for note in imported(paste)[1])


def test_a_clone_tells_a_programs_stride_from_the_drivers():
    device = v4l2emu.Emulator({"version": 1, "card": "Plain", "formats": ["YUYV"]}).open()
    device.set_format("YUYV", 640, 480, bytesperline=2048)
    twin = cloned(device)
    assert twin.get_format().bytesperline == 2048
    assert twin.set_format("YUYV", 640, 480, bytesperline=0).bytesperline == 1280


def test_a_listed_format_that_cannot_be_drawn_has_the_kernels_stride():
    format = opened("[0]: 'Y12I' (Interleaved)\nSize: Discrete 640x481\n").get_format()
    assert (format.bytesperline, format.planes[0].sizeimage) == (1920, 1920 * 481)


@pytest.mark.parametrize("copy", [lambda device: device, cloned], ids=["import", "clone"])
@pytest.mark.parametrize(
    ("crop", "bounds"),
    [((0, 0, 2112, 1568), (0, 0, 2112, 1568)), ((108, 216, 1280, 720), (8, 16, 2112, 1568))],
)
def test_the_rectangles_of_a_sensor_outlive_s_fmt(copy, crop, bounds):
    paste = RANGE + current("NV12", "2112/1568", 2112, 4967424)
    device = copy(opened(paste + selection("crop", *crop) + selection("crop_bounds", *bounds)))
    device.set_format("NV12", 640, 480)
    for _ in range(2):
        assert device.get_selection(SelTarget.CROP_BOUNDS) == Rect(*bounds)
        assert device.get_selection(SelTarget.CROP) == Rect(*crop)
    assert device.set_selection(Rect(0, 0, 9999, 9999)) == Rect(*bounds)


def test_the_bounds_of_a_webcam_follow_its_format():
    paste = RANGE + current("NV12", "64/64", 64, 6144) + selection("crop_bounds", 0, 0, 64, 64)
    device = opened(paste)
    device.set_format("NV12", 640, 480)
    assert device.get_selection(SelTarget.CROP_BOUNDS) == Rect(0, 0, 640, 480)


def test_bounds_that_are_not_shown_hold_the_crop():
    paste = RANGE + current("NV12", "64/64", 64, 6144) + selection("crop", 20, 0, 100, 50)
    assert opened(paste).get_selection(SelTarget.CROP_BOUNDS) == Rect(0, 0, 120, 64)
    assert "the cropping bounds are not known: 120x64 is assumed" in imported(paste)[1]


@pytest.mark.parametrize("copy", [lambda device: device, cloned], ids=["import", "clone"])
def test_a_control_whose_max_is_below_its_min_is_kept(copy):
    device = copy(opened("hue 0x00980903 (int) : min=-16 max=-300 step=1 default=-200 value=7"))
    [hue] = device.enum_controls()
    assert (hue.minimum, hue.maximum, hue.default, device.get_control(hue)) == (-16, -300, -200, 7)


@pytest.mark.parametrize(
    ("printed", "id", "name"),
    [
        ("h264_i_frame_period 0x00990a66", 0x00990A66, "H264 I-Frame Period"),
        ("h264_minimum_qp_value", 0x00990A61, "H264 Minimum QP Value"),
        ("exposure_absolute", Cid.EXPOSURE_ABSOLUTE, "Exposure (Absolute)"),
        ("FM Radio Receiver Controls\nrds_program_type", Cid.RDS_RX_PTY, "RDS Program Type"),
        ("FM Radio Modulator Controls\nrds_program_type", Cid.RDS_TX_PTY, "RDS Program Type"),
    ],
)
def test_a_standard_control_has_the_kernels_name(printed, id, name):
    [control] = opened(f"{printed} (int) : min=0 max=9 step=1 default=1 value=1").enum_controls()
    assert (control.id, control.name, control.flags) == (id, name, 0)


def test_no_standard_name_is_guessed():
    names = {id: row["name"] for id, row in standard_controls().items()}
    paste = "".join(
        f"{spelling(name)} {id:#010x} (int) : min=0 max=9 step=1 default=1 value=1\n"
        for id, name in names.items()
    )
    assert {control.id: control.name for control in opened(paste).enum_controls()} == names


def test_a_name_that_is_guessed_is_said_to_be():
    _, notes = imported("led1_mode 0x0a046d05 (int) : min=0 max=3 step=1 default=0 value=0")
    assert "the case and punctuation of these names are guessed: led1_mode" in notes


@pytest.mark.parametrize("copy", [lambda device: device, cloned], ids=["import", "clone"])
@pytest.mark.parametrize("name", ["trigger 0x0199e209", "pan_reset 0x009a0906"])
@pytest.mark.parametrize(
    ("printed", "flags"),
    [
        ("", 0),
        ("flags=write-only", CtrlFlag.WRITE_ONLY),
        ("flags=write-only, execute-on-write", CtrlFlag.WRITE_ONLY | CtrlFlag.EXECUTE_ON_WRITE),
    ],
)
def test_a_button_has_the_flags_that_were_pasted(copy, name, printed, flags):
    [button] = copy(opened(f"{name} (button) : {printed}")).enum_controls()
    assert button.flags == flags


@pytest.mark.parametrize(
    ("made", "taken", "said"),
    [("NV12", "S265", "S265 cannot be decoded"), ("FWHT", "NV12", "FWHT cannot be produced")],
)
def test_import_and_check_say_that_a_codec_delivers_nothing(made, taken, said, tmp_path):
    sides = current(made, "64/64", 0, 0) + current(taken, "64/64", 0, 0, "Video Output")
    model, notes = imported(info(caps=0x04208000) + sides)
    sentence = f"{said}: capture buffers come back empty, with the ERROR flag"
    assert [note for note in notes if "cannot be" in note] == [sentence]
    (tmp_path / "codec.json").write_text(json.dumps(model))
    checked = CliRunner().invoke(main, ["check", str(tmp_path / "codec.json")]).output
    assert sentence in checked
    assert "counting pattern" not in checked


def test_a_format_without_a_picture_is_named():
    assert "Z16 is not drawn: its frames hold a counting pattern" in imported("[0]: 'Z16 '")[1]


def test_a_clone_of_a_node_without_inputs_has_none():
    lacking = ["G_INPUT", "S_INPUT", "ENUMINPUT"]
    model = {"version": 1, "card": "Bare", "formats": ["YUYV"], "unsupported": lacking}
    assert set(clone(v4l2emu.Emulator(model).open())[0]["unsupported"]) == set(lacking)


def test_arrays_of_integers_areas_and_dynamic_arrays_are_kept():
    limits = "min=-10 max=10 step=1 default=4"
    device = opened(
        f"pair 0x0098f901 (int) : {limits} dims=[2] flags=has-payload\n"
        f"longs 0x0098f902 (int64) : {limits} dims=[1][3] flags=has-payload\n"
        "cell 0x0098f903 (area) : value=1120x1400 flags=read-only, has-payload\n"
        "list 0x0098f904 (u8) : min=0 max=9 step=1 default=5 elems=2 dims=[50] "
        "flags=has-payload, dynamic-array\n"
    )
    values = device.get_controls(["pair", "longs", "cell", "list"])
    assert list(values.values()) == [(4, 4), (4, 4, 4), abi.Area(1120, 1400), (5, 5)]
