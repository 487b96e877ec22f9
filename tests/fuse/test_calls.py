"""What holds for a FUSE node and for a CUSE node alike."""

import ctypes
import errno
import fcntl
import mmap
import os
import select
import signal
import struct
import subprocess

import numpy as np
import pytest

import v4l2kit
from support import pictures
from support.bench import model
from support.static_client import await_state, blocked
from v4l2kit import abi
from v4l2kit.abi import BufType, Cid, Memory
from v4l2kit.transport import Block

CAPTURE = BufType.VIDEO_CAPTURE


@pytest.fixture
def hdmi(server):
    with v4l2kit.open(server.hdmi) as device:
        device.set_dv_timings("640x480p59.94")
        device.set_format("RGB3")
        yield device


@pytest.fixture
def output(server):
    with v4l2kit.open(server.output) as device:
        device.set_output(0)
        device.set_dv_timings("640x480p59.94")
        device.set_format("YUYV", 640, 480)
        yield device


def change_brightness(node):
    with v4l2kit.open(node) as device:
        device.set_control("brightness", device.get_control("brightness") ^ 1)


def error_of(function, *arguments):
    with pytest.raises(OSError) as caught:
        function(*arguments)
    return errno.errorcode[caught.value.errno]


def test_a_waiting_call_ends_when_its_event_comes(server, client):
    with blocked(client, "wait", server.webcam) as child:
        change_brightness(server.webcam)
        assert child.stdout.read() == "0\n"


def test_poll_is_woken_by_an_event(server, client):
    with blocked(client, "poll", server.webcam) as child:
        change_brightness(server.webcam)
        assert int(child.stdout.read()) == select.POLLPRI


def test_a_signal_interrupts_a_waiting_call(server, client):
    with blocked(client, "wait", server.webcam) as child:
        child.send_signal(signal.SIGUSR1)
        assert child.stdout.read() == f"signal\n{errno.EINTR}\n"


def test_sa_restart_lets_the_call_go_on(server, client):
    with blocked(client, "wait", server.webcam, "restart") as child:
        child.send_signal(signal.SIGUSR1)
        assert child.stdout.readline() == "signal\n"
        change_brightness(server.webcam)
        assert child.stdout.read() == "0\n"


def test_a_stopped_client_holds_up_no_other_and_goes_on_later(server, client):
    with blocked(client, "wait", server.webcam) as child:
        child.send_signal(signal.SIGSTOP)
        await_state(child, "T")
        change_brightness(server.webcam)
        child.send_signal(signal.SIGCONT)
        assert child.stdout.read() == "0\n"


def test_a_waiting_client_can_be_killed(server, client):
    with blocked(client, "wait", server.webcam) as child:
        child.kill()
        assert child.wait(20) == -signal.SIGKILL


def test_a_signal_interrupts_a_waiting_read(server, client):
    server.control.inject({"do": {"block": True}, "when": {"call": "read"}}, node=server.hdmi.name)
    try:
        with blocked(client, "read", server.hdmi) as child:
            child.send_signal(signal.SIGUSR1)
            assert child.stdout.read() == f"signal\n{errno.EINTR}\n"
    finally:
        server.control.clear_faults()


def test_an_unplugged_node_vanishes_and_its_handles_are_dead(server, client):
    node = server.webcam
    with (
        v4l2kit.open(node) as before,
        blocked(client, "wait", node) as waiting,
        blocked(client, "poll", node) as polling,
    ):
        server.control.unplug(node.name)
        try:
            assert not node.exists() and node not in v4l2kit.list_nodes(node.parent)
            assert int(waiting.stdout.read()) == errno.ENODEV
            assert int(polling.stdout.read()) & select.POLLHUP
            assert error_of(before.get_format) == "ENODEV"
        finally:
            server.control.replug(node.name)
        with v4l2kit.open(node) as after, pytest.raises(OSError):
            assert after.enum_formats()
            before.get_format()


def test_an_added_card_is_served_and_its_link_follows_it_to_another_number(server):
    folder, control = server.webcam.parent, server.control
    link = folder / "v4l/by-id/usb-1209_0001_7-video-index0"
    added = model(card="Added", usb={"serial": "7"}, permissions={"mode": "0764"}, renumber=True)
    [name] = control.add(added)
    with v4l2kit.open(link) as before:
        assert (before.info.card, link.resolve()) == ("Added", folder / name)
        assert link.stat().st_mode & 0o777 == 0o700 and link in link.parent.iterdir()
        control.unplug(name)
        assert not link.is_symlink()
        control.replug(name)
        try:
            assert link.resolve().name != name and not (folder / name).exists()
            assert error_of(before.get_format) == "ENODEV"
            with v4l2kit.open(link) as after:
                assert after.info.card == "Added"
        finally:
            control.unplug(link.resolve().name)


@pytest.mark.parametrize("opened_blocking", [True, False])
@pytest.mark.parametrize("beside_another", [False, True])
def test_o_nonblock_counts_as_it_is_now(server, opened_blocking, beside_another):
    def interrupt(*_):
        raise TimeoutError

    def dequeue_event():
        fcntl.ioctl(file, abi.VIDIOC_DQEVENT.number, bytearray(abi.Event.sizeof))

    flags = 0 if opened_blocking else os.O_NONBLOCK
    opened = [os.open(server.webcam, os.O_RDWR | flags) for _ in range(1 + beside_another)]
    file, before = opened[-1], signal.signal(signal.SIGUSR2, interrupt)
    try:
        os.set_blocking(file, not opened_blocking)
        if opened_blocking:
            assert error_of(dequeue_event) == "ENOENT"
        else:
            line = ["sh", "-c", f"sleep 0.2; kill -USR2 {os.getpid()}"]
            with pytest.raises(TimeoutError), subprocess.Popen(line):
                dequeue_event()
    finally:
        signal.signal(signal.SIGUSR2, before)
        for fd in opened:
            os.close(fd)


def test_a_read_gives_one_frame_and_no_more(server, hdmi):
    size = hdmi.get_format().sizeimage
    with open(server.hdmi, "rb", buffering=0) as file:
        counts = [len(file.read(count)) for count in (1000, 3 * size, 3 * size)]
    assert counts == [1000, size - 1000, size]


def test_a_read_ends_with_a_frame_that_fills_the_kernels_pieces_exactly(server, hdmi):
    hdmi.set_dv_timings("1024x768p60")
    size = hdmi.set_format("RGB3", bytesperline=4096).sizeimage
    assert size % (1 << 20) == 0
    with open(server.hdmi, "rb", buffering=0) as file, mmap.mmap(-1, 2 * size) as room:
        assert [file.readinto(room), file.readinto(room)] == [size, size]


def test_a_write_ends_with_a_frame_that_fills_the_kernels_pieces_exactly(server, output):
    output.set_dv_timings("1024x768p60")
    size = output.set_format("RGB3", 1024, 768, bytesperline=4096).sizeimage
    assert size % (1 << 20) == 0
    with open(server.output, "wb", buffering=0) as file, mmap.mmap(-1, 2 * size) as frames:
        assert [file.write(frames), file.write(frames)] == [size, size]


def test_a_write_that_may_not_wait_gets_eagain(server, output):
    frame = bytes(output.get_format().sizeimage)
    output.set_frame_rate(10)
    with open(server.output, "wb", buffering=0) as file:
        os.set_blocking(file.fileno(), False)
        assert any(file.write(frame) is None for _ in range(200))


def test_a_node_without_read_refuses_it(server):
    with open(server.webcam, "rb", buffering=0) as file:
        assert error_of(file.read, 100) == "EINVAL"


def test_an_edge_triggered_epoll_hears_of_each_frame(hdmi):
    with hdmi.capture(buffers=8) as frames, select.epoll() as epoll:
        epoll.register(hdmi.fileno(), select.EPOLLIN | select.EPOLLET)
        for _ in range(frames.buffers + 2):
            assert epoll.poll(20) == [(hdmi.fileno(), select.EPOLLIN)]
            frames.get().release()


def test_userptr_frames_stay_within_their_buffer(server):
    with v4l2kit.open(server.webcam) as webcam:
        format = webcam.set_format("YUYV", 640, 480)
        size, margin = format.sizeimage, mmap.PAGESIZE
        block = Block.holding(b"\xa5" * (margin + size + margin))
        buffer = abi.Buffer(
            0, CAPTURE, memory=Memory.USERPTR, m=block.address + margin, length=size
        )
        count = webcam.ioctl(
            abi.VIDIOC_REQBUFS, abi.RequestBuffers(2, CAPTURE, Memory.USERPTR)
        ).count
        for index in range(count):
            webcam.ioctl(abi.VIDIOC_QBUF, buffer.replace(index=index))
        webcam.ioctl(abi.VIDIOC_STREAMON, abi.IntArg(CAPTURE))
        os.set_blocking(webcam.fileno(), True)
        webcam.ioctl(abi.VIDIOC_DQBUF, buffer)
    assert bytes(block.view[:margin]) == bytes(block.view[-margin:]) == b"\xa5" * margin
    luma = np.frombuffer(block.view[margin:-margin], np.uint8)[::2].reshape(480, 640, 1)
    assert pictures.frame_number(luma) >= 0


@pytest.mark.parametrize("address", [0, 8, 2**63, 2 ** (8 * struct.calcsize("P")) - 1])
def test_a_bad_inner_pointer_is_efault(hdmi, address):
    controls = abi.ExtControls(count=1, controls=address)
    assert error_of(hdmi.ioctl, abi.VIDIOC_G_EXT_CTRLS, controls) == "EFAULT"
    hdmi.ioctl(abi.VIDIOC_REQBUFS, abi.RequestBuffers(2, CAPTURE, Memory.USERPTR))
    buffer = abi.Buffer(0, CAPTURE, memory=Memory.USERPTR, m=address, length=1 << 24)
    assert error_of(hdmi.ioctl, abi.VIDIOC_QBUF, buffer) == "EFAULT"
    assert hdmi.get_controls([Cid.BRIGHTNESS])


def test_read_only_memory_is_not_written(hdmi):
    block = Block.of_pages(128)
    libc = ctypes.CDLL(None)
    assert not libc.mprotect(ctypes.c_void_p(block.address), mmap.PAGESIZE, mmap.PROT_READ)
    assert (
        error_of(hdmi.ioctl, abi.VIDIOC_G_EDID, abi.Edid(blocks=1, edid=block.address)) == "EFAULT"
    )
    assert not any(block.view)


def test_a_refused_call_still_copies_back_what_the_kernel_would(hdmi):
    items = Block.holding(abi.ExtControl(Cid.BRIGHTNESS).pack() + abi.ExtControl(0x980FFF).pack())
    argument = bytearray(abi.ExtControls(count=2, error_idx=7, controls=items.address).pack())
    argument += bytes(1024)  # Python copies back after a failure only if this is long.
    number = abi.VIDIOC_TRY_EXT_CTRLS.number
    assert error_of(fcntl.ioctl, hdmi.fileno(), number, argument) == "EINVAL"
    assert abi.ExtControls.unpack(argument).error_idx == 1


def test_an_ioctl_of_another_family_is_enotty(hdmi):
    assert not os.isatty(hdmi.fileno())
    assert error_of(hdmi.ioctl, 0xC0085678 + 0x100, bytes(8)) == "ENOTTY"


def test_reqbufs_offers_only_the_memory_that_works(server, hdmi):
    offered = hdmi.ioctl(abi.VIDIOC_REQBUFS, abi.RequestBuffers(0, CAPTURE, Memory.USERPTR))
    for memory in (Memory.MMAP, Memory.DMABUF):
        works = memory is Memory.MMAP and server.hdmi.is_file()
        assert (abi.BufCap[f"SUPPORTS_{memory.name}"] in offered.capabilities) == works
        if not works:
            request = abi.RequestBuffers(2, CAPTURE, memory)
            assert error_of(hdmi.ioctl, abi.VIDIOC_REQBUFS, request) == "EINVAL"
