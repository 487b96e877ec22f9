"""Memory-to-memory contexts."""

import subprocess

import numpy as np
import pytest

from support.bench import ENCODER, SMALL, model, opened, refused
from support.pictures import assert_bars, frame_number
from support.tools import need
from v4l2kit import abi
from v4l2kit.abi import BufFlag, BufType, Cid, EncoderCommand, EventType, Rect, SelTarget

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


@pytest.fixture(params=["with PyAV", "without PyAV"])
def either_way(request):
    if request.param == "without PyAV":
        request.getfixturevalue("no_pyav")


def test_ffmpeg_decodes_what_the_h264_encoder_makes(either_way):
    camera, card, stream = opened().start(), running(jpeg_encoder("video1")), b""
    for index in range(3):
        card.send(camera.content(camera.take())[0], index, OUTPUT)
        stream += card.content(card.take())[0]
    frames = decoded(stream, 256, 80)
    assert [*map(frame_number, frames)] == [0, 1, 2]
    assert_bars(frames[0])


@pytest.mark.parametrize(("width", "height"), [(256, 80), (322, 182), (321, 181)])
def test_ffmpeg_decodes_an_h264_camera_whose_sides_are_made_even(either_way, width, height):
    card = opened(model(formats=[{"fourcc": "H264", "sizes": [f"{width}x{height}"]}]))
    frames = decoded(card.read() + card.read(), width + width % 2, height + height % 2)
    assert [*map(frame_number, frames)] == [0, 1]
    assert_bars(frames[1])


def test_h264_tells_a_decoder_its_matrix_and_range(either_way):
    colour = {"colorspace": "REC709", "quantization": "FULL_RANGE"}
    card = opened(model(formats=[{"fourcc": "H264", "sizes": ["256x80"], **colour}]))
    assert_bars(decoded(card.read(), 256, 80)[0])


CODECS = ["H264", "HEVC", "VP80", "VP90"]
_NOISE = np.random.default_rng(0).integers(96, 160, 256 * 80 * 3 // 2 + 64, np.uint8)


def video_encoder(fourcc="H264", **controls):
    card = opened("jpeg-encoder", "video1")
    card.set_format(fourcc)
    card.set_format("YU12", (256, 80), type=OUTPUT)
    for name, value in controls.items():
        card.S_CTRL(Cid[f"MPEG_VIDEO_{name.upper()}"], value)
    return card


def encode(card, count):
    """The buffers that it makes of noise which changes with each frame."""
    results = []
    for number in range(count):
        card.send(_NOISE[number * 37 % 64 :][: len(_NOISE) - 64] + number % 7, 0, OUTPUT)
        results.append(card.take())
        card.buffer("DQBUF", type=OUTPUT)
    return results


def kinds(buffers):
    names = {BufFlag.KEYFRAME: "I", BufFlag.PFRAME: "P"}
    return "".join(name for each in buffers for flag, name in names.items() if flag in each.flags)


def bit_rate(buffers, rate):
    return 8 * sum(buffer.bytesused for buffer in buffers) * rate / len(buffers)


@pytest.mark.parametrize("fourcc", CODECS)
@pytest.mark.parametrize(("bitrate", "rate"), [(300_000, 30), (600_000, 15)])
def test_an_encoder_keeps_to_its_bit_rate_at_its_frame_rate(fourcc, bitrate, rate):
    card = video_encoder(fourcc, bitrate=bitrate)
    card.set_parm((1, rate), OUTPUT)
    assert bit_rate(encode(running(card), 2 * rate), rate) == pytest.approx(bitrate, rel=0.25)


@pytest.mark.parametrize("fourcc", CODECS)
def test_key_frames_come_as_the_gop_size_says_and_when_they_are_forced(fourcc):
    card = running(video_encoder(fourcc, gop_size=4))
    before = encode(card, 6)
    card.S_CTRL(Cid.MPEG_VIDEO_FORCE_KEY_FRAME, 1)
    assert (kinds(before), kinds(encode(card, 2))) == ("IPPPIP", "IP")


def test_a_new_bit_rate_and_a_new_stream_each_begin_with_a_key_frame():
    card = running(video_encoder(bitrate=1_000_000))
    encode(card, 2)
    card.S_CTRL(Cid.MPEG_VIDEO_BITRATE, 200_000)
    slower = encode(card, 30)
    assert (kinds(slower[:2]), bit_rate(slower, 30)) == ("IP", pytest.approx(200_000, rel=0.25))
    encode(card, 1)
    card.stop()
    assert kinds(encode(card.start(), 2)) == "IP"


@pytest.mark.parametrize("fourcc", CODECS)
def test_a_bit_rate_that_no_buffer_holds_is_lowered(fourcc):
    results = encode(running(video_encoder(fourcc, bitrate=100_000_000)), 5)
    assert kinds(results) == "IPPPP"


@pytest.mark.parametrize(("profile", "number"), [(1, 66), (2, 77), (4, 100)])
def test_the_stream_names_the_profile_and_the_level_of_the_controls(profile, number):
    card = running(video_encoder(h264_profile=profile))
    [frame] = card.content(encode(card, 1)[0])
    assert (frame[4] & 31, frame[5], frame[7]) == (7, number, 52)


def h264_camera(*controls):
    formats = [{"fourcc": "H264", "sizes": [SMALL], "rates": [25]}]
    return opened(model(formats=formats, controls=list(controls))).start()


BITRATE = {"id": "mpeg_video_bitrate", "max": 10**8, "default": 500_000}


@pytest.mark.parametrize("gop", ["mpeg_video_gop_size", "mpeg_video_h264_i_period"])
def test_a_camera_keeps_to_its_controls(gop):
    card = h264_camera(BITRATE, {"id": gop, "max": 100, "default": 10})
    frames = [card.take() for _ in range(100)]
    assert kinds(frames) == "IPPPPPPPPP" * 10
    assert bit_rate(frames, 25) == pytest.approx(500_000, rel=0.15)


def test_a_variable_bit_rate_spends_less_on_a_simple_picture():
    card = h264_camera(BITRATE, {"id": "mpeg_video_bitrate_mode", "default": 0})
    assert bit_rate([card.take() for _ in range(50)], 25) < 400_000


def test_a_camera_without_controls_has_a_key_frame_each_second():
    card = h264_camera()
    assert kinds(card.take() for _ in range(26)) == "I" + "P" * 24 + "I"


def test_without_pyav_the_user_is_told_once_that_the_controls_do_nothing(no_pyav, caplog):
    card = h264_camera(BITRATE)
    card.stop()
    assert kinds([card.start().take(), card.take()]) == "II"
    [message] = caplog.messages
    assert "'video' extra" in message and "bit-rate" in message


def test_a_frame_that_cannot_be_encoded_is_empty_and_flagged():
    card = opened(model(formats=[{"fourcc": "H264", "sizes": [SMALL], "sizeimage": 16}])).start()
    frame = card.take()
    assert (frame.bytesused, BufFlag.ERROR in frame.flags) == (0, True)
    assert "does not fit" in card.bench.notes("unconverted")[0]["reason"]


@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "RGB3"])
def test_an_encoder_encodes_only_the_rectangle_that_is_cropped(fourcc):
    camera = opened(model(formats=[{"fourcc": fourcc, "sizes": [SMALL]}]))
    card, [frame] = opened("jpeg-encoder"), camera.grab()
    card.set_format(fourcc, (256, 80), type=OUTPUT)
    assert card.S_SELECTION(OUTPUT, r=Rect(65, 4, 95, 32)).r == Rect(64, 4, 96, 32)
    running(card).send(frame, 0, OUTPUT)
    picture, expected = card.picture(), camera.decode([frame])[4:36, 64:160]
    assert card.size == (96, 32) and np.abs(picture.astype(int) - expected).mean() < 4


def test_h264_has_the_size_of_the_rectangle(either_way):
    card = video_encoder()
    card.S_SELECTION(OUTPUT, r=Rect(0, 0, 250, 72))
    [frame] = card.content(encode(running(card), 1)[0])
    assert len(decoded(frame, 250, 72)) == 1


def test_the_rectangle_keeps_its_size_while_buffers_exist_and_a_format_resets_it():
    card = jpeg_encoder()
    card.S_SELECTION(OUTPUT, r=Rect(0, 0, 64, 32))
    card.allocate()
    assert card.S_SELECTION(OUTPUT, r=Rect(16, 16, 64, 32)).r.left == 16
    with refused("EBUSY"):
        card.S_SELECTION(OUTPUT, r=Rect(0, 0, 128, 32))
    with refused("EBUSY"):
        card.set_format(type=OUTPUT)
    card.allocate(0)
    card.set_format(type=OUTPUT)
    assert (card.G_SELECTION(OUTPUT, SelTarget.CROP).r, card.size) == (
        Rect(0, 0, 256, 80),
        (256, 80),
    )
