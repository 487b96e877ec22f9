"""Frames: how fast, how punctual, and at what cost in memory and processor time."""

import mmap
import subprocess
import time

from harness import BUFFERS, Row, camera, client, output, running, side_by_side, v4l2_ctl

HD_FRAME = 1920 * 1080 * 2
PACED_SECONDS = 60


def unpaced():
    count, frame = 3000, b"\1" * HD_FRAME
    ring = [memoryview(mmap.mmap(-1, HD_FRAME)) for _ in range(BUFFERS)]

    def copy():
        start = time.perf_counter()
        for number in range(count):
            ring[number % BUFFERS][:] = frame
        return count / (time.perf_counter() - start)

    with running("--unpaced", "hdmi-capture") as server:
        ours, floor = side_by_side(5, lambda: count / v4l2_ctl(server, count), copy)
    shown = f"{ours:.0f} frames/s", f"copying into a ring: {floor:.0f}", f"{ours / floor:.2f}x"
    yield Row("Unpaced 1080p YUYV to `v4l2-ctl`", *shown, "at least 0.5x", ours >= 0.5 * floor)


def _stream(models, duration):
    """One client for each card. Frames, frames lost, each rate, and the server's processor time."""
    with running(*models) as server:
        output(client(), "stream", 0, 0.2, env=server.environment)
        before = server.cpu_seconds()
        clients = [
            subprocess.Popen(
                [client(), "stream", str(node), str(duration)],
                env=server.environment,
                stdout=subprocess.PIPE,
            )
            for node in range(len(models))
        ]
        results = [map(float, each.communicate()[0].split()) for each in clients]
        frames, lost, rates = zip(*results, strict=True)
        return sum(frames), sum(lost), rates, server.cpu_seconds() - before


def paced():
    for what, count, fourcc, size, rate in (
        ("One 3840x2160p60 card", 1, "YUYV", "3840x2160", 60),
        ("Eight 1080p30 cards", 8, "YUYV", "1920x1080", 30),
        ("1080p30 MJPG", 1, "MJPG", "1920x1080", 30),
    ):
        frames, lost, rates, cpu = _stream([camera(fourcc, size, rate)] * count, PACED_SECONDS)
        error = max(abs(measured / rate - 1) for measured in rates)
        yield Row(
            f"{what}, paced for {PACED_SECONDS} s",
            f"{frames:.0f} frames, {cpu / PACED_SECONDS:.0%} of a core",
            "the nominal rate",
            f"{lost:.0f} lost; off by {error:.4%}",
            "none lost; within 0.01%",
            not lost and error <= 0.0001,
        )


def memory():
    with running("--unpaced", "hdmi-capture") as server:
        v4l2_ctl(server, 1000)
        beyond = (server.status("VmHWM") * 1024 - BUFFERS * HD_FRAME) / 1e6
    shown = f"{beyond:.0f} MB more", f"the buffers: {BUFFERS * HD_FRAME / 1e6:.0f} MB"
    yield Row("Peak memory for one 1080p card", *shown, "", "at most 120 MB more", beyond <= 120)
    with running("--unpaced", camera("YUYV", "160x120", 30)) as server:
        v4l2_ctl(server, 20_000)
        before = server.status("VmRSS")
        v4l2_ctl(server, 1_000_000)
        after = server.status("VmRSS")
    shown = f"{after / 1000:.1f} MB", f"before: {before / 1000:.1f} MB", f"{after - before:+} kB"
    yield Row("Memory after a million 160x120 frames", *shown, "flat", after - before < 1000)


def idle():
    with running("hdmi-capture", "uvc-webcam") as server:
        v4l2_ctl(server, 5)
        time.sleep(1)
        before = server.cpu_seconds()
        time.sleep(5)
        used = server.cpu_seconds() - before
    yield Row(
        "Two idle cards for 5 s", f"{used * 1000:.1f} ms", "", "", "no processor time", not used
    )


def scaling():
    def cost(count, size):
        frames, _, _, cpu = _stream([camera("YUYV", size, 10)] * count, 10)
        return cpu / frames * 1000

    for what, usual, larger, most in (
        ("Ten times the pixels: 6144x3376", (1, "1920x1080"), (1, "6144x3376"), 10),
        ("Ten times the cards: 80 at 640x480", (8, "640x480"), (80, "640x480"), 1),
    ):
        small, large = cost(*usual), cost(*larger)
        shown = f"{large:.2f} ms a frame", f"a tenth of it: {small:.2f} ms", f"{large / small:.2f}x"
        yield Row(what, *shown, f"about {most}x", large / small <= 1.25 * most)
