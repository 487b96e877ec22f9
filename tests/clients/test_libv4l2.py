"""libv4l2, which makes its system calls itself and converts formats, under `run`."""

import json
from pathlib import Path

import pytest

from support.clients import unexpanded
from support.pictures import BARS, assert_bars, frame_number
from support.running import emulator
from support.tools import missing, need
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels._unpack import to_rgb


@pytest.fixture(scope="module")
def cards(tmp_path_factory):
    need("v4l2-ctl")
    only_jpeg = tmp_path_factory.mktemp("models") / "only-jpeg.json"
    formats = [{"fourcc": "MJPG", "sizes": ["1280x720"]}]
    only_jpeg.write_text(json.dumps({"version": 1, "card": "Only JPEG", "formats": formats}))
    with emulator(["uvc-webcam", only_jpeg], options=["--unpaced"]) as running:
        yield running


@pytest.fixture
def converting(cards):
    """v4l2-ctl checks a format with a plain ioctl, which only libv4l2's own preload sees."""
    library = next(Path("/usr/lib").glob("*/libv4l/v4l2convert.so"), None) or missing("libv4l")
    return {"LD_PRELOAD": f"{library}:{cards.environment['LD_PRELOAD']}"}


def test_it_adds_its_formats_to_those_of_the_card(cards):
    assert "RGB3" not in cards.run(["v4l2-ctl", "--list-formats"]).stdout
    assert "'RGB3' (RGB3, emulated)" in cards.run(["v4l2-ctl", "-w", "--list-formats"]).stdout


@pytest.mark.parametrize(
    ("node", "fourcc", "size", "bars", "tolerance"),
    [
        (0, "YU12", (320, 240), BARS, 4),
        (1, "BGR3", (1280, 720), BARS, 4),
        # From YUYV to RGB it uses rough coefficients, and leaves the range as it is.
        (0, "RGB3", (640, 480), unexpanded(BARS), 25),
    ],
)
def test_it_converts_to_a_format_that_the_card_lacks(
    cards, converting, tmp_path, node, fourcc, size, bars, tolerance
):
    wish = "--set-fmt-video=width={},height={},pixelformat={}".format(*size, fourcc)
    stream = "--stream-mmap", "--stream-count=3", f"--stream-to={tmp_path}/raw"
    cards.run(["v4l2-ctl", "-w", f"-d{node}", wish, *stream], env=converting)
    raw = (tmp_path / "raw").read_bytes()
    length, layout = len(raw) // 3, FrameLayout(fourcc, *size)
    frames = [to_rgb([raw[at : at + length]], layout) for at in range(0, len(raw), length)]
    assert [frame_number(frame) for frame in frames] == [0, 1, 2]
    assert_bars(frames[2], tolerance, bars)
