"""What a short model means."""

import json
from fractions import Fraction

import pytest

from support.bench import model, opened
from support.pictures import assert_bars
from v4l2emu.model.load import bundled_names, parse_model
from v4l2kit import abi
from v4l2kit.abi import Cap, Cid, Std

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
