"""The scenarios that have a cause: a real client shows the symptom, and then the cure works.

The fault stays in force throughout.
"""

import grp
import itertools
import json
import subprocess

import numpy as np
import pytest

from support.clients import ustreamer, wait_for
from support.pictures import BARS, assert_bars, bar_colours
from support.running import python_line, run
from support.tools import need, need_module

STREAM = "--stream-mmap", "--stream-count=3"


def scenario(name, *models, paced=False):
    return pytest.mark.v4l2(*models or ["uvc-webcam"], scenario=name, paced=paced)


def said(runner, tool, *words, **keywords):
    done = runner.run([need(tool), *words], **keywords)
    return " ".join((done.stdout + done.stderr).split())


def opencv(runner, source, *arguments):
    need_module("cv2")
    done = runner.run(python_line(source, *arguments))
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@scenario("usb-bandwidth", "uvc-webcam", "uvc-webcam", paced=True)
def test_the_second_camera_on_a_bus_starts_only_with_less_data_or_alone(v4l2_runner):
    second = "--device=/dev/video1", "--format=YUYV", "--resolution=640x480"
    with ustreamer(v4l2_runner, "--format=YUYV") as first:
        first.live_picture(640, 480)
        with ustreamer(v4l2_runner, *second) as server:
            server.wait_to_log("No space left on device")
            assert not server.snapshot()[0]
        for cure, size in (("--format=MJPEG", (640, 480)), ("--resolution=320x240", (320, 240))):
            with ustreamer(v4l2_runner, *second, cure) as server:
                server.live_picture(*size)
    with ustreamer(v4l2_runner, *second) as server:
        server.live_picture(640, 480)


TRUE_RATE = """
    import cv2

    camera, times = cv2.VideoCapture(0, cv2.CAP_V4L2), []
    while len(times) < 4 and camera.grab():
        times.append(camera.get(cv2.CAP_PROP_POS_MSEC))
    print(camera.get(cv2.CAP_PROP_FPS), round(1000 / (times[3] - times[2]), 1))
"""


@scenario("dim-room")
def test_in_a_dim_room_opencv_is_slow_until_the_exposure_is_short(v4l2_runner):
    def rates(controls):
        for control in controls.split():
            assert said(v4l2_runner, "v4l2-ctl", "-c", control) == ""
        return opencv(v4l2_runner, TRUE_RATE)

    assert rates("") == ["30.0", "7.5"]
    assert rates("auto_exposure=1 exposure_time_absolute=1300") == ["30.0", "7.5"]
    assert rates("exposure_time_absolute=100") == ["30.0", "30.0"]
    assert rates("auto_exposure=3 exposure_dynamic_framerate=0") == ["30.0", "30.0"]


@scenario("slow-start", paced=True)
def test_a_slow_start_makes_ustreamer_restart_until_its_time_out_is_longer(v4l2_runner):
    def count(call):
        return sum(each.call == call and not each.errno for each in v4l2_runner.trace)

    with ustreamer(v4l2_runner, "--device-timeout=1") as server:
        wait_for(lambda: count("STREAMON") >= 4)
        assert "select()" in server.log.read_text() and count("DQBUF") == 0
    with ustreamer(v4l2_runner, "--device-timeout=10") as server:
        server.live_picture(640, 480)


SNAPSHOT = """
    import sys, cv2, numpy

    camera = cv2.VideoCapture(0, cv2.CAP_V4L2)
    camera.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter_fourcc(*"YUYV"))
    camera.set(cv2.CAP_PROP_FRAME_WIDTH, int(sys.argv[1]))
    camera.set(cv2.CAP_PROP_FRAME_HEIGHT, 300)
    numpy.save(sys.argv[2], camera.read()[1][..., ::-1])
"""


@scenario("padded-lines")
def test_padded_lines_skew_opencv_but_not_at_320_and_not_in_gstreamer(v4l2_runner, tmp_path):
    def picture(width):
        opencv(v4l2_runner, SNAPSHOT, width, tmp_path / "frame.npy")
        return np.load(tmp_path / "frame.npy")

    column = picture(300)[:100, 150]
    assert len(np.unique(column // 64, axis=0)) > 4
    assert_bars(picture(320))

    source = "v4l2src num-buffers=1 ! video/x-raw,format=YUY2,width=300,height=300"
    sink = f"videoconvert ! video/x-raw,format=RGB ! filesink location={tmp_path}/rgb"
    said(v4l2_runner, "gst-launch-1.0", *f"{source} ! {sink}".split())
    frame = np.fromfile(tmp_path / "rgb", np.uint8).reshape(300, 300, 3)
    assert np.abs(bar_colours(frame) - BARS).max() < 8


@scenario("no-permission")
def test_without_permission_ustreamer_waits_and_stat_shows_why(v4l2_runner):
    assert "Permission denied" in said(v4l2_runner, "v4l2-ctl", "--info")
    shown = said(v4l2_runner, "stat", "--format=%A %u %g", "/dev/video0").split()
    assert shown == ["crw-rw----", "0", str(grp.getgrnam("video").gr_gid)]
    with ustreamer(v4l2_runner) as server:
        server.wait_to_log("Waiting for the device access")
        assert not server.snapshot()[0]
        v4l2_runner.clear_faults()  # The user joins the group.
        server.live_picture(640, 480)


@pytest.mark.parametrize("way", ["preload", "syscalls"])
def test_a_node_without_permission_seems_to_be_roots(way):
    source = "import os; found = os.stat('/dev/video0'); print(found.st_uid, found.st_gid)"
    scenario = {"version": 1, "model": {"permissions": {"group": "no-such-group", "as_root": True}}}
    options = f"--intercept={way}", f"--scenario={json.dumps(scenario)}"
    assert run("uvc-webcam", python_line(source), options=options).stdout == "0 44\n"


REOPEN = """
    import glob, sys, time, cv2

    old = cv2.VideoCapture("/dev/video0", cv2.CAP_V4L2)
    while old.grab():
        pass
    if sys.argv[1] == "close":
        old.release()
    while not (links := glob.glob("/dev/v4l/by-id/*index0")):
        time.sleep(0.05)
    print(*(cv2.VideoCapture(path, cv2.CAP_V4L2).grab() for path in ("/dev/video0", *links)))
"""


@scenario("renumbered")
@pytest.mark.parametrize(("first", "opens"), [("keep", "False True"), ("close", "True True")])
def test_a_renumbered_camera_is_found_by_its_id_or_after_closing(v4l2_runner, first, opens):
    assert opencv(v4l2_runner, REOPEN, first) == opens.split()


DECODE = """
package main

import ("fmt"; "image/jpeg"; "os")

func main() {
    for _, name := range os.Args[1:] {
        file, _ := os.Open(name)
        _, err := jpeg.Decode(file)
        fmt.Println(err)
    }
}
"""


@scenario("no-huffman")
def test_go_refuses_frames_without_huffman_tables_until_they_are_inserted(v4l2_runner, tmp_path):
    (tmp_path / "decode.go").write_text(DECODE)
    source = "-v error -f v4l2 -input_format mjpeg -i /dev/video0 -frames:v 1"
    outputs = (
        "-c copy -f mjpeg plain",
        "-c copy -bsf:v mjpeg2jpeg -f mjpeg mended",
        "-f rawvideo -pix_fmt rgb24 rgb",
    )
    for output in outputs:
        v4l2_runner.run([need("ffmpeg"), *f"{source} {output}".split()], cwd=tmp_path, check=True)
    assert_bars(np.fromfile(tmp_path / "rgb", np.uint8).reshape(480, 640, 3), 6)
    line = [need("go"), "run", "decode.go", "plain", "mended"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["invalid JPEG format: uninitialized Huffman table", "<nil>"]


@scenario("missing-extension")
def test_a_missing_extension_unit_stops_the_vendors_tool(v4l2_runner):
    line = "uvcdynctrl", "-d", "video0", "--get_raw=3:1"
    assert "Extension unit or control not found" in said(v4l2_runner, *line)
    assert "<<<" in said(v4l2_runner, "v4l2-ctl", *STREAM)
    v4l2_runner.clear_faults()  # The driver learns of the unit.
    assert "(LE)0x2a00" in said(v4l2_runner, *line)


@scenario("decoder-stall", "video-decoder")
def test_a_stalled_decoder_hangs_ffmpeg_at_1080p_and_not_at_720p(v4l2_runner, tmp_path):
    need_module("av")

    def decoding(size):
        clip = f"-v error -f lavfi -i testsrc={size} -frames:v 4 -pix_fmt yuv420p -preset ultrafast"
        subprocess.run([need("ffmpeg"), *clip.split(), tmp_path / f"{size}.mp4"], check=True)
        line = f"-nostdin -v error -c:v h264_v4l2m2m -i {size}.mp4 -f framecrc {size}.crc"
        return v4l2_runner.start([need("ffmpeg"), *line.split()], cwd=tmp_path)

    def frames():
        taken = [c for c in v4l2_runner.trace if c.call == "DQBUF" and not c.errno]
        return sum("CAPTURE" in each.answer["type"] for each in taken)

    hung = decoding("1920x1080")
    wait_for(lambda: v4l2_runner.state().streaming)
    assert decoding("1280x720").wait(60) == 0
    lines = (tmp_path / "1280x720.crc").read_text().splitlines()
    assert len([*itertools.filterfalse(lambda line: line[0] == "#", lines)]) == 4
    assert hung.poll() is None and frames() <= 5  # Those of 720p, and the empty one at its end.
    hung.kill()


@scenario("link-mismatch", "pi-imx219")
def test_one_pad_in_another_format_gives_no_frames_until_it_is_set(v4l2_runner):
    assert "VIDIOC_STREAMON returned -1 (Broken pipe)" in said(v4l2_runner, "v4l2-ctl", *STREAM)
    pad = '"unicam":0 [fmt:SRGGB10_1X10/3280x2464]'
    assert said(v4l2_runner, "media-ctl", "-V", pad) == ""
    assert said(v4l2_runner, "v4l2-ctl", *STREAM) == "<<<"


PRIVATE = """
    import fcntl, os

    print(fcntl.ioctl(os.open("/dev/video0", os.O_RDWR), 0xC00456C0, b"\\1\\2\\0\\0").hex())
"""


@scenario({"when": {"call": "0xc00456c0"}, "do": {"answer": {"bytes.2": "abcd"}}})
def test_a_program_gets_the_answer_that_a_rule_gives_to_a_private_ioctl(v4l2_runner):
    assert v4l2_runner.run(python_line(PRIVATE)).stdout == "0102abcd\n"
