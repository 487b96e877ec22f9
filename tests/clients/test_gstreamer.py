"""GStreamer, unmodified, under `run`."""

import json
import subprocess

import pytest

from support.clients import decoded, frames_of
from support.pictures import assert_bars, frame_number
from support.running import emulator
from support.tools import need

HD = 1920, 1080
MODELS = "hdmi-capture uvc-webcam hdmi-mplane analog-grabber jpeg-encoder hdmi-output hdmi-capture"
HDMI, WEBCAM, MPLANE, ANALOG, _, _, OUTPUT, LOOPED = (f"device=/dev/video{n}" for n in range(8))
TO_RGB = "videoconvert ! video/x-raw,format=RGB ! fdsink"
# videoconvert rounds down at each step: its white is 253.
ROUNDING = 6


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("gstreamer")


@pytest.fixture(scope="module")
def launch(folder):
    """Runs a pipeline and returns its standard output."""
    program = need("gst-launch-1.0")
    options = ["--unpaced", "--loop=video6=video7", f"--trace={folder / 'trace'}"]
    # The registry remembers the encoders, so the user's own is left alone.
    registry = {"GST_REGISTRY": str(folder / "registry")}
    with emulator(MODELS.split(), options=options) as cards:
        yield (
            lambda line: cards.run([program, "-q", *line.split()], env=registry, text=False).stdout
        )


@pytest.fixture
def new_calls(launch, folder):
    """Gives the successful calls since the test began."""
    start = (folder / "trace").stat().st_size

    def read():
        lines = map(json.loads, (folder / "trace").read_bytes()[start:].splitlines())
        return [line for line in lines if "call" in line and "errno" not in line]

    return read


def assert_first_three(frames):
    assert [frame_number(frame) for frame in frames] == [0, 1, 2]
    assert_bars(frames[2], ROUNDING)


@pytest.mark.parametrize("device", [HDMI, MPLANE])
@pytest.mark.parametrize(
    ("mode", "memory", "exports"),
    [("mmap", "MMAP", False), ("userptr", "USERPTR", False), ("dmabuf", "MMAP", True)],
)
def test_v4l2src_streams_in_the_mode_that_it_is_told(
    launch, new_calls, device, mode, memory, exports
):
    raw = launch(
        f"v4l2src {device} io-mode={mode} num-buffers=3 ! video/x-raw,format=NV12 ! {TO_RGB}"
    )
    assert_first_three(frames_of(raw, *HD))
    calls = new_calls()
    assert {call["answer"]["memory"] for call in calls if call["call"] == "DQBUF"} == {memory}
    assert any(call["call"] == "EXPBUF" for call in calls) == exports


@pytest.mark.parametrize(
    ("source", "caps", "size"),
    [
        (HDMI, "video/x-raw,format=YUY2", HD),
        (f"{HDMI} io-mode=rw", "video/x-raw,format=UYVY", HD),
        (WEBCAM, "video/x-raw,width=320,height=240", (320, 240)),
        (WEBCAM, "image/jpeg,width=1280,height=720 ! jpegdec", (1280, 720)),
        (ANALOG, "video/x-raw,format=YUY2", (720, 576)),
    ],
)
def test_v4l2src_gets_the_colours_right_without_being_told(launch, source, caps, size):
    raw = launch(f"v4l2src {source} num-buffers=3 ! {caps} ! {TO_RGB}")
    assert_first_three(frames_of(raw, *size))


@pytest.mark.parametrize(("taking", "sending"), [("mmap", "mmap"), ("dmabuf", "dmabuf-import")])
def test_what_v4l2sink_sends_arrives_at_a_looped_input(launch, taking, sending):
    # The input keeps its last picture, which may be that of an earlier test.
    launch(f"videotestsrc pattern=red num-buffers=2 ! v4l2sink {OUTPUT}")
    launch(
        f"v4l2src {HDMI} io-mode={taking} num-buffers=5 ! video/x-raw,format=YUY2 "
        f"! v4l2sink {OUTPUT} io-mode={sending} sync=false"
    )
    raw = launch(f"v4l2src {LOOPED} num-buffers=2 ! video/x-raw,format=UYVY ! {TO_RGB}")
    frames = frames_of(raw, *HD)
    assert [frame_number(frame) for frame in frames] == [4, 4]
    assert_bars(frames[0], ROUNDING)


@pytest.mark.parametrize(("taking", "sending"), [("mmap", "mmap"), ("dmabuf", "dmabuf-import")])
def test_the_jpeg_encoder_is_found_and_encodes(launch, tmp_path, taking, sending):
    launch(
        f"v4l2src {HDMI} io-mode={taking} num-buffers=3 ! v4l2jpegenc output-io-mode={sending} "
        f"! multifilesink location={tmp_path}/%d.jpg"
    )
    assert_first_three([decoded(path.read_bytes()) for path in sorted(tmp_path.iterdir())])


def test_the_h264_encoder_is_found_and_encodes(launch):
    video = launch(f"v4l2src {HDMI} num-buffers=3 ! v4l2h264enc ! fdsink")
    decode = [need("ffmpeg"), "-f", "h264", "-i", "-", "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    raw = subprocess.run(decode, input=video, capture_output=True, check=True).stdout
    assert_first_three(frames_of(raw, *HD))
