import itertools
import mmap
import os
import threading

import numpy as np
import pytest
import trio

import v4l2kit
from support import pictures, rigs
from v4l2kit.abi import BufFlag, Field


def needing(*methods):
    return [pytest.param(io, marks=pytest.mark.needs(io)) for io in methods]


def assert_colour_bars(rgb):
    """True of vivid's bars and of ours, whatever the level of their white."""
    lit = pictures.bar_colours(rgb) > 96
    assert lit.tolist() == (np.array(pictures.BARS) > 0).tolist()


@pytest.mark.parametrize("io", needing("mmap", "userptr", "read"))
def test_each_method_gives_whole_frames_in_order(hdmi, io):
    with hdmi.capture(io=io) as frames:
        assert (frames.io, frames.format) == (io, hdmi.get_format())
        seen = [frame.copy() for frame in itertools.islice(frames, 6)]
    for before, frame in itertools.pairwise(seen):
        assert frame.sequence == before.sequence + 1 + frame.dropped
        assert frame.timestamp_ns >= before.timestamp_ns
        assert len(frame.data) == frames.format.sizeimage and not frame.damaged
    assert_colour_bars(seen[-1].to_image())
    assert hdmi.set_format("UYVY").pixelformat == "UYVY", "the buffers must be free again"


def test_the_first_method_that_works_is_chosen(hdmi):
    with hdmi.capture() as frames:
        assert frames.io == ("userptr" if "mmap" in rigs.LACKS[rigs.TRANSPORT] else "mmap")


@pytest.mark.needs("test card")
@pytest.mark.parametrize("io", needing("mmap", "userptr"))
def test_a_frame_holds_the_picture_with_its_own_number(hdmi, io):
    with hdmi.capture(io=io) as frames:
        offsets = set()
        for frame in itertools.islice(frames, 6):
            pictures.assert_bars(rgb := frame.to_rgb())
            offsets.add(pictures.frame_number(rgb) - frame.sequence)
    assert len(offsets) == 1


@pytest.mark.parametrize("pixelformat", ["UYVY", "NV12", "BGR3"])
def test_a_padded_frame_decodes(hdmi, pixelformat):
    assert hdmi.set_format(pixelformat, bytesperline=6144).bytesperline == 6144
    with hdmi.capture(buffers=2) as frames:
        assert_colour_bars(frames.get().to_rgb())


@pytest.mark.parametrize("io", needing("mmap", "userptr"))
def test_each_plane_of_a_multi_planar_frame_has_its_view(mplane, io):
    format = mplane.set_format("NM12")
    with mplane.capture(io=io) as frames, frames.get() as frame:
        pixels = format.width * format.height
        assert [len(plane) for plane in frame.planes] == [pixels, pixels // 2]
        assert frame.to_numpy(1).shape == (format.height // 2, format.width // 2, 2)
        assert_colour_bars(frame.to_rgb())
        with pytest.raises(ValueError, match="has 2 planes"):
            _ = frame.data


def test_alternate_fields_come_in_turn_and_count_as_no_drop(analog):
    format = analog.set_format(field=Field.ALTERNATE, height=288)
    with analog.capture(buffers=6) as frames:
        fields = [frame.copy() for frame in itertools.islice(frames, 4)]
    assert {frame.field for frame in fields} <= {Field.TOP, Field.BOTTOM}
    assert all(frame.dropped < 100 for frame in fields)
    assert fields[0].to_image().size == (format.width, 288)


@pytest.mark.parametrize("device", ["sdr", "meta"], indirect=True)
def test_samples_and_metadata_are_bytes(device):
    with device.capture() as frames, frames.get() as frame:
        assert 0 < len(frame.data) <= frames.format.sizeimage
        assert frame.to_numpy().tobytes() == bytes(frame)
        with pytest.raises(ValueError, match=frames.format.pixelformat):
            frame.to_image()


def test_the_granted_number_of_buffers_is_used(webcam):
    webcam.set_format(width=640, height=360)
    with webcam.capture(buffers=1000) as frames:
        assert 4 < frames.buffers < 1000
        assert next(frames).index == 0


def test_a_slow_reader_is_told_of_dropped_frames(hdmi):
    with hdmi.capture(buffers=2) as frames:
        held = [frames.get() for _ in range(frames.buffers)]
        hdmi.poll(0, 0.2)
        held[0].release()
        frame = frames.get()
        assert frame.dropped == frame.sequence - held[-1].sequence - 1 > 1
        assert BufFlag.TIMESTAMP_MONOTONIC in frame.flags


def test_a_second_stream_is_busy(rig, hdmi):
    with hdmi.capture():
        for device in (hdmi, rig.again(hdmi)):
            with pytest.raises(v4l2kit.BusyError, match="REQBUFS"):
                device.capture()


def test_a_node_that_sends_cannot_capture(output):
    with pytest.raises(v4l2kit.UnsupportedError, match="no such capture queue; it has VIDEO_OUT"):
        output.capture()


def test_frames_can_be_released_by_another_thread(hdmi):
    with hdmi.capture(buffers=2) as frames:
        for _ in range(5):
            worker = threading.Thread(target=frames.get().release)
            worker.start()
            worker.join()
        assert frames.get().sequence >= 5


@pytest.mark.needs("dmabuf")
def test_exported_buffers_show_the_frames_and_close_with_the_stream(hdmi):
    with hdmi.capture() as frames:
        exported = frames.export()
        assert frames.export() == exported and len(exported) == frames.buffers
        frame = frames.get()
        [fd] = exported[frame.index]
        with mmap.mmap(fd, len(frame.data), access=mmap.ACCESS_READ) as shared:
            assert shared[:] == frame.data
    with pytest.raises(OSError):
        os.fstat(fd)


@pytest.mark.needs("dmabuf")
def test_frames_can_be_captured_into_the_buffers_of_another_device(hdmi, output):
    output.set_dv_timings(hdmi.get_dv_timings())
    with output.output() as lender, hdmi.capture(dmabufs=lender.export()) as frames:
        assert frames.io == "dmabuf"
        first = frames.get()
        assert_colour_bars(first.to_rgb())
        assert lender.get().data[: len(first.data)] == first.data


async def test_two_tasks_capture_at_once(hdmi, mplane):
    counts = {}

    async def watch(device):
        async with device.capture() as frames:
            async for frame in frames:
                counts[device] = counts.get(device, 0) + bool(frame.planes)
                if counts[device] == 3:
                    break

    async with trio.open_nursery() as nursery:
        nursery.start_soon(watch, hdmi)
        nursery.start_soon(watch, mplane)
    assert counts == {hdmi: 3, mplane: 3}


async def test_a_cancelled_wait_loses_no_frame(hdmi):
    with hdmi.capture() as frames:
        hdmi.poll(v4l2kit.POLLIN, 10)
        with trio.CancelScope() as scope:
            scope.cancel()
            await frames.get_async()
        assert scope.cancelled_caught
        assert (await frames.get_async()).index == 0
