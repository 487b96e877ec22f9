"""What v4l2-ctl prints, or leaves out, when an ioctl fails."""

from pathlib import Path

import pytest

import v4l2emu
from support.pastes import current, error_of, imported, info, opened
from support.pictures import assert_bars
from support.running import run
from support.tools import ROOT, need
from v4l2emu.model.written import written_json
from v4l2kit import abi
from v4l2kit.abi import BufType, SelTarget
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels._unpack import to_rgb

# From the real uvcvideo of Linux 6.12, by the command in docs/import.md.
WEBCAM = Path(__file__).with_name("dumps").joinpath("uvcvideo-2026.txt").read_text()
ALL = info() + "Priority: 2\n"
GAIN = "gain 0x00980913 (int) : min=0 max=9 step=1 default=0 value=0\n"
RATES = "[0]: 'YUYV'\nSize: Discrete 640x480\nInterval: Discrete 0.040s (25.000 fps)\n"
PARM = abi.StreamParm(BufType.VIDEO_CAPTURE)
CROPCAP = abi.CropCap(BufType.VIDEO_CAPTURE)


def timings(width=0, height=0, total=0):
    return f"\tActive width: {width}\n\tActive height: {height}\n\tTotal width: {total}\n" + (
        "" if width else WEBCAM[WEBCAM.index("\tTotal height") : WEBCAM.index("Format Video")]
    )


def failed(call, message="Inappropriate ioctl for device"):
    return f"VIDIOC_{call}: failed: {message}\n"


@pytest.mark.parametrize("command", ["", "$ v4l2-ctl -d0 --all --query-dv-timings\n"])
def test_the_zero_timings_of_a_webcam_make_no_receiver(command):
    assert "Active width: 0" in WEBCAM
    assert "quirks" not in imported(command + WEBCAM)[0]
    device = opened(command + WEBCAM)
    for call in ("QUERY_DV_TIMINGS", "G_DV_TIMINGS", "ENUM_DV_TIMINGS", "DV_TIMINGS_CAP"):
        assert error_of(device, getattr(abi, f"VIDIOC_{call}")) == "ENOTTY"


def test_gstreamer_captures_from_the_paste_of_a_real_webcam(tmp_path):
    (tmp_path / "card.json").write_text(written_json(imported(WEBCAM)[0]))
    line = "v4l2src num-buffers=3 ! video/x-raw,format=YUY2,width=640,height=480 ! fdsink"
    frames = run(
        tmp_path / "card.json",
        [need("gst-launch-1.0"), "-q", *line.split()],
        options=["--unpaced"],
        text=False,
    ).stdout
    assert len(frames) == 3 * 614400
    assert_bars(to_rgb([frames[-614400:]], FrameLayout("YUYV", 640, 480)))


def test_zero_timings_give_a_metadata_node_no_input():
    meta = "Format Metadata Capture:\nSample Format : 'UVCH'\nBuffer Size : 1024\n"
    assert "inputs" not in imported(info(caps=0x04A00000) + timings() + meta)[0]


def test_zero_timings_leave_an_analog_input_analog():
    paste = "Video input : 0 (Composite: ok)\nVideo Standard = 0x000000ff\n" + timings()
    assert imported(paste)[0]["inputs"] == [{"name": "Composite", "standards": ["PAL"]}]


@pytest.mark.parametrize(
    "before",
    [
        "DV timings:\n" + timings(1280, 720, 1980),
        "Input : 0\nName : HDMI\nCapabilities: 0x00000002 (DV timings)\n",
        "$ v4l2-ctl --query-dv-timings\n",
    ],
    ids=["set timings", "a digital input", "no error where it would show"],
)
def test_zero_timings_of_a_receiver_mean_no_cable(before):
    assert error_of(opened(before + timings()), abi.VIDIOC_QUERY_DV_TIMINGS) == "ENOLINK"


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("Inappropriate ioctl for device", "ENOTTY"),
        ("Not a tty", "ENOTTY"),
        ("No locks available", "ENOLCK"),
        ("Numerical result out of range", "ERANGE"),
    ],
)
def test_the_timings_after_an_error_are_no_signal(message, code):
    left_over = timings(1280, 720, 1980)
    device = opened(f"DV timings:\n{left_over}{failed('QUERY_DV_TIMINGS', message)}{left_over}")
    assert error_of(device, abi.VIDIOC_QUERY_DV_TIMINGS) == code
    assert device.get_dv_timings().name == "1280x720p50"


def test_an_ioctl_that_was_inappropriate_is_so_in_the_model():
    assert error_of(opened(current() + failed("G_PARM")), abi.VIDIOC_G_PARM, PARM) == "ENOTTY"


def test_the_heading_of_a_failed_subdevice_call_makes_no_subdevice():
    paste = current() + "ioctl: VIDIOC_SUBDEV_G_FMT (pad=0)\n" + failed("SUBDEV_G_FMT")
    assert imported(paste)[0] == imported(current())[0]


def test_a_subdevice_whose_info_is_all_zeros_has_no_querycap():
    paste = "Driver Info:\nDriver version : 0.0.0\nCapabilities : 0x00000000\n" + GAIN
    device = v4l2emu.Emulator(imported(paste)[0]).open("v4l-subdev0")
    assert error_of(device, abi.VIDIOC_SUBDEV_QUERYCAP) == "ENOTTY"


def test_what_a_whole_all_lacks_fails_and_the_card_still_streams():
    selections = "".join(
        f"Selection Video Capture: {target}, Left 0, Top 0, Width 640, Height 480, Flags:\n"
        for target in ("crop", "crop_bounds")
    )
    device = opened(ALL + current() + selections)
    for ioctl, request in (
        *((abi.VIDIOC_G_PARM, PARM), (abi.VIDIOC_S_PARM, PARM), (abi.VIDIOC_CROPCAP, CROPCAP)),
        *((abi.VIDIOC_G_INPUT, None), (abi.VIDIOC_S_INPUT, None), (abi.VIDIOC_ENUMINPUT, None)),
    ):
        assert error_of(device, ioctl, request) == "ENOTTY", ioctl.name
    default = abi.Selection(BufType.VIDEO_CAPTURE, SelTarget.CROP_DEFAULT)
    assert error_of(device, abi.VIDIOC_G_SELECTION, default) == "EINVAL"
    assert any("`unsupported`: G_PARM" in note for note in imported(ALL + current())[1])
    with device.capture() as frames:
        assert next(frames).format.width == 640


def test_an_input_without_a_name_cannot_be_enumerated():
    model, _ = imported(ALL + "Video input : 0\n" + current())
    assert model["unsupported"] == ["G_PARM", "S_PARM", "ENUMINPUT"]


@pytest.mark.parametrize(
    "paste",
    [
        info() + current(),
        ALL + current() + "[...]\n" + GAIN,
        ALL + current().partition("\tSize Image")[0],
        "$ v4l2-ctl --all | head -20\n" + ALL + current(),
        "$ v4l2-ctl -D --get-priority -V\n" + ALL + current(),
        ALL + current() + RATES,
        info(caps=0x04201000) + "Priority: 2\n" + current() + GAIN + RATES,
    ],
    ids=["no --all", "cut", "broken off", "filtered", "other options", "no end", "multi-planar"],
)
def test_what_is_merely_not_shown_still_works(paste):
    assert "G_PARM" not in imported(paste)[0].get("unsupported", ())


@pytest.mark.parametrize(
    ("number", "lacking"),
    [("01", {"G_PARM"}), ("04", {"G_PARM", "G_INPUT", "ENUMINPUT", "CROPCAP"}), ("20", {"G_PARM"})],
)
def test_published_listings_lack_what_their_cards_lack(number, lacking):
    found = sorted((ROOT.parent / "shared/field-listings").glob(f"v4l2-ctl-{number}-*"))
    if not found:
        pytest.skip("there are no published listings here")
    assert set(imported(found[0].read_text())[0]["unsupported"]) >= lacking
