"""linuxpy, unmodified, under `run`."""

import pytest

from support.pictures import assert_bars, frame_number
from support.running import emulator, python_line
from support.tools import need_module
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels._unpack import to_rgb

CAPTURE = """
    import asyncio, sys
    from linuxpy.video import device

    def take(frame):
        sys.stdout.buffer.write(bytes(frame))
        return frame.frame_nb == 2

    async def take_in_asyncio(capture):
        async for frame in capture:
            if take(frame):
                break

    with device.Device.from_id(0) as camera:
        capture = device.VideoCapture(camera, buffer_type=getattr(device, sys.argv[1]))
        capture.set_format(320, 240, "YUYV")
        camera.controls.horizontal_flip.value = True
        with capture:
            if sys.argv[2] == "asyncio":
                asyncio.run(take_in_asyncio(capture))
            else:
                any(map(take, capture))
"""
DESCRIBE = """
    from linuxpy.video.device import iter_video_capture_devices

    for camera in iter_video_capture_devices():
        with camera:
            formats = [each.pixel_format.name for each in camera.info.formats]
            print(camera.filename, camera.info.card, *formats)
"""


@pytest.fixture(scope="module")
def cards():
    need_module("linuxpy")
    with emulator(["uvc-webcam", "hdmi-output", "hdmi-capture"], options=["--unpaced"]) as running:
        yield running


def test_it_finds_the_capture_devices(cards):
    assert sorted(cards.run(python_line(DESCRIBE)).stdout.splitlines()) == [
        "/dev/video0 Emulated USB webcam YUYV MJPEG",
        "/dev/video2 Emulated HDMI capture YUYV UYVY NV12 RGB24 BGR24",
    ]


@pytest.mark.parametrize(
    ("memory", "loop"), [("MemoryMap", "for"), ("MemoryMap", "asyncio"), ("UserPtr", "for")]
)
def test_it_sets_a_format_and_a_control_and_streams(cards, memory, loop):
    raw = cards.run(python_line(CAPTURE, memory, loop), text=False).stdout
    layout, size = FrameLayout("YUYV", 320, 240), 320 * 240 * 2
    frames = [to_rgb([raw[at : at + size]], layout)[:, ::-1] for at in range(0, len(raw), size)]
    assert [frame_number(frame) for frame in frames] == [0, 1, 2]
    assert_bars(frames[2])
