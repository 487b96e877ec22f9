"""What a short model means."""

import json
import re
from fractions import Fraction

import pytest

from support.bench import model, opened
from support.headers import Headers
from support.pictures import assert_bars
from v4l2emu.model.load import bundled_names, parse_model
from v4l2kit import abi
from v4l2kit.abi import Cap, Cid, Std
from v4l2kit.pixels import PIXEL_FORMATS, UNDRAWN_FORMATS, describe

MINIMAL = {"version": 1, "card": "My camera", "formats": ["YUYV"]}


def test_a_minimal_model_has_under_ten_lines_and_is_a_whole_camera():
    assert len(json.dumps(MINIMAL, indent=2).splitlines()) <= 10
    card = opened(MINIMAL)
    found = card.QUERYCAP()
    assert (found.driver, found.card, found.version) == ("v4l2emu", "My camera", 0x050F00)
    assert Cap.VIDEO_CAPTURE | Cap.STREAMING | Cap.READWRITE in found.device_caps
    assert (card.ENUMINPUT(0).name, card.size) == ("Camera", (640, 480))
    assert card.interval == Fraction(1, 30)
    assert_bars(card.snapshot())


def test_the_promised_models_are_bundled():
    assert set(bundled_names()) >= {
        *("hdmi-capture", "uvc-webcam", "analog-grabber", "hdmi-mplane", "hdmi-output"),
        *("csi-bridge", "sdi-capture", "sdr-transceiver", "overlay-tv", "jpeg-encoder"),
        "video-decoder",
    }


@pytest.mark.parametrize(
    ("rate", "interval"),
    [
        (30, (1, 30)),
        (30.0, (1, 30)),
        (7.5, (2, 15)),
        (29.97, (1001, 30000)),
        ("29.970", (1001, 30000)),
        (23.976, (1001, 24000)),
        (59.94, (1001, 60000)),
        ("30000/1001", (1001, 30000)),
        ("25000 / 1000", (1000, 25000)),
    ],
)
def test_a_rate_is_written_in_frames_per_second(rate, interval):
    card = opened(model(formats=[{"fourcc": "YUYV", "rates": [rate]}]))
    assert card.G_PARM().capture.timeperframe == abi.Fract(*interval)


@pytest.mark.parametrize("written", ["175.25 MHz", "175250khz", "175250000", 175_250_000])
def test_a_frequency_is_written_with_or_without_a_unit(written):
    tuner = {"name": "TV", "min": written, "max": "1 GHz"}
    assert parse_model(model(tuners=[tuner])).tuners[0].min == 175_250_000


@pytest.mark.parametrize("written", ["CSC_QUANTIZATION", "csc-quantization", "0x100", 256])
def test_a_flag_is_written_by_its_name_in_any_case_or_by_its_number(written):
    card = opened(model(formats=[{"fourcc": "YUYV", "flags": [written]}]))
    assert card.ENUM_FMT().flags == abi.FmtFlag.CSC_QUANTIZATION


def test_standards_and_fourccs_are_written_by_name():
    card = opened(model(inputs=[{"name": "In", "standards": ["PAL-B/G"]}], formats=["Y16-BE"]))
    assert card.G_STD().value == Std.PAL_BG
    assert card.G_FMT().pix.pixelformat == int.from_bytes(b"Y16\xa0", "little")


def test_start_chooses_the_first_format_size_and_rate():
    formats = ["YUYV", {"fourcc": "MJPG", "sizes": ["64x48", "32x24"], "rates": [30, 15]}]
    card = opened(model(formats=formats, start={"fourcc": "MJPG", "size": "32x24", "rate": 15}))
    assert card.G_FMT().pix.pixelformat == abi.fourcc("MJPG")
    assert (card.size, card.interval) == ((32, 24), Fraction(1, 15))


def test_the_oddities_of_real_cards_are_kept():
    odd = {"fourcc": "YUYV", "sizes": ["64x48", "64x48"], "rates": ["0/1"], "colorspace": 99}
    menu = {"id": "power_line_frequency", "max": 2, "value": 7}
    card = opened(model(formats=[odd, odd], controls=[menu]))
    assert (card.fourccs(), card.G_FMT().pix.colorspace) == (["YUYV"] * 2, 99)
    assert card.G_PARM().capture.timeperframe == abi.Fract(1, 0)
    assert card.G_CTRL(Cid.POWER_LINE_FREQUENCY).value == 7
    assert_bars(card.snapshot())


@pytest.mark.parametrize(
    ("format", "stride", "total"),
    [
        ("Y12I", 300, 3000),
        ("Y8I", 200, 2000),
        ("CNF4", 50, 500),
        ("INZI", 200, 4000),
        ("M420", 100, 1500),
        ("VT15", 125, 1875),
        ("ip3b", 128, 1280),
        ("BD10", 100, 1000),
        ("ABCD", 200, 2000),
        ({"fourcc": "M420", "bits_per_pixel": 12}, 150, 1500),
        ({"fourcc": "Y12I", "bytesperline_step": 64}, 320, 3200),
        ({"fourcc": "NV12", "bytesperline_step": 64}, 128, 1920),
    ],
    ids=str,
)
def test_a_line_is_as_long_as_the_kernel_says_unless_the_model_knows_better(format, stride, total):
    pix = opened(model(formats=[format], start={"size": "100x10"})).G_FMT().pix
    assert (pix.bytesperline, pix.sizeimage) == (stride, total)


def test_every_uncompressed_picture_format_of_the_kernel_has_a_size(tmp_path):
    headers = Headers(tmp_path, linux_6_12=True)
    macros = [name for name in headers.macros() if re.match("V4L2_(PIX|TCH)_FMT_", name)]
    fourccs = map(abi.fourcc_name, headers.evaluate(macros).values())
    raw = {fourcc for fourcc in fourccs if (known := describe(fourcc)) and not known[1]}
    assert raw - PIXEL_FORMATS.keys() == UNDRAWN_FORMATS.keys()


def test_a_codec_control_is_the_kernels_unless_it_has_a_number_and_a_name():
    def queried(control):
        found = opened(model(controls=[control])).QUERYCTRL(Cid.MPEG_VIDEO_BITRATE_MODE)
        return found.name, found.type.name, found.flags

    for standard in ("mpeg_video_bitrate_mode", "0x009909ce"):
        assert queried(standard) == ("Video Bitrate Mode", "MENU", abi.CtrlFlag.UPDATE)
    assert queried({"id": "0x009909ce", "name": "Mine"}) == ("Mine", "INTEGER", 0)
