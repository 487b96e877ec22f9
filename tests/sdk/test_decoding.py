"""Decoding beyond the suite: the video codecs, odd decoders, and wrong arguments."""

import io
import itertools

import pytest

import v4l2kit
from support.bench import ENCODER, model
from support.clips import clip, jpegs, number_of
from support.pictures import assert_bars, frame_number
from v4l2emu import Emulator, VirtualClock

SMALL, LARGE = (64, 48), (128, 96)


@pytest.fixture
def emulator():
    cards = ["video-decoder", "jpeg-encoder", "logitech-c920"]
    with Emulator(*cards, clock=VirtualClock(), trace=True) as emulator:
        yield emulator
        assert emulator.advice == ()


def numbers(frames):
    return [(frame.format.width, number_of(frame.data[0])) for frame in frames]


@pytest.mark.parametrize("fourcc", ["H264", "HEVC", "VP80", "VP90"])
def test_each_codec_is_followed_through_a_change_and_a_seek(emulator, fourcc):
    small, large = clip(fourcc, SMALL, 8), clip(fourcc, LARGE, 2)
    with emulator.open().decode(small + large, fourcc) as frames:
        assert numbers(frames) == [*((64, n) for n in range(8)), (128, 0), (128, 1)]
        frames.seek(small)
        assert numbers(itertools.islice(frames, 2)) == [(64, 0), (64, 1)]
        frames.seek(small[3:])
        assert numbers(frames) == [(64, 6), (64, 7)]


@pytest.mark.parametrize("fourcc", ["H264", "MJPG"])
def test_a_camera_is_decoded_as_it_captures(emulator, fourcc):
    camera = emulator.open("video3")
    camera.set_format(fourcc, 640, 360)
    with camera.capture() as coded, emulator.open().decode(coded, fourcc) as frames:
        pictures = [(each.timestamp_ns, each.to_rgb()) for each in itertools.islice(frames, 3)]
    assert [frame_number(picture) for _, picture in pictures] == [0, 1, 2]
    assert pictures[1][0] - pictures[0][0] == pytest.approx(10**9 / 30, abs=1000)
    assert_bars(pictures[2][1], 6)


def test_a_multi_planar_decoder_with_padding():
    sizes = {"min": "32x32", "max": "256x256", "step": "32x32"}
    coded = [{"fourcc": "H264", "flags": ["DYN_RESOLUTION"], "size_range": sizes}]
    controls = [{"id": "min_buffers_for_capture", "min": 5, "max": 5}]
    card = model(type="m2m-mplane", formats=["NM12"], output_formats=coded, controls=controls)
    with Emulator(card) as emulator, emulator.open().decode(clip("H264", SMALL, 2)) as frames:
        frame = frames.get()
        assert (frames.buffers, [*map(len, frame.planes)]) == (7, [64 * 64, 64 * 32])
        assert frame.to_image().size == SMALL


@pytest.mark.parametrize("unsupported", [[], ["DECODER_CMD"]])
def test_a_decoder_without_events_gives_frames_of_the_size_that_is_set(unsupported):
    keys = {"formats": ["YU12"], "output_formats": [{"fourcc": "JPEG", "sizes": ["64x48"]}]}
    with Emulator(model(**ENCODER | keys, unsupported=unsupported)) as emulator:
        with emulator.open().decode(jpegs(SMALL, 6)) as frames:
            assert [frame.format.width for frame in frames] == [64] * 6
        assert list(emulator.open().decode([])) == []


def test_an_event_for_the_size_that_is_in_use_does_not_turn_the_end_into_a_change(emulator):
    decoder, stop = emulator.open(), v4l2kit.abi.DecoderCommand.STOP
    decoder.subscribe(v4l2kit.EventType.SOURCE_CHANGE)
    with decoder.output() as source:
        source.put(b"".join(jpegs(SMALL, 2)))
        assert decoder.poll(v4l2kit.POLLPRI, 1)
        with decoder.capture() as frames:
            decoder.decoder_command(stop)
            assert len(list(frames)) == 2
    assert [call.call for call in emulator.trace].count("DECODER_CMD") == 1


@pytest.mark.parametrize(
    ("data", "options", "error", "words"),
    [
        ("clip.h264", {}, TypeError, "not str"),
        (io.BytesIO(), {"pixelformat": "VP90"}, ValueError, "one whole frame"),
        ([bytes(1 << 20)], {"pixelformat": "VP90"}, ValueError, "larger sizeimage"),
        (b"", {"pixelformat": "AV01"}, v4l2kit.InvalidArgumentError, "no AV01, only JPEG"),
        (b"", {"to": "RGB3"}, v4l2kit.InvalidArgumentError, "no RGB3, only YU12"),
    ],
)
def test_a_wrong_argument_is_named_and_leaves_the_decoder_free(
    emulator, data, options, error, words
):
    decoder = emulator.open()
    with pytest.raises(error, match=words), decoder.decode(data, **options) as frames:
        frames.get()
    assert len(list(decoder.decode(jpegs(SMALL, 1), "JPEG"))) == 1


@pytest.mark.parametrize("node", ["video1", "video3"])
def test_another_node_does_not_decode(emulator, node):
    with pytest.raises(v4l2kit.UnsupportedError):
        emulator.open(node).decode(b"")


def test_an_unplug_ends_the_loop_with_its_error(emulator):
    with emulator.open().decode(itertools.cycle(jpegs(SMALL, 1))) as frames:
        frames.get().release()
        emulator.unplug(node="video0")
        with pytest.raises(v4l2kit.UnpluggedError):
            list(frames)


def test_holding_every_frame_is_named_as_the_cause_of_a_time_out(emulator):
    with emulator.open().decode(jpegs(SMALL, 6), timeout=1) as frames:
        held = [frames.get() for _ in range(4)]
        with pytest.raises(v4l2kit.TimedOutError, match="4 of 4 buffers are held"):
            frames.get()
        held[0].release()
        assert frames.get().sequence == 4
