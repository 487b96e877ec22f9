"""Our frames through ffmpeg's conversion, and ffmpeg's frames through ours."""

import subprocess

import numpy as np
import pytest

from support.ffmpeg_formats import FFMPEG_NAMES, SWAPPED_CHROMA
from support.painting import bars_in, layout_of, painted, seen, tolerance_of
from support.pictures import assert_bars, frame_number
from support.tools import need
from v4l2kit.abi import Quantization, YcbcrEncoding
from v4l2kit.pixels._unpack import to_rgb

WIDTH, HEIGHT = 256, 80
NUMBER = 0x9E3779B9
EXACT = "flags=accurate_rnd+full_chroma_int"


def ffmpeg(data, source, filters, target="rgb24"):
    command = [need("ffmpeg"), "-v", "warning", *source, "-i", "-", "-vf", filters]
    command += ["-f", "rawvideo", "-pix_fmt", target, "-"]
    result = subprocess.run(command, input=data, capture_output=True, check=True)
    return result.stdout, result.stderr.decode()


def raw(name):
    return ["-f", "rawvideo", "-pixel_format", name, "-video_size", f"{WIDTH}x{HEIGHT}"]


def decoded(layout, filters):
    data = b"".join(painted(layout, number=NUMBER))
    rgb, _ = ffmpeg(data, raw(FFMPEG_NAMES[layout.fourcc]), filters)
    return np.frombuffer(rgb, np.uint8).reshape(HEIGHT, WIDTH, 3)


@pytest.mark.parametrize("fourcc", FFMPEG_NAMES)
def test_ffmpeg_sees_the_bars_and_the_number(fourcc):
    swap = "shuffleplanes=0:2:1," * (fourcc in SWAPPED_CHROMA)
    rgb = decoded(layout_of(fourcc, WIDTH, HEIGHT), f"{swap}scale={EXACT}")
    assert_bars(rgb, tolerance_of(fourcc), bars_in(fourcc))
    assert frame_number(rgb) == NUMBER


@pytest.mark.parametrize("quantization", [Quantization.LIM_RANGE, Quantization.FULL_RANGE])
@pytest.mark.parametrize("encoding", ["BT601", "BT709", "BT2020", "SMPTE240M"])
def test_ffmpeg_agrees_on_each_matrix_and_range(encoding, quantization):
    layout = layout_of(
        "YM24", WIDTH, HEIGHT, ycbcr_enc=YcbcrEncoding[encoding], quantization=quantization
    )
    span = "pc" if quantization == Quantization.FULL_RANGE else "tv"
    rgb = decoded(layout, f"scale=in_color_matrix={encoding.lower()}:in_range={span}:{EXACT}")
    assert_bars(rgb, 2)


@pytest.mark.parametrize("fourcc", ["YUYV", "NV21", "YU12", "411P", "P010", "BGR3", "RGB6"])
def test_a_smooth_picture_that_ffmpeg_packed_reads_back(fourcc):
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    picture = np.dstack((x, 3 * y, 255 - x // 2 - y)).astype(np.uint8)
    data, _ = ffmpeg(picture.tobytes(), raw("rgb24"), f"scale={EXACT}", FFMPEG_NAMES[fourcc])
    error = to_rgb([data], layout_of(fourcc, WIDTH, HEIGHT)).astype(int) - picture
    assert np.abs(error).max() <= 5


@pytest.mark.parametrize("size", [(640, 480), (1920, 1080), (333, 211)])
@pytest.mark.parametrize("fourcc", ["MJPG", "JPEG"])
def test_ffmpeg_decodes_our_jpeg_without_complaint(fourcc, size):
    (data,) = painted(layout_of(fourcc, *size), number=NUMBER)
    pixels, messages = ffmpeg(data, ["-f", "mjpeg"], f"scale={EXACT}")
    assert [line for line in messages.splitlines() if "swscaler" not in line] == []
    rgb = np.frombuffer(pixels, np.uint8).reshape(size[1], size[0], 3)
    assert_bars(rgb)
    assert frame_number(rgb) == NUMBER
    assert np.abs(rgb.astype(int) - seen(layout_of("RGB3", *size), number=NUMBER)).mean() < 3
