"""Frames that are converted: by the SDK, from a video, through a cable and in the encoder."""

import functools
import resource
import subprocess
import time

import cv2
import numpy as np
from harness import (
    BUFFERS,
    SCRATCH,
    Row,
    camera,
    client,
    output,
    ratio,
    running,
    side_by_side,
    v4l2_ctl,
)

from v4l2kit.abi import Colorspace
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels.arrays import to_rgb

WIDTH, HEIGHT = 1920, 1080
SIZE = f"{WIDTH}x{HEIGHT}"
FFMPEG = "ffmpeg", "-nostdin", "-v", "error", "-filter_threads", 1, "-threads", 1
PIX_FMTS = {
    "YUYV": "yuyv422",
    "UYVY": "uyvy422",
    "NV12": "nv12",
    "YU12": "yuv420p",
    "RGB3": "rgb24",
}
CLIP_FRAMES = 240
FED_SECONDS = 30


@functools.cache
def _clip():
    """H.264 at 30 frames/s and 8 Mb/s, with grain as from a camera."""
    path, source = SCRATCH / "clip.mp4", f"testsrc2={SIZE}:rate=30,noise=alls=6:allf=t"
    coding = "-preset", "fast", "-b:v", "8M", "-pix_fmt", "yuv420p", "-frames", CLIP_FRAMES
    output(*FFMPEG, "-f", "lavfi", "-i", source, *coding, path)
    return path


@functools.cache
def _raw(fourcc):
    """The path of a frame of the clip for each buffer."""
    path, raw = SCRATCH / fourcc, ("-f", "rawvideo", "-pix_fmt", PIX_FMTS[fourcc])
    output(*FFMPEG, "-i", _clip(), "-frames", BUFFERS, *raw, path)
    return path


def _milliseconds(work, count=30):
    start = time.thread_time()
    for _ in range(count):
        work()
    return (time.thread_time() - start) / count * 1000


def rgb():
    cv2.setNumThreads(1)
    for fourcc, code, shape in (
        ("YUYV", cv2.COLOR_YUV2RGB_YUYV, (HEIGHT, WIDTH, 2)),
        ("UYVY", cv2.COLOR_YUV2RGB_UYVY, (HEIGHT, WIDTH, 2)),
        ("NV12", cv2.COLOR_YUV2RGB_NV12, (HEIGHT * 3 // 2, WIDTH)),
        ("YU12", cv2.COLOR_YUV2RGB_I420, (HEIGHT * 3 // 2, WIDTH)),
    ):
        frame = np.fromfile(_raw(fourcc), np.uint8, np.prod(shape)).reshape(shape)
        layout = FrameLayout(fourcc, WIDTH, HEIGHT, colorspace=Colorspace.REC709)
        works = (
            functools.partial(to_rgb, [frame], layout),
            functools.partial(cv2.cvtColor, frame, code),
        )
        ours, theirs = side_by_side(15, *(functools.partial(_milliseconds, each) for each in works))
        yield ratio(f"`to_rgb` from 1080p {fourcc}", ours, theirs, "ms", "`cvtColor`", 4)


def _ffmpeg_seconds(count, coding):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output(*FFMPEG, "-i", _clip(), "-frames", count, "-threads", 1, *coding, "-f", "null", "-")
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def video():
    for fourcc, coding in (
        ("YUYV", ("-c:v", "rawvideo", "-pix_fmt", "yuyv422")),
        # As ours: 4:2:2, the standard Huffman tables, and frames of about the same size.
        ("MJPG", ("-c:v", "mjpeg", "-pix_fmt", "yuvj422p", "-huffman", "default", "-q:v", 3)),
    ):

        def ours(server):
            before = server.cpu_seconds()
            v4l2_ctl(server, CLIP_FRAMES)
            return (server.cpu_seconds() - before) / CLIP_FRAMES * 1000

        def ffmpeg(coding=coding):
            beyond_start = _ffmpeg_seconds(CLIP_FRAMES, coding) - _ffmpeg_seconds(1, coding)
            return beyond_start / (CLIP_FRAMES - 1) * 1000

        with running("--unpaced", "--picture", _clip(), camera(fourcc, SIZE, 30)) as server:
            costs = side_by_side(7, functools.partial(ours, server), ffmpeg)
        yield ratio(
            f"A frame of a 1080p video as the signal, in {fourcc}", *costs, "ms", "ffmpeg", 1.3
        )


def _feed(arguments, fourcc, consumer):
    """Frames, frames lost at either end, their rate, and the server's share of a core."""
    with running(*arguments) as server, _raw(fourcc).open() as frames:
        line = client(), "feed", "0", str(FED_SECONDS + 2 * (consumer is not None)), fourcc
        pipes = {"stdin": frames, "stdout": subprocess.PIPE, "env": server.environment}
        with subprocess.Popen(line, **pipes) as producer:
            producer.stdout.readline()
            start, before = time.monotonic(), server.cpu_seconds()
            if consumer is not None:
                time.sleep(0.5)
                got = output(client(), "stream", consumer, FED_SECONDS, env=server.environment)
            else:
                got = producer.stdout.peek()
            load = (server.cpu_seconds() - before) / (time.monotonic() - start)
            sent = producer.stdout.read()
    count, lost, rate = map(float, got.split())
    return count, lost + (consumer is not None) * int(sent.split()[1]), rate, load


def fed():
    def looped(sender, fourcc):
        return "--loop", "video0=video1", sender, camera(fourcc, SIZE, 60)

    for what, arguments, fourcc, consumer in (
        ("`loopback` in YUYV", ["loopback"], "YUYV", 0),
        ("`--loop` from `loopback`, RGB3 to YUYV", looped("loopback", "YUYV"), "RGB3", 1),
        ("`--loop`, BT.709 YUYV to BT.601 NV12", looped("hdmi-output", "NV12"), "YUYV", 1),
        ("`--loop`, YUYV to MJPG", looped("hdmi-output", "MJPG"), "YUYV", 1),
        ("`jpeg-encoder` from YUYV", ["jpeg-encoder"], "YUYV", None),
    ):
        count, lost, rate, load = _feed(arguments, fourcc, consumer)
        error = abs(rate / 60 - 1)
        yield Row(
            f"{what}, 1080p60 for {FED_SECONDS} s",
            f"{count:.0f} frames, {load:.0%} of a core",
            "the nominal rate",
            f"{lost:.0f} lost; off by {error:.2%}",
            "none lost; within 0.1%",
            not lost and error <= 0.001,
        )
