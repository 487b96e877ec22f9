import ctypes
import errno
import gc
import io
import json
import mmap
import pickle
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import v4l2emu
import v4l2kit
from support import running
from support.rigs import TINY
from v4l2kit import BufType, EventType, abi


def test_a_model_is_a_name_a_path_or_a_dict(emulate, tmp_path):
    (path := tmp_path / "a#b.json").write_text(json.dumps(TINY))
    emulator = emulate("uvc-webcam", path, TINY | {"card": "Third"})
    cards = [emulator.open(node).info.card for node in emulator.nodes]
    assert cards == ["Emulated USB webcam", "Tiny", "Third", "Emulated USB webcam"]
    assert v4l2kit.open(f"emu:{path}").info.card == "Tiny"


def test_each_emu_name_is_a_private_card():
    with v4l2kit.open("emu:uvc-webcam") as one, v4l2kit.open("emu:uvc-webcam") as other:
        one.set_format("MJPG")
        assert other.get_format().pixelformat == "YUYV"


def test_an_emu_name_can_pick_a_node():
    assert v4l2kit.open("emu:csi-bridge#v4l-subdev1").info.subdevice
    assert v4l2kit.open("emu:sdr-transceiver").name == "emu:swradio0"


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: v4l2kit.open("emu:hdmi-captur"), v4l2emu.ModelError, "mean 'hdmi-capture'"),
        (lambda: v4l2emu.Emulator({"version": 1}), v4l2emu.ModelError, "card"),
        (lambda: v4l2emu.Emulator(), TypeError, "needs a model"),
        (lambda: v4l2emu.Emulator(TINY, kernel="4.19"), ValueError, "6.12"),
        (lambda: v4l2emu.Emulator(TINY).open("video1"), ValueError, "no node 'video1'"),
        (lambda: v4l2emu.Emulator("hdmi-capture").set_signal("PAL"), ValueError, "PAL"),
    ],
)
def test_a_mistake_is_named(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_the_kernel_level_can_be_overridden(emulate):
    assert emulate(TINY, kernel="6.12").open().info.version[:2] == (6, 12)


def test_an_error_carries_the_emulators_reason_and_survives_pickling(emulate):
    card = emulate("hdmi-capture").open()
    with card.capture(), pytest.raises(v4l2kit.BusyError, match="buffers") as caught:
        card.set_dv_timings("1280x720p60")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (type(copy), str(copy)) == (v4l2kit.BusyError, str(caught.value))
    assert str(copy).endswith(copy.reason)


def test_the_state_shows_the_signal_beside_the_setting(emulate):
    emulator = emulate("hdmi-capture")
    emulator.set_signal("1280x720p50")
    state = emulator.state()
    assert (state.signal, state.setting) == ("1280x720p50", "1920x1080p60")


@pytest.mark.parametrize("io", ["mmap", "read"])
@pytest.mark.parametrize("follow", [False, True])
def test_an_unplugged_card_fails_its_stream_and_closes_quietly(emulate, io, follow):
    emulator = emulate("analog-grabber")
    with emulator.open() as card, card.capture(io=io, follow=follow) as frames:
        frame = frames.get()
        emulator.unplug()
        frame.release()
        with pytest.raises(v4l2kit.UnpluggedError):
            frames.get()
        assert emulator.nodes == ()
        emulator.replug()
        with pytest.raises(v4l2kit.UnpluggedError):
            card.get_format()
    assert emulator.open().capture().get().sequence == 0


def test_a_forgotten_device_frees_the_card(emulate):
    emulator = emulate(TINY)
    emulator.open().capture().get()
    gc.collect()
    assert (emulator.state().handles, emulator.state().buffers) == (0, 0)


def test_closing_the_emulator_closes_its_devices_and_completes_the_trace(emulate, tmp_path):
    with emulate(TINY, trace=tmp_path / "trace") as emulator:
        frames = emulator.open().capture()
        frames.get()
    assert frames.closed and "STREAMOFF" in (tmp_path / "trace").read_text()
    with pytest.raises(ValueError, match="closed"):
        emulator.open()


def test_an_in_process_card_has_no_descriptor(emulate):
    with pytest.raises(io.UnsupportedOperation):
        emulate(TINY).open().fileno()


@pytest.mark.parametrize("address", [0, 8, 2**47 + 4096, 2**64 - 1])
def test_a_wild_pointer_is_efault(emulate, address):
    with pytest.raises(OSError) as caught:
        emulate("hdmi-capture").open().ioctl(abi.VIDIOC_G_EDID, abi.Edid(blocks=1, edid=address))
    assert caught.value.errno == errno.EFAULT


def test_the_programs_own_memory_is_reached_unless_it_is_read_only(emulate):
    card = emulate("hdmi-capture").open()
    memory = mmap.mmap(-1, mmap.PAGESIZE)
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    card.ioctl(abi.VIDIOC_G_EDID, request := abi.Edid(blocks=1, edid=address))
    assert memory[:128] == card.get_edid()[:128]
    memory[:128] = bytes(128)
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(address), len(memory), mmap.PROT_READ) == 0
    with pytest.raises(OSError) as caught:
        card.ioctl(abi.VIDIOC_G_EDID, request)
    assert caught.value.errno == errno.EFAULT


def test_a_descriptor_that_is_no_dma_buffer_is_refused(emulate):
    card = emulate(TINY).open()
    with pytest.raises(v4l2kit.InvalidArgumentError, match="QBUF"):
        card.capture(dmabufs=[9999, 9999])
    assert card.capture().get().format.type == BufType.VIDEO_CAPTURE


def test_a_waiting_thread_is_woken_by_another(emulate):
    emulator = emulate("hdmi-capture", clock=None)
    card = emulator.open()
    card.subscribe(EventType.SOURCE_CHANGE)
    threading.Timer(0.05, emulator.set_signal, ["no-cable"]).start()
    assert card.events().get().type == EventType.SOURCE_CHANGE


def test_closing_a_device_ends_the_wait_of_another_thread(emulate):
    card = emulate(TINY, clock=None).open()
    threading.Timer(0.05, card.close).start()
    with pytest.raises(ValueError, match="closed"):
        card.events().get()


def test_threads_stream_from_the_cards_of_one_emulator(emulate):
    emulator = emulate(*[TINY] * 4, clock=None, paced=False)

    def sequences(node):
        with emulator.open(node) as card, card.capture() as frames:
            return [next(frames).sequence for _ in range(200)]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(sequences, emulator.nodes)) == [list(range(200))] * 4


def test_the_in_process_card_needs_no_linux_only_call():
    script = """
        import os, select, sys
        sys.modules["fcntl"] = None
        del select.epoll, select.poll, os.memfd_create
        import v4l2kit

        with v4l2kit.open("emu:analog-grabber") as card:
            card.set_control("brightness", 100)
            for io in "mmap", "userptr", "read":
                with card.capture(io=io) as frames:
                    print(next(frames).to_image().size)
    """
    done = subprocess.run(running.python_line(script), capture_output=True, text=True)
    assert done.stdout == "(720, 576)\n" * 3, done.stderr
