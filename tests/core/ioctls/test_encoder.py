"""Memory-to-memory contexts."""

import subprocess

import numpy as np
import pytest

from support.bench import ENCODER, model, opened, refused
from support.pictures import assert_bars, frame_number
from support.tools import need
from v4l2kit import abi
from v4l2kit.abi import BufFlag, BufType, Cid, EncoderCommand, EventType

OUTPUT = BufType.VIDEO_OUTPUT


def running(card=None):
    card = card or opened(model(**ENCODER))
    card.allocate(3, type=OUTPUT)
    card.STREAMON(OUTPUT)
    return card.start(3)


def jpeg_encoder(node=None):
    card = opened("jpeg-encoder", node)
    card.set_format("YUYV", (256, 80), type=OUTPUT)
    return card


def decoded(stream, width, height):
    command = [need("ffmpeg"), "-v", "error", "-xerror", "-f", "h264", "-i", "-"]
    command += ["-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    done = subprocess.run(command, input=stream, capture_output=True, check=True)
    assert done.stderr == b""
    return np.frombuffer(done.stdout, np.uint8).reshape(-1, height, width, 3)


def test_the_jpeg_encoder_really_encodes_and_copies_the_timestamp():
    card, stamp = running(jpeg_encoder()), abi.Timeval(12, 345)
    card.send(opened().grab()[0], type=OUTPUT, timestamp=stamp)
    result = card.take()
    assert (result.timestamp, card.buffer("DQBUF", type=OUTPUT).timestamp) == (stamp, stamp)
    assert result.flags & BufFlag.TIMESTAMP_MASK == BufFlag.TIMESTAMP_COPY
    assert_bars(card.decode(card.content(result)))


@pytest.mark.parametrize(
    ("size", "wished", "least"), [((640, 480), 5 << 20, 5 << 20), ((1920, 1080), 1, 3 << 20)]
)
def test_compressed_buffers_that_are_sized_first_keep_their_room(size, wished, least):
    card = opened("jpeg-encoder", "video1")
    granted = card.set_format(size=size, sizeimage=wished).sizeimage
    card.set_format("YUYV", size, type=OUTPUT)
    assert card.G_FMT().pix.sizeimage == granted >= least


def test_the_room_of_compressed_buffers_has_a_limit():
    assert jpeg_encoder().set_format(sizeimage=2**32 - 1).sizeimage == 64 << 20


def test_a_lower_quality_gives_a_smaller_jpeg():
    card, sizes = running(jpeg_encoder()), []
    for index, quality in enumerate((95, 10)):
        card.S_CTRL(Cid.JPEG_COMPRESSION_QUALITY, quality)
        card.send(opened().grab()[0], index, OUTPUT)
        sizes.append(card.take().bytesused)
    assert sizes[0] > sizes[1]


def test_each_open_has_its_own_formats_controls_and_buffers():
    card = running(jpeg_encoder())
    card.S_CTRL(Cid.JPEG_COMPRESSION_QUALITY, 10)
    other = running(card.another())
    assert (card.size, other.size) == ((256, 80), (640, 480))
    assert other.G_CTRL(Cid.JPEG_COMPRESSION_QUALITY).value == 85


def test_stop_drains_what_is_queued_flags_the_last_and_start_goes_on():
    card = running()
    card.SUBSCRIBE_EVENT(EventType.EOS)
    for index in range(2):
        card.buffer("QBUF", index, OUTPUT)
    card.ENCODER_CMD(EncoderCommand.STOP)
    card.buffer("QBUF", 2, OUTPUT)
    assert [BufFlag.LAST in card.take().flags for _ in range(2)] == [False, True]
    assert card.DQEVENT().type is EventType.EOS
    with refused("EPIPE"):
        card.take()
    card.ENCODER_CMD(EncoderCommand.START)
    result = card.take()
    assert (result.sequence, BufFlag.LAST in result.flags) == (2, False)


def test_with_nothing_to_drain_the_last_buffer_is_empty():
    card = running()
    card.ENCODER_CMD(EncoderCommand.STOP)
    result = card.take()
    assert (result.bytesused, BufFlag.LAST in result.flags) == (0, True)


@pytest.mark.parametrize("command", [EncoderCommand.START, EncoderCommand.STOP])
def test_a_command_during_a_drain_is_busy(command):
    card = running()
    for index in range(3):
        card.buffer("QBUF", index, OUTPUT)
        card.buffer("DQBUF")
    card.ENCODER_CMD(EncoderCommand.STOP)
    with refused("EBUSY"):
        card.ENCODER_CMD(command)


def test_restarting_the_capture_side_ends_the_stop():
    card = running()
    card.ENCODER_CMD(EncoderCommand.STOP)
    card.take()
    card.stop()
    card.start().buffer("QBUF", 0, OUTPUT)
    assert card.take().bytesused


def test_an_encoder_cannot_pause():
    with refused("EINVAL"):
        opened("jpeg-encoder").TRY_ENCODER_CMD(EncoderCommand.PAUSE)


def test_a_decoder_flags_what_it_cannot_decode_and_goes_on():
    keys = {"formats": ["YUYV"], "output_formats": [{"fourcc": "JPEG", "sizes": ["256x80"]}]}
    card = running(opened(model(**ENCODER | keys)))
    card.send(b"no JPEG", 0, OUTPUT)
    card.send(opened(model(formats=keys["output_formats"])).grab()[0], 1, OUTPUT)
    assert BufFlag.ERROR in card.take().flags
    assert_bars(card.picture())


def test_ffmpeg_decodes_what_the_h264_encoder_makes():
    camera, card, stream = opened().start(), running(jpeg_encoder("video1")), b""
    for index in range(3):
        card.send(camera.content(camera.take())[0], index, OUTPUT)
        stream += card.content(card.take())[0]
    frames = decoded(stream, 256, 80)
    assert [*map(frame_number, frames)] == [0, 1, 2]
    assert_bars(frames[0])


@pytest.mark.parametrize(("width", "height"), [(256, 80), (322, 182), (321, 181)])
def test_ffmpeg_decodes_an_h264_camera_whose_sides_are_made_even(width, height):
    card = opened(model(formats=[{"fourcc": "H264", "sizes": [f"{width}x{height}"]}]))
    frames = decoded(card.read() + card.read(), width + width % 2, height + height % 2)
    assert [*map(frame_number, frames)] == [0, 1]
    assert_bars(frames[1])


def test_h264_tells_a_decoder_its_matrix_and_range():
    colour = {"colorspace": "REC709", "quantization": "FULL_RANGE"}
    card = opened(model(formats=[{"fourcc": "H264", "sizes": ["256x80"], **colour}]))
    assert_bars(decoded(card.read(), 256, 80)[0])
