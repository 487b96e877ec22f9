"""Each bundled scenario gives its reported symptom in a real client, and only with the fault."""

import errno
import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest

import v4l2emu
from support.clients import frames_of, ustreamer, wait_for
from support.pictures import BARS, assert_bars, bar_colours, frame_number
from support.running import python_line
from support.tools import need, need_module
from v4l2emu.model.scenario import bundled_scenarios

SMALL = 320, 180


def scenario(name, model):
    return pytest.mark.v4l2(model, scenario=name, paced=False)


def ffmpeg_line(count, *options, matrix="auto"):
    source = ["-v", "repeat+warning", "-f", "v4l2", *options, "-i", "/dev/video0"]
    scale = "scale={}:{}:in_color_matrix={}:flags=area+accurate_rnd".format(*SMALL, matrix)
    target = ["-vf", scale, "-fps_mode", "passthrough", "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    return [need("ffmpeg"), "-nostdin", *source, "-frames:v", str(count), *target]


def ffmpeg(card, count, *options, **keywords):
    """The frames that ffmpeg gets, and its complaints."""
    done = card.run(ffmpeg_line(count, *options, **keywords), text=False)
    return frames_of(done.stdout, *SMALL), done.stderr.decode()


def numbers(frames):
    return [frame_number(frame) for frame in frames]


def v4l2_ctl(card, *words):
    done = card.run([need("v4l2-ctl"), *words])
    return " ".join((done.stdout + done.stderr).split())


def failures(card, call):
    return [each.errno for each in card.trace if each.call == call and each.errno]


def test_every_bundled_scenario_has_a_test_here_or_among_the_causes():
    tests = [
        *globals().values(),
        *runpy.run_path(str(Path(__file__).with_name("test_causes.py"))).values(),
    ]
    marks = [mark for test in tests for mark in getattr(test, "pytestmark", ())]
    named = [mark.kwargs["scenario"] for mark in marks if mark.name == "v4l2"]
    assert {name for name in named if isinstance(name, str)} == set(bundled_scenarios())


@scenario("cable-pulled", "hdmi-capture")
def test_cable_pulled_hangs_ffmpeg_until_the_old_mode_is_back(v4l2_runner, tmp_path):
    with (tmp_path / "raw").open("wb") as raw:
        process = v4l2_runner.start(ffmpeg_line(35), stdout=raw)
    wait_for(lambda: v4l2_runner.state().signal == "1280x720p50")
    # An unpaced card that had a frame to give would answer the very next try with it.
    tries = len(failures(v4l2_runner, "DQBUF"))
    wait_for(lambda: process.poll() is not None or len(failures(v4l2_runner, "DQBUF")) > tries + 3)
    taken = [call.errno for call in v4l2_runner.trace if call.call == "DQBUF"]
    assert (process.poll(), taken.count(0), set(taken)) == (None, 30, {0, errno.EAGAIN})

    v4l2_runner.set_signal("1920x1080p60")
    assert process.wait(60) == 0
    assert numbers(frames_of((tmp_path / "raw").read_bytes(), *SMALL)) == [*range(35)]


@pytest.mark.v4l2("hdmi-capture", scenario="cable-pulled")
def test_cable_pulled_does_not_stop_ustreamer_which_watches_the_source(v4l2_runner):
    with ustreamer(v4l2_runner, "--dv-timings") as server:
        picture = server.live_picture(1280, 720)
        wait_for(lambda: frame_number(server.live_picture(1280, 720)) != frame_number(picture))


@scenario("no-lock", "hdmi-capture")
def test_no_lock_freezes_capture_at_640x480(v4l2_runner):
    stream = "--stream-mmap", "--stream-poll", "--stream-no-query", "--stream-count=3"
    assert "No locks available" in v4l2_ctl(v4l2_runner, "--query-dv-timings")
    assert "Width/Height : 640/480" in v4l2_ctl(v4l2_runner, "-v", "width=1920,height=1080", "-V")
    assert v4l2_ctl(v4l2_runner, *stream) == "select timeout"

    v4l2_runner.set_signal("1920x1080p60")
    assert "Width/Height : 1920/1080" in v4l2_ctl(v4l2_runner, "--set-dv-bt-timings=query", "-V")
    assert v4l2_ctl(v4l2_runner, *stream) == "<<<"


@pytest.mark.v4l2("hdmi-capture", scenario="out-of-range")
def test_out_of_range_gives_ustreamer_a_black_picture_and_no_hint(v4l2_runner):
    with ustreamer(v4l2_runner, "--dv-timings") as server:
        server.wait_to_log("Capturing stopped")
        live, picture = server.snapshot()
        assert (live, np.median(picture) < 8) == (False, True)
        assert set(failures(v4l2_runner, "QUERY_DV_TIMINGS")) == {errno.ERANGE}
        assert "range" not in server.log.read_text()

        v4l2_runner.set_signal("720x576p50")
        assert bar_colours(server.live_picture(720, 576))[0].min() > 200


@scenario("mplane-only", "uvc-webcam")
def test_mplane_only_is_not_a_capture_device_to_ffmpeg(v4l2_runner):
    frames, complaints = ffmpeg(v4l2_runner, 3)
    assert (len(frames), "Not a video capture device" in complaints) == (0, True)
    assert "<<<" in v4l2_ctl(v4l2_runner, "--stream-mmap", "--stream-count=3")

    with v4l2emu.Runner("uvc-webcam", paced=False) as healthy:
        assert numbers(ffmpeg(healthy, 3)[0]) == [0, 1, 2]


@scenario("no-input-ioctls", "uvc-webcam")
def test_no_input_ioctls_stops_ffmpeg_at_open(v4l2_runner):
    for options, call in [((), "G_INPUT"), (("-channel", "0"), "S_INPUT")]:
        frames, complaints = ffmpeg(v4l2_runner, 3, *options)
        assert (len(frames), f"(VIDIOC_{call}): Inappropriate ioctl" in complaints) == (0, True)

    v4l2_runner.clear_faults()
    assert numbers(ffmpeg(v4l2_runner, 3)[0]) == [0, 1, 2]


def probe_rate(card, asked):
    """The rate that ffprobe states, the rate of the frames' timestamps, and its complaints."""
    entries = "-show_entries", "stream=r_frame_rate:packet=pts_time", "-of", "csv=p=0"
    source = "-f", "v4l2", "-framerate", str(asked), "-read_intervals", "%+#4", "/dev/video0"
    done = card.run([need("ffprobe"), "-v", "warning", *entries, *source])
    *times, stated = done.stdout.split()
    (actual,) = {round(1 / (float(b) - float(a))) for a, b in itertools.pairwise(times)}
    return stated, actual, done.stderr


@scenario("no-parm", "uvc-webcam")
def test_no_parm_leaves_ffmpeg_to_guess_the_frame_rate(v4l2_runner):
    _, actual, complaints = probe_rate(v4l2_runner, 15)
    assert (actual, "Time per frame unknown" in complaints) == (30, True)

    v4l2_runner.clear_faults()
    _, actual, complaints = probe_rate(v4l2_runner, 15)
    assert (actual, "Time per frame unknown" in complaints) == (15, False)


@scenario("parm-ignored", "uvc-webcam")
def test_parm_ignored_makes_ffmpeg_believe_in_a_rate_that_the_frames_lack(v4l2_runner):
    assert probe_rate(v4l2_runner, 15)[:2] == ("15/1", 30)
    shown = v4l2_ctl(v4l2_runner, "--set-parm=15", "--get-parm")
    assert "Frame rate set to 15.000" in shown and "Frames per second: 30.000" in shown

    v4l2_runner.clear_faults()
    assert probe_rate(v4l2_runner, 15)[:2] == ("15/1", 15)


@scenario("wrong-standard", "analog-grabber")
def test_wrong_standard_gives_ffmpeg_a_black_and_white_picture_and_no_error(v4l2_runner):
    frames, complaints = ffmpeg(v4l2_runner, 3)
    assert (len(frames), failures(v4l2_runner, "DQBUF")) == (3, []), complaints
    assert np.ptp(frames, axis=3).max() <= 4 and np.ptp(frames) > 200

    v4l2_ctl(v4l2_runner, "--set-standard=PAL")
    assert_bars(ffmpeg(v4l2_runner, 1)[0][0])


@scenario("phantom-formats", "hdmi-capture")
def test_phantom_formats_distorts_the_colours_of_the_format_that_ffmpeg_prefers(v4l2_runner):
    (frame,), _ = ffmpeg(v4l2_runner, 1, matrix="bt709")
    assert v4l2_runner.state().fourcc == "YU12"
    assert np.abs(bar_colours(frame) - BARS).max() > 100
    assert_bars(ffmpeg(v4l2_runner, 1, "-input_format", "nv12", matrix="bt709")[0][0])

    v4l2_runner.clear_faults()
    assert_bars(ffmpeg(v4l2_runner, 1, matrix="bt709")[0][0])


READ_A_THOUSAND = """
    import cv2

    camera = cv2.VideoCapture(0, cv2.CAP_V4L2)
    print(sum(camera.grab() for _ in range(1000)), camera.isOpened())
"""


@scenario("unplugged", "uvc-webcam")
def test_unplugged_makes_a_loop_on_opencv_spin(v4l2_runner):
    """`while camera.isOpened()` never ends, and no read waits: that would take 10 s each."""
    need_module("cv2")
    # OpenCV throws the first frame away.
    assert v4l2_runner.run(python_line(READ_A_THOUSAND)).stdout == "29 True\n"
    assert failures(v4l2_runner, "DQBUF").count(errno.ENODEV) >= 1000 - 29

    v4l2_runner.replug()
    assert v4l2_runner.run(python_line(READ_A_THOUSAND)).stdout == "1000 True\n"


@scenario("flaky-dqbuf", "uvc-webcam")
def test_flaky_dqbuf_stops_ffmpeg_at_the_first_error(v4l2_runner):
    frames, complaints = ffmpeg(v4l2_runner, 100)
    assert 0 < len(frames) < 100 and "(VIDIOC_DQBUF): Input/output error" in complaints
    assert failures(v4l2_runner, "DQBUF") == [errno.EIO]

    v4l2_runner.clear_faults()
    assert numbers(ffmpeg(v4l2_runner, 100)[0]) == [*range(100)]


@scenario("short-frames", "uvc-webcam")
def test_short_frames_are_rejected_by_ffmpeg(v4l2_runner):
    frames, complaints = ffmpeg(v4l2_runner, 18)
    assert sorted({*range(20)} - {*numbers(frames)}) == [5, 15]
    assert "contains 460800 bytes, but 614400 were expected" in complaints

    v4l2_runner.clear_faults()
    assert numbers(ffmpeg(v4l2_runner, 18)[0]) == [*range(18)]


@scenario("cut-jpeg", "uvc-webcam")
def test_cut_jpeg_makes_ffmpeg_warn_and_lose_the_foot_of_the_picture(v4l2_runner):
    damaged, complaints = ffmpeg(v4l2_runner, 10, "-input_format", "mjpeg")
    assert "EOI missing" in complaints

    v4l2_runner.clear_faults()
    whole, complaints = ffmpeg(v4l2_runner, 10, "-input_format", "mjpeg")
    assert "EOI missing" not in complaints
    assert np.flatnonzero((damaged != whole).any(axis=(1, 2, 3))).tolist() == [4, 9]
    assert_bars(damaged[4])
