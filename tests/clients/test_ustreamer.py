"""ustreamer, unmodified, under `run`."""

import pytest

from support.clients import HD_BARS_READ_AS_SD, unexpanded, ustreamer, wait_for
from support.pictures import BARS, assert_bars, frame_number

# After a time-out it opens the device again, which would hide a missing event.
PATIENT = "--device-timeout=60"


@pytest.mark.v4l2("hdmi-capture")
def test_with_dv_timings_it_follows_a_change_of_mode(v4l2_runner):
    with ustreamer(v4l2_runner, "--dv-timings", PATIENT) as server:
        assert_bars(server.live_picture(1920, 1080), 6, unexpanded(HD_BARS_READ_AS_SD))
        for mode, size, bars in [
            ("1280x720p50", (1280, 720), HD_BARS_READ_AS_SD),
            ("720x576p50", (720, 576), BARS),
        ]:
            v4l2_runner.set_signal(mode)
            assert_bars(server.live_picture(*size), 6, unexpanded(bars))
            assert v4l2_runner.state().setting == mode
        assert server.log.read_text().count("V4L2_EVENT_SOURCE_CHANGE") == 2


@pytest.mark.v4l2("uvc-webcam")
@pytest.mark.parametrize("method", ["MMAP", "USERPTR"])
def test_it_passes_on_the_jpeg_of_a_webcam(v4l2_runner, method):
    options = "--format=MJPEG", "--resolution=640x360", f"--io-method={method}"
    with ustreamer(v4l2_runner, *options, PATIENT) as server:
        picture = server.live_picture(640, 360)
        assert_bars(picture)
        wait_for(lambda: frame_number(server.live_picture(640, 360)) > frame_number(picture))
