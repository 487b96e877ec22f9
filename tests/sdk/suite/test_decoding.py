"""Each rig's decoder gets what its encoder made: JPEG when emulated, and FWHT in the kernel."""

import io
import itertools

import pytest

import v4l2kit
from support.rigs import TRANSPORT
from v4l2kit import BufType, Rect
from v4l2kit.abi import DecoderCommand, EncoderCommand

# vicodec takes nothing smaller, and pads 360 lines to 368. An emulator in the guest is slow.
SMALL, LARGE = [(640, 360), (704, 400)] if TRANSPORT == "vivid" else [(64, 36), (96, 48)]
_CLIPS = {}


def _encode(encoder, size, levels):
    raw = encoder.set_format("YU12", *size, type=BufType.VIDEO_OUTPUT)
    encoder.set_selection(Rect(0, 0, *size), type=BufType.VIDEO_OUTPUT)
    luma = raw.bytesperline * raw.height
    with encoder.output(buffers=len(levels)) as source, encoder.capture() as coded:
        for level in levels:
            source.put(bytes([level]) * luma + b"\x80" * (raw.sizeimage - luma))
        encoder.encoder_command(EncoderCommand.STOP)
        return [bytes(frame) for frame in coded]


@pytest.fixture
def clips(decoders_encoder):
    """Three small frames and two large ones, each brighter than the one before."""
    if not _CLIPS:
        _CLIPS[SMALL] = _encode(decoders_encoder, SMALL, [40, 80, 120])
        _CLIPS[LARGE] = _encode(decoders_encoder, LARGE, [160, 200])
    return _CLIPS[SMALL], _CLIPS[LARGE]


SMALL_FRAMES = [(SMALL, 1), (SMALL, 2), (SMALL, 3)]
LARGE_FRAMES = [(LARGE, 4), (LARGE, 5)]


def seen(frame):
    """Its visible size, and its brightness in steps of 40."""
    assert not frame.damaged
    return (frame.visible.width, frame.visible.height), round(frame.to_numpy()[20, 20] / 40)


def test_each_frame_comes_with_the_timestamp_of_its_chunk_and_then_the_stream_ends(decoder, clips):
    with decoder.decode(zip(clips[0], itertools.count(10**9, 10**9))) as frames:
        found = [(seen(frame), frame.timestamp_ns // 10**9) for frame in frames]
        with pytest.raises(v4l2kit.EndOfStreamError):
            frames.get()
    assert found == list(zip(SMALL_FRAMES, [1, 2, 3], strict=True))


@pytest.mark.parametrize("cut", ["by frame", "not at all", "in mid-frame"])
def test_no_frame_is_lost_at_a_change_of_resolution(decoder, clips, cut):
    small, large = clips
    data = small + large + small
    whole = b"".join(data)
    if cut == "not at all":
        data = io.BytesIO(whole)
    elif cut == "in mid-frame":
        step = len(small[0]) * 2 // 3
        data = (whole[start : start + step] for start in range(0, len(whole), step))
    with decoder.decode(data) as frames:
        assert [*map(seen, frames)] == SMALL_FRAMES + LARGE_FRAMES + SMALL_FRAMES


def test_a_frame_that_is_held_outlives_the_change_and_its_picture_has_no_padding(decoder, clips):
    with decoder.decode(clips[0][:1] + clips[1], to="NV12") as frames:
        first, second = frames.get(), frames.get()
        assert [seen(first), seen(second)] == [SMALL_FRAMES[0], LARGE_FRAMES[0]]
        assert {first.format.pixelformat, second.format.pixelformat} == {"NV12"}
        assert first.copy().to_rgb().shape == (SMALL[1], SMALL[0], 3)


def test_a_seek_drops_what_was_on_its_way_and_works_after_the_end(decoder, clips):
    small, large = clips
    with decoder.decode(small) as frames:
        assert seen(next(frames)) == SMALL_FRAMES[0]
        frames.seek(large)
        assert [*map(seen, frames)] == LARGE_FRAMES
        frames.seek(large)
        assert [*map(seen, frames)] == LARGE_FRAMES


async def test_a_task_decodes(decoder, clips):
    async with decoder.decode(clips[0] + clips[1]) as frames:
        assert [seen(frame) async for frame in frames] == SMALL_FRAMES + LARGE_FRAMES


def test_data_that_is_no_stream_is_an_error_and_no_data_is_no_frame(decoder):
    with decoder.decode(b"") as frames:
        assert list(frames) == []
    with (
        decoder.decode(b"no video" * 100) as frames,
        pytest.raises(v4l2kit.DeviceError, match=r"found no \w+ that it can read in 800 bytes"),
    ):
        list(frames)


def _by_hand(decoder, chunks, found, **options):
    with decoder.output(buffers=len(chunks)) as source, decoder.capture(**options) as frames:
        for chunk in chunks:
            source.put(chunk)
        decoder.decoder_command(DecoderCommand.STOP)
        found.extend(map(seen, frames))


def test_a_capture_stream_follows_the_size_if_it_is_told_to(decoder, clips):
    _by_hand(decoder, clips[0] + clips[1], found := [], follow=True)
    assert found == SMALL_FRAMES + LARGE_FRAMES


def test_otherwise_it_says_that_the_size_has_changed(decoder, clips):
    with pytest.raises(v4l2kit.SourceChangedError, match="goes on in {}x{}".format(*LARGE)):
        _by_hand(decoder, clips[0] + clips[1], found := [])
    assert found == SMALL_FRAMES
