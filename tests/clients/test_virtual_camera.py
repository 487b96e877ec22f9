"""Real producers and consumers on the card loopback."""

import os
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from support.running import eventually, python_line
from support.tools import ROOT, need, need_module

COLOUR = 200, 100, 30
PYVIRTUALCAM = f"""
    import numpy, pyvirtualcam

    with pyvirtualcam.Camera(320, 240, 30) as camera:
        while True:
            camera.send(numpy.full((240, 320, 3), {COLOUR}, numpy.uint8))
            camera.sleep_until_next_frame()
"""
FFMPEG = "ffmpeg -nostdin -v error -re -f lavfi -i color=0xc8641e:320x240 {} -f v4l2 /dev/video0"
GSTREAMER = (
    "gst-launch-1.0 -q videotestsrc is-live=true pattern=solid-color foreground-color=0xffc8641e "
    "! video/x-raw,format=YUY2,width=320,height=240 ! v4l2sink device=/dev/video0"
)
PRODUCERS = {
    "ffmpeg": FFMPEG.format("-pix_fmt yuv420p"),
    "ffmpeg-mjpeg": FFMPEG.format("-c:v mjpeg -pix_fmt yuvj422p"),
    "v4l2sink": GSTREAMER,
    "pyvirtualcam": None,
}
OPENCV = """
    import sys, cv2

    camera = cv2.VideoCapture(0)
    sys.stdout.buffer.write(b"".join(camera.read()[1][..., ::-1].tobytes() for _ in range(3)))
"""
CONSUMERS = (
    "ffmpeg -nostdin -v error -f v4l2 -i /dev/video0 -frames:v 3 -f rawvideo -pix_fmt rgb24 -",
    "gst-launch-1.0 -q v4l2src num-buffers=3 ! decodebin ! videoconvert ! video/x-raw,format=RGB "
    "! fdsink",
)


def words(line):
    return [need(line.split()[0]), *line.split()[1:]]


@pytest.mark.v4l2("loopback")
@pytest.mark.parametrize("producer", PRODUCERS)
def test_three_consumers_at_once_get_what_a_producer_sends(v4l2_runner, producer):
    need_module("cv2")
    if line := PRODUCERS[producer]:
        sending = v4l2_runner.start(words(line))
    else:
        need_module("pyvirtualcam")
        sending = v4l2_runner.start(python_line(PYVIRTUALCAM))
    eventually(lambda: v4l2_runner.state().streaming)
    lines = [*map(words, CONSUMERS), python_line(OPENCV)]
    for consumer in [v4l2_runner.start(line, stdout=subprocess.PIPE) for line in lines]:
        frames = np.frombuffer(consumer.communicate(timeout=60)[0], np.uint8)
        assert frames.size == 3 * 240 * 320 * 3, consumer.args
        assert np.abs(frames.reshape(-1, 3).astype(int) - COLOUR).max() <= 8, consumer.args
    assert sending.poll() is None
    assert [advice.text for advice in v4l2_runner.advice] == []


def test_the_example_of_the_manual_captures_ffmpegs_test_pattern(tmp_path):
    need("ffmpeg")
    script = (ROOT / "docs/loopback.md").read_text().split("```sh")[1].split("```")[0]
    path = {"PATH": f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}"}
    subprocess.run(script, shell=True, cwd=tmp_path, env=os.environ | path, check=True)
    assert Image.open(tmp_path / "frame.png").size == (1280, 720)
