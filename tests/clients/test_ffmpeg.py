"""ffmpeg, unmodified, under `run`."""

import subprocess

import pytest

from support.clients import frames_of
from support.pictures import assert_bars, frame_number
from support.running import emulator, run
from support.tools import need

# ffmpeg's V4L2 input ignores the colour properties of a format, so it has to be told them.
HD_YUV = "scale=in_color_matrix=bt709"
LIMITED_RGB = "colorlevels=" + ":".join(f"{c}imin=16/255:{c}imax=235/255" for c in "rgb")
RAW_RGB = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-"]


@pytest.fixture(scope="module")
def cards():
    with emulator(["hdmi-capture", "uvc-webcam"], options=["--unpaced"]) as running:
        yield running


def test_sixty_frames_become_a_video_of_distinct_frames(tmp_path):
    ffmpeg, video = need("ffmpeg"), tmp_path / "out.mp4"
    line = [
        ffmpeg,
        "-f",
        "v4l2",
        "-i",
        "/dev/video0",
        "-frames:v",
        60,
        "-preset",
        "ultrafast",
        video,
    ]
    run("hdmi-capture", line)
    decode = [ffmpeg, "-i", video, "-vf", f"{HD_YUV}:w=480:h=270", *RAW_RGB]
    frames = frames_of(subprocess.run(decode, capture_output=True, check=True).stdout, 480, 270)
    numbers = [frame_number(frame) for frame in frames]
    assert (len(frames), numbers[:4], sorted(numbers)) == (60, [0, 1, 2, 3], numbers)
    assert_bars(frames[-1])


@pytest.mark.parametrize(
    ("node", "pixel_format", "conversion", "size"),
    [
        (0, "yuyv422", HD_YUV, (1920, 1080)),
        (0, "uyvy422", HD_YUV, (1920, 1080)),
        (0, "nv12", HD_YUV, (1920, 1080)),
        (0, "rgb24", LIMITED_RGB, (1920, 1080)),
        (0, "bgr24", LIMITED_RGB, (1920, 1080)),
        (1, "yuyv422", "null", (640, 480)),
        (1, "mjpeg", "null", (640, 480)),
    ],
)
def test_the_bars_have_their_colours_after_ffmpegs_conversion(
    cards, node, pixel_format, conversion, size
):
    source = ["-f", "v4l2", "-input_format", pixel_format, "-i", f"/dev/video{node}"]
    line = [need("ffmpeg"), *source, "-frames:v", 3, "-vf", conversion, *RAW_RGB]
    frames = frames_of(cards.run(line, text=False).stdout, *size)
    assert [frame_number(frame) for frame in frames] == [0, 1, 2]
    assert_bars(frames[2])
