"""Frames through a FUSE node, and above all through the kernel's page cache."""

import concurrent.futures
import io
import mmap
import os
import subprocess
import sys
import threading

import numpy as np
import pytest
from PIL import Image

import v4l2kit
from support import pictures, serving
from support.tools import need
from v4l2kit import abi
from v4l2kit.abi import BufType, Memory

OUTPUT = BufType.VIDEO_OUTPUT
QUIET = "-v", "error", "-nostdin"
TO_RGB = "-fps_mode", "passthrough", "-pix_fmt", "rgb24", "-f", "rawvideo", "-"


def output_of(*line, **keywords):
    return subprocess.run(line, stdout=subprocess.PIPE, check=True, timeout=60, **keywords).stdout


def assert_distinct_test_cards(rgb, count, width=640, height=480):
    frames = np.frombuffer(rgb, np.uint8).reshape(count, height, width, 3)
    for frame in frames:
        pictures.assert_bars(frame)
    numbers = [pictures.frame_number(frame) for frame in frames]
    assert numbers == sorted(set(numbers))


@pytest.mark.parametrize("format", ["yuyv422", "mjpeg"])
def test_ffmpeg_captures_distinct_correct_frames(server, format):
    source = "-f", "v4l2", "-input_format", format, "-video_size", "640x480", "-i", server.webcam
    rgb = output_of(need("ffmpeg"), *QUIET, *source, "-frames:v", "12", *TO_RGB)
    assert_distinct_test_cards(rgb, 12)


def test_a_static_program_streams(server, client):
    raw = output_of(client, "stream", server.webcam, "10")
    source = "-f", "rawvideo", "-pix_fmt", "yuyv422", "-video_size", "640x480", "-i", "-"
    assert_distinct_test_cards(output_of(need("ffmpeg"), *QUIET, *source, *TO_RGB, input=raw), 10)


@pytest.mark.parametrize(
    "tool", ["cat {} | head -c 18662400", "dd if={} bs=8M count=3 status=none"]
)
def test_ordinary_tools_read_frames(server, tool):
    with v4l2kit.open(server.hdmi) as hdmi:
        hdmi.set_format("RGB3")
        hdmi.set_dv_timings(hdmi.query_dv_timings())
    rgb = np.frombuffer(output_of("sh", "-c", tool.format(server.hdmi)), np.uint8)
    frames = rgb.reshape(3, 1080, 1920, 3)
    numbers = [pictures.frame_number(frame) for frame in frames]
    assert numbers == sorted(set(numbers))


@pytest.fixture
def saving(tmp_path):
    """An output of 640x480 YUYV, and a function that waits for what it has sent."""
    saved = tmp_path / "saved"
    with (
        serving.serve(
            ["hdmi-output", "uvc-webcam"], tmp_path / "nodes", options=["--save", f"video0={saved}"]
        ) as server,
        v4l2kit.open(server.nodes[0]) as output,
    ):
        output.set_dv_timings("640x480p59.94")
        output.set_format("YUYV", 640, 480)

        def sent(count):
            while saved.stat().st_size < count * SIZE:
                output.poll(0, 0.01)
            return saved.read_bytes()[: count * SIZE]

        yield server, output, sent


SIZE = 640 * 480 * 2


def noise(count):
    return [np.random.default_rng(seed).bytes(SIZE) for seed in range(count)]


@pytest.mark.parametrize("io", ["mmap", "userptr", "write"])
def test_an_output_sends_exactly_what_was_put(saving, io):
    _, output, sent = saving
    with output.output(io=io) as stream:
        for frame in (frames := noise(7)):
            stream.put(frame)
        assert sent(7) == b"".join(frames)


@pytest.mark.parametrize("redirection", [">", ">>"])
def test_a_shell_can_send_frames(saving, redirection):
    server, _, sent = saving
    frames = b"".join(noise(8))
    output_of("sh", "-c", f"cat {redirection} {server.nodes[0]}", input=frames)
    assert sent(2) == frames[: 2 * SIZE]


def drop_pages(device, view):
    """As the kernel does when it is short of memory."""
    view.obj.flush()
    view.obj.madvise(mmap.MADV_DONTNEED)
    os.posix_fadvise(device.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def mapped_buffers(device, type, count=2):
    count = device.ioctl(abi.VIDIOC_REQBUFS, abi.RequestBuffers(count, type, Memory.MMAP)).count
    buffers = [device.ioctl(abi.VIDIOC_QUERYBUF, abi.Buffer(n, type)) for n in range(count)]
    return [(buffer, device.mmap(buffer.m, buffer.length)) for buffer in buffers]


def test_an_output_frame_survives_the_loss_of_its_pages(saving):
    _, output, sent = saving
    [frame] = noise(1)
    for buffer, view in (buffers := mapped_buffers(output, OUTPUT)):
        view[:] = frame
        drop_pages(output, view)
        view[300_000:300_004] = b"late"
        output.ioctl(abi.VIDIOC_QBUF, buffer)
    output.ioctl(abi.VIDIOC_STREAMON, abi.IntArg(OUTPUT))
    assert sent(len(buffers)) == (frame[:300_000] + b"late" + frame[300_004:]) * len(buffers)


def test_a_captured_frame_survives_the_loss_of_its_pages_and_o_trunc(server):
    with v4l2kit.open(server.webcam) as webcam:
        webcam.set_format("YUYV", 640, 480)
        with webcam.capture() as frames, frames.get() as frame:
            before = bytes(frame.data)
            webcam.mmap(0, SIZE).release()  # The kernel empties the cache at each mmap().
            os.close(os.open(server.webcam, os.O_WRONLY | os.O_TRUNC | os.O_CREAT))
            assert bytes(frame.data) == before and any(before)


def test_a_late_write_back_does_not_spoil_a_captured_frame(server):
    type = BufType.VIDEO_CAPTURE
    with v4l2kit.open(server.webcam) as webcam:
        webcam.set_format("YUYV", 640, 480)
        for buffer, view in (buffers := mapped_buffers(webcam, type)):
            view[:] = b"\x55" * SIZE
            webcam.ioctl(abi.VIDIOC_QBUF, buffer)
        webcam.ioctl(abi.VIDIOC_STREAMON, abi.IntArg(type))
        assert webcam.poll(v4l2kit.POLLIN, 20) == v4l2kit.POLLIN
        buffer, view = buffers[0]
        view.obj.flush()
        assert webcam.ioctl(abi.VIDIOC_DQBUF, buffer).index == 0
        assert b"\x55" * 64 not in bytes(view)


def test_a_mapped_buffer_of_one_node_can_be_the_userptr_of_another(saving):
    """Reading it makes the kernel ask the server for the very pages that it is reading."""
    server, output, sent = saving
    with v4l2kit.open(server.nodes[1]) as webcam:
        webcam.set_format("YUYV", 640, 480)
        with webcam.capture() as frames, frames.get() as frame:
            expected = bytes(frame.data)
            untouched = np.frombuffer(webcam.mmap(0, SIZE), np.uint8)
            request = abi.RequestBuffers(2, OUTPUT, Memory.USERPTR)
            for index in range(output.ioctl(abi.VIDIOC_REQBUFS, request).count):
                buffer = abi.Buffer(index, OUTPUT, memory=Memory.USERPTR, length=SIZE)
                output.ioctl(abi.VIDIOC_QBUF, buffer.replace(m=untouched.ctypes.data))
            output.ioctl(abi.VIDIOC_STREAMON, abi.IntArg(OUTPUT))
            assert sent(1) == expected


def test_pages_that_another_thread_is_faulting_in_do_not_wedge_dqbuf(tmp_path):
    with (
        serving.serve("uvc-webcam", tmp_path, options=["--unpaced"]) as server,
        v4l2kit.open(server.nodes[0]) as webcam,
        concurrent.futures.ThreadPoolExecutor() as pool,
    ):
        webcam.set_format("YUYV", 640, 480)
        done = threading.Event()

        def fault():
            while not done.is_set():
                # Unlike a copy in Python, this lets the other thread run.
                os.pwrite(sink.fileno(), webcam.mmap(0, SIZE), 0)

        with webcam.capture(buffers=2) as frames, open(os.memfd_create("sink")) as sink:
            faulting = pool.submit(fault)
            try:
                for _ in range(300):
                    with frames.get() as frame:
                        sequence = frame.sequence
            finally:
                done.set()
            faulting.result()
        assert sequence >= 299


def encode_grey(device, luma):
    raw = device.set_format("YUYV", 320, 240, type=OUTPUT)
    source, encoded = device.output(), device.capture()
    source.get().release()
    frame = source.get()
    frame.data[:] = bytes([luma, 128]) * (raw.sizeimage // 2)
    yield source.io
    source.put(frame)
    result = encoded.get()
    yield None
    yield Image.open(io.BytesIO(result.data)).convert("L").getpixel((160, 120))


def test_two_contexts_of_an_encoder_have_their_own_buffers(server):
    with v4l2kit.open(server.encoder) as one, v4l2kit.open(server.encoder) as other:
        methods, _, levels = zip(encode_grey(one, 16), encode_grey(other, 235), strict=True)
    assert methods == ("mmap", "mmap") and levels == pytest.approx((0, 255), abs=2)


def test_a_context_that_would_share_pages_is_given_no_mmap(server):
    with (
        v4l2kit.open(server.encoder) as one,
        v4l2kit.open(f"/proc/self/fd/{one.fileno()}") as other,
    ):
        methods, _, levels = zip(encode_grey(one, 16), encode_grey(other, 235), strict=True)
    assert methods == ("mmap", "userptr") and levels == pytest.approx((0, 255), abs=2)


def test_before_linux_6_6_the_access_mode_chooses_between_mmap_and_read(tmp_path, client):
    older = [
        *(sys.executable, "-c"),
        "from v4l2emu.serve.fuse import filesystem, protocol; import v4l2emu.cli;"
        "filesystem.WANTED &= ~protocol.DIRECT_IO_ALLOW_MMAP; v4l2emu.cli.main()",
    ]
    with serving.serve("hdmi-capture", tmp_path, program=older) as server:
        [node] = server.nodes
        with v4l2kit.open(node) as hdmi:
            with pytest.raises(OSError, match="Invalid argument"):
                os.read(hdmi.fileno(), 100)
            with hdmi.capture(io="mmap") as frames:
                pictures.assert_bars(frames.get().to_rgb())
                size = frames.format.sizeimage
        with open(node, "rb", buffering=0) as file:
            assert len(file.read(2 * size)) == size
        assert "before Linux 6.6" in server.log


@pytest.mark.parametrize("first", [abi.VIDIOC_QBUF, abi.VIDIOC_PREPARE_BUF], ids=lambda i: i.name)
def test_a_buffer_counts_as_mapped_from_its_first_use(server, first):
    """go4vl takes a frame without MAPPED for an empty one."""
    type = BufType.VIDEO_CAPTURE

    def mapped(ioctl, buffer):
        return abi.BufFlag.MAPPED in card.ioctl(ioctl, buffer).flags

    with v4l2kit.open(server.hdmi) as card:
        for _ in range(2):
            (buffer, _view), (other, _view) = mapped_buffers(card, type)
            assert abi.BufFlag.MAPPED not in buffer.flags
            assert mapped(first, buffer) and mapped(abi.VIDIOC_QUERYBUF, buffer)
            assert not mapped(abi.VIDIOC_QUERYBUF, other)
        for each in (other, buffer) if first is abi.VIDIOC_PREPARE_BUF else (other,):
            assert mapped(abi.VIDIOC_QBUF, each)
        card.ioctl(abi.VIDIOC_STREAMON, abi.IntArg(type))
        assert card.poll(v4l2kit.POLLIN, 20) == v4l2kit.POLLIN
        assert mapped(abi.VIDIOC_DQBUF, buffer)
        card.ioctl(abi.VIDIOC_STREAMOFF, abi.IntArg(type))
        assert mapped(abi.VIDIOC_QUERYBUF, buffer)


def test_a_userptr_buffer_is_never_mapped(server):
    with v4l2kit.open(server.webcam) as webcam, webcam.capture(io="userptr") as frames:
        assert abi.BufFlag.MAPPED not in frames.get().flags
