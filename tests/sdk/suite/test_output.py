import io

import numpy as np
import pytest
from PIL import Image

import v4l2kit
from v4l2kit import BufType
from v4l2kit.abi import EncoderCommand


def grey(format, level):
    return [bytes([level]) * plane.sizeimage for plane in format.planes]


@pytest.mark.parametrize(
    "io", [pytest.param(io, marks=pytest.mark.needs(io)) for io in ("mmap", "userptr", "write")]
)
def test_each_method_sends_more_frames_than_there_are_buffers(output, io):
    with output.output(io=io) as stream:
        for level in range(8):
            stream.put(np.full((576, 720, 2), level, np.uint8))
        assert stream.io == io
        with pytest.raises(v4l2kit.BusyError):
            output.set_dv_timings("800x600p60")
    assert output.set_dv_timings("800x600p60").width == 800


@pytest.mark.parametrize(
    "device", ["output", "mplane_output", "sdr_output", "meta_output"], indirect=True
)
def test_a_buffer_comes_back_with_what_was_put(device):
    if "NM12" in [entry.pixelformat for entry in device.enum_formats()]:
        device.set_format("NM12")
    with device.output(buffers=3) as stream:
        for level in range(stream.buffers):
            stream.put(grey(stream.format, level + 1))
        with stream.get() as first:
            assert [bytes(plane[:4]) for plane in first.planes] == [b"\1" * 4] * len(first.planes)


def test_a_frame_from_the_stream_is_filled_in_place_and_sent(output):
    with output.output() as stream:
        for _ in range(6):
            frame = stream.get()
            frame.to_numpy()[:] = 128
            stream.put(frame)
            assert frame.released
        with pytest.raises(v4l2kit.ReleasedError):
            stream.put(frame)


def test_a_frame_that_is_not_sent_is_free_again(output):
    with output.output(buffers=2, timeout=0) as stream:
        for _ in range(stream.buffers + 1):
            stream.get().release()
        assert not stream.get().data.readonly


def test_data_that_does_not_fit_is_refused_and_costs_no_buffer(output):
    with output.output(buffers=2) as stream:
        size = stream.format.sizeimage
        for bad in (b"", bytes(size + 1), [b"a", b"b"]):
            with pytest.raises(ValueError, match="YUYV 720x576"):
                stream.put(bad)
        assert len([stream.get() for _ in range(stream.buffers)]) == stream.buffers


def test_a_frame_of_another_format_is_not_sent_garbled(hdmi, output):
    hdmi.set_format("UYVY")
    with (
        hdmi.capture() as frames,
        pytest.raises(ValueError, match=r"UYVY .* does not suit .* YUYV"),
    ):
        output.output().put(frames.get())


async def test_a_task_forwards_captured_frames(hdmi, output):
    output.set_dv_timings(hdmi.get_dv_timings())
    output.set_format(hdmi.get_format())
    async with hdmi.capture() as frames, output.output(buffers=2) as stream:
        sent = []
        for _ in range(stream.buffers):
            sent.append(bytes(frame := await anext(frames)))
            await stream.put_async(frame)
        assert (await stream.get_async()).data[: len(sent[0])] == sent[0]


def test_an_encoder_returns_each_frame_with_its_timestamp_and_then_ends(encoder):
    raw = encoder.set_format("YUYV", 320, 240, type=BufType.VIDEO_OUTPUT)
    with encoder.output() as source, encoder.capture() as encoded:
        for index, luma in enumerate((16, 235)):
            source.put(bytes([luma, 128]) * (raw.sizeimage // 2), timestamp_ns=index * 10**9)
        encoder.encoder_command(EncoderCommand.STOP)
        results = [(frame.timestamp_ns, Image.open(io.BytesIO(frame.data))) for frame in encoded]
        with pytest.raises(v4l2kit.EndOfStreamError):
            encoded.get()
    assert [time for time, _ in results] == [0, 10**9]
    levels = [image.convert("L").getpixel((160, 120)) for _, image in results]
    assert levels == pytest.approx([0, 255], abs=2)


def test_each_handle_of_an_encoder_has_its_own_format(rig, encoder):
    other = rig.again(encoder)
    encoder.set_format(width=320, height=240, type=BufType.VIDEO_OUTPUT)
    other.set_format(width=160, height=120, type=BufType.VIDEO_OUTPUT)
    assert (encoder.get_format().width, other.get_format().width) == (320, 160)


def test_the_rate_of_an_encoders_result_follows_its_source_and_can_be_set_apart(video_encoder):
    assert video_encoder.set_frame_rate(24, BufType.VIDEO_OUTPUT) == 24
    assert video_encoder.get_parm().frame_rate == 24
    assert video_encoder.set_frame_rate(12) == 12
    assert video_encoder.get_parm(BufType.VIDEO_OUTPUT).frame_rate == 24
