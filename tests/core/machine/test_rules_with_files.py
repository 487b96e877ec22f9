"""Rules that deliver a user's own bytes or picture."""

import io
import json
import subprocess

import pytest
from PIL import Image

from support.bench import model
from support.tools import need
from v4l2emu import Emulator, ModelError, VirtualClock
from v4l2kit.abi import BufFlag


def camera(fourcc, **keys):
    return model(formats=[{"fourcc": fourcc, "sizes": ["64x48"]}], **keys)


def frames(card, scenario, count):
    with (
        Emulator(card, scenario=scenario, clock=VirtualClock()) as emulator,
        emulator.open().capture() as stream,
    ):
        return [next(stream).copy() for _ in range(count)]


def delivered(tmp_path, fourcc, data, count):
    (tmp_path / "frames.bin").write_bytes(data)
    scenario = {"version": 1, "rules": [{"do": {"bytes": "frames.bin"}}]}
    (tmp_path / "scenario.json").write_text(json.dumps(scenario))
    return frames(camera(fourcc), tmp_path / "scenario.json", count)


def jpeg(colour):
    file = io.BytesIO()
    # The comment looks like the end of one image and the start of another, as a thumbnail does.
    Image.new("RGB", (16, 16), colour).save(file, "JPEG", comment=b"\xff\xd9\xff\xd8")
    return file.getvalue()


def test_jpegs_come_untouched_with_their_padding_round_and_round(tmp_path):
    images = [jpeg("red") + bytes(7), jpeg("blue"), jpeg("white")[:-20]]
    found = delivered(tmp_path, "MJPG", b"".join(images), 4)
    assert [bytes(frame) for frame in found] == [*images, images[0]]


def test_raw_frames_are_cut_at_sizeimage_and_the_last_may_be_short(tmp_path):
    parts = [bytes([1]) * 3072, bytes([2]) * 3072, bytes([3]) * 100]
    assert [bytes(frame) for frame in delivered(tmp_path, "GREY", b"".join(parts), 3)] == parts


def test_a_frame_that_is_too_large_is_cut_and_flagged(tmp_path):
    [frame] = delivered(tmp_path, "MJPG", b"no JPEG at all " * 10_000, 1)
    assert frame.damaged and len(bytes(frame)) == frame.format.sizeimage


@pytest.mark.parametrize(
    ("fourcc", "codec"),
    [("H264", "libx264 -x264-params slices=2 -f h264"), ("HEVC", "libx265 -f hevc")],
)
def test_a_video_stream_is_cut_into_pictures_with_their_key_flags(tmp_path, fourcc, codec):
    line = (
        f"-v error -f lavfi -i testsrc=64x48 -frames:v 6 -g 3 -bf 0 -pix_fmt yuv420p -c:v {codec} -"
    )
    data = subprocess.run([need("ffmpeg"), *line.split()], capture_output=True, check=True).stdout
    found = delivered(tmp_path, fourcc, data, 6)
    assert b"".join(map(bytes, found)) == data
    assert [BufFlag.KEYFRAME in frame.flags for frame in found] == [True, False, False] * 2


def test_some_frames_show_a_picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.new("RGB", (8, 8), (0, 255, 0)).save("green.png")
    rule = {"when": {"frame": 1}, "do": {"picture": "green.png"}}
    corners = [tuple(frame.to_rgb()[0, 0]) for frame in frames(camera("RGB3"), rule, 3)]
    assert corners == [(255, 255, 255), (0, 255, 0), (255, 255, 255)]


def test_segments_are_stripped_from_a_jpeg():
    [whole] = frames(camera("MJPG"), {"do": {"jitter": 0.001}}, 1)
    [frame] = frames(camera("MJPG"), {"do": {"strip": ["DHT", "EOI"]}}, 1)
    assert b"\xff\xc4" in bytes(whole) and b"\xff\xc4" not in bytes(frame)
    assert bytes(frame)[-100:] == bytes(whole)[-102:-2]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("../outside", "leads outside"),
        ("link", "leads outside"),
        ("absent", "No such file"),
        ("empty", "from 1 byte"),
        (".", "leads outside"),
    ],
)
@pytest.mark.parametrize("key", ["rules", "quirks"])
def test_a_file_names_only_good_files_beside_it(tmp_path, name, cause, key):
    (folder := tmp_path / "own").mkdir()
    (tmp_path / "outside").write_text("secret")
    (folder / "link").symlink_to(tmp_path / "outside")
    (folder / "empty").touch()
    rules = {key: [{"do": {"bytes": name}}]}
    (file := folder / "it.json").write_text(
        json.dumps({"version": 1} | rules if key == "rules" else camera("GREY", **rules))
    )
    with pytest.raises(ModelError, match=rf"\$\.{key}\[0\]\.do\.bytes: .*{cause}"):
        Emulator(camera("GREY"), scenario=file) if key == "rules" else Emulator(file)
