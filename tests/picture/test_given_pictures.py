"""An array, an image, a function or a pipe as the signal, and reading a frame's number."""

import os
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageOps

from support.running import eventually, python_line, run
from support.tools import need, need_module
from v4l2emu import Emulator, Runner, VirtualClock, frame_number

RED = 200, 30, 30
CAMERA = {
    "version": 1,
    "card": "Camera",
    "formats": [{"fourcc": "RGB3", "sizes": ["64x48"], "rates": [10]}],
}
REDS = """
    import sys, v4l2kit

    with v4l2kit.open("/dev/video0").capture() as frames:
        print(*(next(frames).to_rgb()[5, 5, 0] for _ in range(int(sys.argv[1]))))
"""


UNTIL_THE_END = """
    import v4l2kit

    with v4l2kit.open("/dev/video0").capture() as frames:
        seen = 0
        while seen < 20:
            reds = next(frames).to_rgb()[::50, ::50, 0]
            if reds.std() < 1:
                print(reds[0, 0])
                seen += reds[0, 0] > 150
"""


def grey(level):
    return np.full((3, 4), level, np.uint8)


@pytest.fixture
def emulator():
    with Emulator(CAMERA, clock=VirtualClock()) as emulator:
        yield emulator


def colours(emulator, count):
    with emulator.open() as card, card.capture() as frames:
        return [tuple(next(frames).to_rgb()[5, 5]) for _ in range(count)]


@pytest.mark.parametrize(
    ("picture", "colour"),
    [
        (np.full((2, 2, 3), RED, np.uint8), RED),
        (np.full((9, 2, 3), RED[::-1], np.uint8)[::2, :, ::-1], RED),
        (np.full((2, 2, 4), (200, 100, 0, 128), np.uint8), (100, 50, 0)),
        (grey(77), (77, 77, 77)),
        (Image.new("RGB", (5, 5), RED).quantize(), RED),
    ],
)
def test_an_array_or_an_image_is_shown(emulator, picture, colour):
    emulator.set_picture(picture)
    assert colours(emulator, 2) == [colour] * 2


def test_an_array_is_copied_when_it_is_set(emulator):
    emulator.set_picture(picture := grey(77))
    picture[:] = 0
    assert colours(emulator, 1) == [(77, 77, 77)]


@pytest.mark.parametrize(
    ("picture", "cause"),
    [
        (np.zeros((2, 2, 3)), r"not \(2, 2, 3\) of float64"),
        (np.zeros((2, 2, 2), np.uint8), "3 or 4 channels"),
        (np.zeros((0, 2, 3), np.uint8), "from 1 to"),
        ([[0]], "not list"),
    ],
)
def test_what_is_no_picture_is_refused(emulator, picture, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        emulator.set_picture(picture)


def test_a_function_gets_the_number_of_each_frame_in_its_stream(emulator):
    emulator.set_picture(lambda number: grey(10 * number))
    for _ in range(2):
        assert [red for red, _, _ in colours(emulator, 3)] == [0, 10, 20]


def test_a_function_that_raises_is_logged_once_and_goes_on(emulator, caplog):
    emulator.set_picture(lambda number: grey(100 // (number // 2)))
    assert colours(emulator, 3)[2] == (100, 100, 100)
    assert [record.exc_info[0] for record in caplog.records] == [ZeroDivisionError]


def test_an_emulator_in_another_process_shows_them_too():
    with Runner(CAMERA, paced=False) as runner:
        runner.set_picture(grey(77))
        assert runner.run(python_line(REDS, 2)).stdout == "77 77\n"
        runner.set_picture(lambda number: Image.new("L", (3, 3), 10 * number))
        assert runner.run(python_line(REDS, 3)).stdout == "0 10 20\n"


def clip(format, levels, rate=10):
    """Frames of these greys."""
    need_module("av")
    line = f"-v error -f rawvideo -pix_fmt rgb24 -s 16x16 -r {rate} -i - {format} -"
    raw = b"".join(bytes([level]) * 768 for level in levels)
    done = subprocess.run([need("ffmpeg"), *line.split()], input=raw, capture_output=True)
    return done.stdout


def steps(reds):
    """The greys that were shown, to the nearest 20, each once."""
    return [*dict.fromkeys(20 * round(int(red) / 20) for red in reds)]


@pytest.mark.parametrize(
    "format",
    ["-f nut -c:v rawvideo", "-f yuv4mpegpipe -pix_fmt yuv420p", "-f image2pipe -c:v ppm"],
)
def test_standard_input_is_played_and_its_last_picture_stays(format):
    data, options = clip(format, [40, 100, 160], rate=5), ["--picture=-", "--unpaced"]
    done = run("uvc-webcam", python_line(UNTIL_THE_END), options=options, input=data, text=False)
    assert steps(done.stdout.split())[-3:] == [40, 100, 160]


def test_a_pipe_plays_at_its_own_speed_and_takes_another_writer(emulator, tmp_path):
    first, second = (clip("-f nut -c:v rawvideo", each, 5) for each in ([40, 100, 160], [220]))
    os.mkfifo(pipe := tmp_path / "pipe")
    emulator.set_picture(pipe)
    pipe.write_bytes(first)
    feed = emulator._host._machine.nodes[0].picture._feed
    with emulator.open().capture(buffers=2) as frames:
        reds = [next(frames).to_rgb()[5, 5, 0]]
        eventually(lambda: feed._frames.qsize() >= 1 and not feed._has_data)
        reds += [next(frames).to_rgb()[5, 5, 0] for _ in range(7)]
        assert reds == [40, 40, 100, 100, 160, 160, 160, 160]
        pipe.write_bytes(second)
        eventually(lambda: next(frames).to_rgb()[5, 5, 0] == 220)


def test_a_pipe_without_a_video_is_named_in_a_warning():
    need_module("av")
    done = run("uvc-webcam", python_line(REDS, 30), options=["--picture=-"], input="no video\n")
    assert "-: what arrived is no video" in done.stderr


def test_the_number_is_read_from_every_kind_of_picture():
    with Emulator("uvc-webcam", clock=VirtualClock()) as emulator:
        card = emulator.open()
        card.set_format("MJPG")
        with card.capture(buffers=2) as frames:
            emulator.clock.advance(1000)
            frame = [next(frames).copy() for _ in range(3)][-1]
    image, rgb = frame.to_image(), frame.to_rgb()
    kinds = [frame, bytes(frame), image, rgb, rgb[..., ::-1], np.asarray(image.convert("L"))]
    kinds += [image.resize((100, 80)), ImageOps.mirror(image), image.convert("RGBA")]
    assert frame.sequence > 29_000
    assert [*map(frame_number, kinds)] == [frame.sequence] * len(kinds)

    noise = np.random.default_rng(0).integers(0, 256, rgb.shape, np.uint8)
    for spoilt in rgb[::-1], rgb[:240], rgb * 0, noise:
        with pytest.raises(ValueError, match="shows no frame number"):
            frame_number(spoilt)
    for other, cause in (None, "not NoneType"), (b"text", "not a whole JPEG"), (rgb / 1, "float64"):
        with pytest.raises(ValueError, match=cause):
            frame_number(other)
