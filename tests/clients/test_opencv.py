"""OpenCV's VideoCapture, unmodified, under `run`."""

import numpy as np
import pytest

from support.clients import HD_BARS_READ_AS_SD, frames_of
from support.pictures import BARS, assert_bars, bar_colours, frame_number
from support.running import emulator, python_line
from support.tools import need_module

CAPTURE = """
    import sys
    import cv2

    camera = cv2.VideoCapture(int(sys.argv[1]), cv2.CAP_V4L2)
    for setting in sys.argv[2:]:
        name, value = setting.split("=")
        value = cv2.VideoWriter.fourcc(*value) if name == "FOURCC" else int(value)
        assert camera.set(getattr(cv2, f"CAP_PROP_{name}"), value), setting
    for _ in range(3):
        sys.stdout.buffer.write(camera.read()[1][..., ::-1].tobytes())
"""


@pytest.fixture(scope="module")
def capture():
    need_module("cv2")
    models = ["uvc-webcam", "hdmi-capture", "hdmi-mplane", "uvc-webcam"]
    with emulator(models, options=["--unpaced"]) as cards:
        yield lambda *words: cards.run(python_line(CAPTURE, *words), text=False).stdout


@pytest.mark.parametrize(
    ("node", "settings", "size", "bars"),
    [
        (0, "FOURCC=YUYV FRAME_WIDTH=320 FRAME_HEIGHT=240", (320, 240), BARS),
        (0, "FOURCC=MJPG FRAME_WIDTH=1280 FRAME_HEIGHT=720", (1280, 720), BARS),
        (1, "FOURCC=YUYV FPS=60", (1920, 1080), HD_BARS_READ_AS_SD),
        (2, "FOURCC=NV12", (1920, 1080), HD_BARS_READ_AS_SD),
    ],
)
def test_it_reads_successive_frames_in_the_format_that_it_sets(capture, node, settings, size, bars):
    frames = frames_of(capture(node, *settings.split()), *size)
    first = frame_number(frames[0])
    assert [frame_number(frame) - first for frame in frames] == [0, 1, 2]
    assert_bars(frames[2], expected=np.clip(bars, 0, 255))


def test_its_properties_reach_the_controls(capture):
    colours = bar_colours(frames_of(capture(3, "SATURATION=0"), 640, 480)[0])
    assert (colours.max(axis=1) - colours.min(axis=1)).max() <= 2
    assert len(set(colours[:, 0])) == len(BARS)
