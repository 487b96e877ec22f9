"""An image, a folder of images or a video as the signal."""

import json
import os
import subprocess

import numpy as np
import pytest
from PIL import Image

from support.pictures import assert_bars
from support.running import run
from support.tools import need, need_module
from v4l2emu import Emulator, ModelError, VirtualClock

RED, GREEN, BLUE = (200, 30, 30), (30, 200, 30), (30, 30, 200)
CAMERA = {
    "version": 1,
    "card": "Camera",
    "formats": [
        {"fourcc": name, "sizes": ["64x48"], "rates": [10]} for name in ("YUYV", "RGB3", "MJPG")
    ],
    "controls": ["hflip"],
}


def image(path, colour):
    path.parent.mkdir(exist_ok=True)
    Image.new("RGB", (40, 30), colour).save(path)
    return path


def shown(picture, count, model=CAMERA, fourcc=None):
    with Emulator(model, clock=VirtualClock()) as emulator:
        if picture:
            emulator.set_picture(picture)
        card = emulator.open()
        card.set_format(fourcc)
        with card.capture() as frames:
            return [next(frames).to_rgb() for _ in range(count)]


def assert_colours(frames, colours):
    np.testing.assert_allclose([frame.mean((0, 1)) for frame in frames], colours, atol=4)


@pytest.mark.parametrize("fourcc", ["YUYV", "RGB3", "MJPG"])
def test_an_image_is_shown_in_every_frame(tmp_path, fourcc):
    assert_colours(shown(image(tmp_path / "a.png", RED), 3, fourcc=fourcc), [RED] * 3)


def test_a_folder_is_shown_in_natural_order_round_and_round(tmp_path):
    for name, colour in (("10.png", BLUE), ("2.JPG", GREEN), ("1.png", RED), ("._1.png", GREEN)):
        image(tmp_path / name, colour)
    (tmp_path / "notes.txt").write_text("not an image")
    assert_colours(shown(tmp_path, 7), [RED, GREEN, BLUE] * 2 + [RED])


def test_a_sixteen_bit_image_keeps_its_brightness(tmp_path):
    Image.fromarray(np.full((8, 8), 100 * 257, np.uint16)).save(tmp_path / "deep.png")
    assert_colours(shown(tmp_path / "deep.png", 1), [(100, 100, 100)])


def test_controls_change_an_own_picture_and_the_test_card_comes_back(tmp_path):
    halves = np.array([[RED] * 20 + [BLUE] * 20] * 30, np.uint8)
    Image.fromarray(halves).save(tmp_path / "halves.png")
    with Emulator(CAMERA, clock=VirtualClock()) as emulator:
        emulator.set_picture(tmp_path / "halves.png")
        card = emulator.open()
        with card.capture() as frames:
            left = [next(frames).to_rgb()[:, :20]]
            card.set_control("horizontal_flip", True)
            left.append(next(frames).to_rgb()[:, :20])
            card.set_control("horizontal_flip", False)
            emulator.set_picture(None)
            assert_bars(next(frames).to_rgb())
    assert_colours(left, [RED, BLUE])


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "h264", "y4m"])
@pytest.mark.parametrize("fourcc", ["YUYV", "RGB3"])
def test_a_video_plays_at_its_own_speed_round_and_round(tmp_path, suffix, fourcc):
    need_module("av")
    for number, colour in enumerate((RED, GREEN, BLUE)):
        image(tmp_path / f"{number}.png", colour)
    video = tmp_path / f"clip.{suffix}"
    encode = ["-v", "error", "-r", "5", "-i", tmp_path / "%d.png", "-pix_fmt", "yuv420p", video]
    subprocess.run([need("ffmpeg"), *encode], check=True)
    twice = [RED, RED, GREEN, GREEN, BLUE, BLUE]
    assert_colours(shown(video, 14, fourcc=fourcc), [*twice, *twice, RED, RED])


@pytest.mark.parametrize("size", ["64x48", "40x30"], ids=["as it is", "scaled"])
@pytest.mark.parametrize(
    ("pixels", "matrix", "range"),
    [
        ("yuv420p", "bt709", "tv"),
        ("yuv420p", "smpte170m", "pc"),
        ("yuv422p", "smpte240m", "tv"),
        ("yuv444p", "bt709", "pc"),
    ],
)
def test_a_video_is_read_with_its_own_matrix_and_range(tmp_path, size, pixels, matrix, range):
    need_module("av")
    video = tmp_path / "clip.mkv"
    scale = f"scale={size}:out_color_matrix={matrix}:out_range={range},format={pixels}"
    tags = ["-colorspace", matrix, "-color_range", range, "-c:v", "ffv1"]
    encode = ["-v", "error", "-i", image(tmp_path / "a.png", GREEN), "-vf", scale, *tags, video]
    subprocess.run([need("ffmpeg"), *encode], check=True)
    for fourcc in ("YUYV", "RGB3", "MJPG"):
        assert_colours(shown(video, 2, fourcc=fourcc), [GREEN] * 2)


def test_a_playlist_cannot_reach_other_files(tmp_path):
    need_module("av")
    image(tmp_path / "secret.png", RED)
    (tmp_path / "list.mp4").write_text("ffconcat version 1.0\nfile secret.png\n")
    with pytest.raises(ModelError, match="neither an image nor a video"):
        shown(tmp_path / "list.mp4", 1)


def model_file(folder, picture):
    folder.mkdir(exist_ok=True)
    (folder / "model.json").write_text(json.dumps(CAMERA | {"picture": picture}))
    return folder / "model.json"


def test_a_model_can_name_a_picture_in_its_folder(tmp_path):
    image(tmp_path / "pictures" / "a.png", GREEN)
    assert_colours(shown(None, 1, model_file(tmp_path, "pictures/a.png")), [GREEN])


@pytest.mark.parametrize(
    "name", ["../secret.png", "/etc/passwd", "a/../../secret.png", "..\\s", "C:x"]
)
def test_a_model_cannot_name_a_file_outside_its_folder(tmp_path, name):
    with pytest.raises(ModelError, match=r"\$\.picture: must be a relative path inside"):
        Emulator(model_file(tmp_path / "stranger", name))


@pytest.mark.parametrize(("link", "named"), [("a.png", "a.png"), ("all/a.png", "all")])
def test_a_link_cannot_lead_out_of_the_models_folder(tmp_path, link, named):
    model = model_file(tmp_path / "stranger", named)
    (model.parent / link).parent.mkdir(exist_ok=True)
    (model.parent / link).symlink_to(image(tmp_path / "secret.png", RED))
    with pytest.raises(ModelError, match="outside the model's own folder"):
        Emulator(model)


def test_a_model_that_is_no_file_can_name_none():
    with pytest.raises(ModelError, match="only a model in a file"):
        Emulator(CAMERA | {"picture": "a.png"})


def test_a_picture_that_cannot_be_shown_is_refused_with_the_cause(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "cut.png").write_bytes(image(tmp_path / "a.png", RED).read_bytes()[:60])
    (tmp_path / "null.png").symlink_to(os.devnull)
    causes = {
        "absent.png": "No such file",
        "empty": "holds no images",
        "cut.png": "not a readable image",
        "null.png": "neither a file nor a folder",
    }
    for name, cause in causes.items():
        with pytest.raises(ModelError, match=f"{name}: .*{cause}"):
            shown(tmp_path / name, 1)


def test_an_unmodified_program_sees_the_picture(tmp_path):
    grab = [
        need("ffmpeg"),
        "-f",
        "v4l2",
        "-i",
        "/dev/video1",
        "-frames:v",
        "1",
        tmp_path / "out.png",
    ]
    picture = f"video1={image(tmp_path / 'a=b.png', BLUE)}"
    run(["uvc-webcam", "uvc-webcam"], grab, options=["--picture", picture])
    assert_colours([np.asarray(Image.open(tmp_path / "out.png"))], [BLUE])
