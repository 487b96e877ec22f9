"""v4l2-ctl, unmodified, under `run`."""

import pytest

from support.pictures import assert_bars, frame_number
from support.running import emulator
from support.tools import need
from v4l2kit.abi import Colorspace
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels._unpack import to_rgb


@pytest.fixture(scope="module")
def cards():
    need("v4l2-ctl")
    with emulator(["hdmi-capture", "uvc-webcam"], options=["--unpaced"]) as running:
        yield running


def shown(cards, *words):
    return " ".join(cards.run(["v4l2-ctl", *words]).stdout.split())


def test_it_describes_the_hdmi_card(cards):
    text = shown(cards, "--all", "--list-formats-ext", "--list-dv-timings")
    assert "Pixelclock: 148500000 Hz (60.00 frames per second)" in text
    assert "Active width: 640 Active height: 480" in text
    assert "Active width: 3840 Active height: 2160 Total width: 4400" in text
    places = [text.index(f"]: '{name}'") for name in ("YUYV", "UYVY", "NV12", "RGB3", "BGR3")]
    assert places == sorted(places)


def test_it_describes_the_webcam(cards):
    text = shown(cards, "-d1", "--all", "--list-formats-ext", "--list-dv-timings")
    assert "[1]: 'MJPG' (Motion-JPEG, compressed) Size: Discrete 640x480" in text
    assert "Size: Discrete 1920x1080 Interval: Discrete 0.200s (5.000 fps)" in text
    assert "white_balance_temperature 0x0098091a (int) : min=2000" in text


def test_it_lists_both_cards(cards):
    text = shown(cards, "--list-devices")
    assert "Emulated HDMI capture (platform:v4l2emu-0): /dev/video0" in text
    assert "Emulated USB webcam (usb-v4l2emu-1): /dev/video1" in text


@pytest.mark.parametrize("how", ["--stream-mmap", "--stream-user", "--stream-mmap --stream-poll"])
@pytest.mark.parametrize(
    ("node", "layout"),
    [
        (0, FrameLayout("YUYV", 1920, 1080, colorspace=Colorspace.REC709)),
        (1, FrameLayout("YUYV", 640, 480)),
    ],
)
def test_it_streams(cards, tmp_path, how, node, layout):
    shown(cards, f"-d{node}", *how.split(), "--stream-count=3", f"--stream-to={tmp_path / 'raw'}")
    raw, size = (tmp_path / "raw").read_bytes(), layout.width * layout.height * 2
    frames = [to_rgb([raw[at : at + size]], layout) for at in range(0, len(raw), size)]
    assert [frame_number(frame) for frame in frames] == [0, 1, 2]
    assert_bars(frames[0])
