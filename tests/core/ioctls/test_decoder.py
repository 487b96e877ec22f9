"""The sequences of the kernel's dev-decoder.rst."""

import errno
import json
import random

import pytest

from support.bench import ENCODER, Bench, model, opened, refused
from support.clips import clip, jpegs, number_of
from support.tools import ROOT
from v4l2emu.core.base.refusal import Refusal
from v4l2kit import abi
from v4l2kit.abi import BufFlag, BufType, DecoderCommand, EventType, Rect, SelTarget
from v4l2kit.transport import POLLPRI

OUTPUT, CAPTURE = BufType.VIDEO_OUTPUT, BufType.VIDEO_CAPTURE
SMALL, LARGE = (64, 48), (128, 96)
ALL = ["JPEG", "H264", "HEVC", "VP80", "VP90"]
SPLIT = ALL[:3]
LAST, BAD = "last", "bad"


def decoder(fourcc, flags=("CONTINUOUS_BYTESTREAM", "DYN_RESOLUTION"), step="16x16", **keys):
    sizes = {"min": "16x16", "max": "256x256", "step": step}
    coded = {"fourcc": fourcc, "flags": list(flags), "size_range": sizes}
    return model(**ENCODER | {"formats": ["YU12"], "output_formats": [coded]} | keys)


class Program:
    """It has 32 buffers of data, and takes each step only when it is told to."""

    def __init__(self, fourcc, card="video-decoder", size=(32, 32)):
        self.card = card = Bench(card).open()
        card.blocking = False
        card.SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE)
        card.SUBSCRIBE_EVENT(EventType.EOS)
        card.set_format(fourcc, size, type=OUTPUT)
        self.free = list(range(card.allocate(32, type=OUTPUT)))
        self.returned, self.timestamps, self.sent = [], [], 0
        card.STREAMON(OUTPUT)

    def _dequeue(self, type):
        self.card.bench.wait(0)
        try:
            return self.card.buffer("DQBUF", type=type)
        except Refusal as refusal:
            assert refusal.errno in (errno.EAGAIN, errno.EPIPE), refusal
            return None

    def send(self, chunks):
        """The nth chunk has the timestamp n."""
        for chunk in chunks:
            self.card.send(chunk, self.free.pop(), OUTPUT, timestamp=abi.Timeval(self.sent))
            self.sent += 1
            self.reclaim()
        return self

    def reclaim(self):
        while buffer := self._dequeue(OUTPUT):
            self.free.append(buffer.index)
            self.returned.append(buffer)

    def events(self):
        self.card.bench.wait(0)
        found = []
        while self.card.poll(POLLPRI):
            found.append(self.card.DQEVENT().type.name)
        return found

    def set_up(self, count=2):
        self.card.stop()
        self.card.start(count)
        return self

    def frames(self):
        """Each buffer that comes: the number of its frame, BAD, or LAST for an empty last one."""
        found = []
        while buffer := self._dequeue(CAPTURE):
            [content] = self.card.content(buffer)
            if BufFlag.LAST in buffer.flags:
                assert not content
                found.append(LAST)
            else:
                found.append(BAD if BufFlag.ERROR in buffer.flags else number_of(content[0]))
                self.timestamps.append(buffer.timestamp.tv_sec)
            self.card.buffer("QBUF", buffer.index)
        self.reclaim()
        return found

    def drain(self):
        self.card.DECODER_CMD(DecoderCommand.STOP)
        return self.frames()

    def seek(self):
        self.card.STREAMOFF(OUTPUT)
        self.card.STREAMON(OUTPUT)
        self.free = list(range(32))
        return self


def decoding(fourcc, chunks, card="video-decoder"):
    program = Program(fourcc, card).send(chunks)
    assert program.events() == ["SOURCE_CHANGE"]
    return program.set_up()


def pieces(chunks, length):
    whole = b"".join(chunks)
    return [whole[start : start + length] for start in range(0, len(whole), length)]


@pytest.mark.parametrize("fourcc", ALL)
def test_the_first_frame_alone_announces_the_size(fourcc):
    program = Program(fourcc).send(clip(fourcc, SMALL, 8)[:1])
    assert program.events() == ["SOURCE_CHANGE"]
    coded = program.card.G_FMT(type=OUTPUT).pix
    assert program.card.size == (coded.width, coded.height) == SMALL


@pytest.mark.parametrize("fourcc", ALL)
def test_a_drain_gives_every_frame_in_the_order_of_display_and_then_stops(fourcc):
    program = decoding(fourcc, clip(fourcc, SMALL, 8))
    assert program.drain() == [*range(8), LAST]
    assert (program.events(), len(program.returned)) == (["EOS"], 8)
    with refused("EPIPE"):
        program.card.buffer("DQBUF")


def test_a_reordered_frame_keeps_the_timestamp_of_its_own_buffer():
    program = decoding("H264", clip("H264", SMALL, 4))
    program.drain()
    assert program.timestamps == [0, 2, 3, 1]


def test_the_buffer_with_the_header_stays_until_its_frame_is_out():
    program = Program("JPEG").send(jpegs(SMALL, 1))
    assert program.returned == []
    assert (program.set_up().frames(), len(program.returned)) == ([0], 1)


@pytest.mark.parametrize("fourcc", SPLIT)
@pytest.mark.parametrize("length", [1, 7, 10000])
def test_frames_may_be_cut_anywhere_and_have_the_timestamp_of_their_first_byte(fourcc, length):
    chunks, program, found = clip(fourcc, SMALL, 2), Program(fourcc), []
    for piece in pieces(chunks, length):
        if program.send([piece]).events():
            program.set_up()
        found += program.frames() if program.card.handle.context.streams[0].queue.streaming else []
    assert found + program.drain() == [0, 1, LAST]
    first_bytes = 3 * (fourcc != "JPEG"), len(chunks[0]) + chunks[1].index(chunks[1].lstrip(b"\0"))
    assert program.timestamps == [offset // length for offset in first_bytes]


def test_a_thumbnail_and_the_padding_of_a_camera_are_no_frames():
    [frame] = jpegs(SMALL, 1, comment=jpegs(LARGE, 1, 5)[0])
    assert decoding("JPEG", [frame + bytes(100)] * 2).drain() == [0, 0, LAST]


def test_parameter_sets_may_have_a_buffer_of_their_own():
    first, *rest = clip("H264", SMALL, 4)
    at = first.index(b"\0\0\1\x65")
    program = decoding("H264", [first[:at], first[at:], *rest], decoder("H264", flags=()))
    assert program.drain() == [0, 1, 2, 3, LAST]
    assert not any(BufFlag.ERROR in buffer.flags for buffer in program.returned)


@pytest.mark.parametrize("fourcc", ALL)
def test_a_change_ends_the_old_frames_with_last_and_a_drain_goes_on_after_it(fourcc):
    program = decoding(fourcc, clip(fourcc, SMALL, 4) + clip(fourcc, LARGE, 4, 4))
    assert program.drain() == [0, 1, 2, 3, LAST]
    assert (program.events(), program.card.size) == (["SOURCE_CHANGE"], LARGE)
    assert program.set_up().frames() == [4, 5, 6, 7, LAST]
    assert program.events() == ["EOS"]
    sizes = [(note["width"], note["height"]) for note in program.card.bench.notes("stream-size")]
    assert sizes == [SMALL, LARGE]


def test_start_goes_on_after_a_change_in_buffers_that_are_large_enough():
    program = decoding("JPEG", jpegs(LARGE, 1) + jpegs(SMALL, 1, 1))
    assert program.frames() == [0, LAST]
    program.card.DECODER_CMD(DecoderCommand.START)
    assert program.frames() == [1]


def test_a_frame_that_does_not_fit_the_old_buffers_is_an_error():
    program = decoding("JPEG", jpegs(SMALL, 1) + jpegs(LARGE, 1))
    program.frames()
    program.card.DECODER_CMD(DecoderCommand.START)
    assert program.frames() == [BAD]
    assert "needs 18432 bytes" in program.card.bench.notes("unconverted")[0]["reason"]


def test_a_program_that_captures_in_the_right_size_already_is_not_interrupted():
    program = Program("JPEG", size=SMALL).set_up().send(jpegs(SMALL, 2))
    assert (program.frames(), program.events()) == ([0, 1], [])


@pytest.mark.parametrize("streams_first", [True, False])
def test_a_program_that_guessed_the_size_wrong_gets_a_change(streams_first):
    program = Program("JPEG")
    for index in range(program.card.allocate()):
        program.card.buffer("QBUF", index)
    if streams_first:
        program.card.STREAMON(CAPTURE)
    program.send(jpegs(SMALL, 1)).card.STREAMON(CAPTURE)
    assert (program.frames(), program.events()) == ([LAST], ["SOURCE_CHANGE"])
    assert program.set_up().frames() == [0]


@pytest.mark.parametrize("fourcc", ["JPEG", "H264"])
def test_without_dyn_resolution_later_frames_are_scaled_to_the_first_size(fourcc):
    card = decoder(fourcc, ["CONTINUOUS_BYTESTREAM"])
    program = decoding(fourcc, clip(fourcc, SMALL, 2, 6) + clip(fourcc, LARGE, 2, 6), card)
    assert program.drain() == [6, 7, 6, 7, LAST]
    assert (program.events(), program.card.size) == (["EOS"], SMALL)


def test_a_jpeg_decoder_without_either_flag_announces_nothing():
    with refused("EINVAL"):
        opened(decoder("JPEG", flags=())).SUBSCRIBE_EVENT(EventType.SOURCE_CHANGE)


@pytest.mark.parametrize("fourcc", ["JPEG", "H264", "VP90"])
def test_frames_are_padded_to_the_step_of_the_format(fourcc):
    size = (50, 34) if fourcc == "H264" else (49, 33)
    program = decoding(fourcc, clip(fourcc, size, 1, 6), decoder(fourcc, ["DYN_RESOLUTION"]))
    card = program.card
    assert (card.size, program.drain()) == (SMALL, [6, LAST])
    assert card.G_SELECTION(target=SelTarget.COMPOSE).r == card.G_CROP().c == Rect(0, 0, *size)
    assert card.G_SELECTION(target=SelTarget.CROP_BOUNDS).r == Rect(0, 0, *SMALL)
    assert card.S_SELECTION(target=SelTarget.CROP, r=Rect(0, 0, 16, 16)).r == Rect(0, 0, *size)
    with refused("EINVAL"):
        card.G_SELECTION(OUTPUT, SelTarget.CROP)


def test_the_format_has_the_matrix_and_the_range_of_the_stream():
    chunks = clip("H264", SMALL, 2, colorspace="bt709", color_range="pc")
    pix = decoding("H264", chunks).card.G_FMT().pix
    assert (pix.colorspace.name, pix.quantization.name) == ("REC709", "FULL_RANGE")
    assert decoding("H264", clip("H264", SMALL, 2)).card.G_FMT().pix.quantization.name == "DEFAULT"


@pytest.mark.parametrize("pix_fmt", ["yuv422p", "yuv444p", "yuv420p10le"])
def test_other_samplings_and_depths_are_converted(pix_fmt):
    assert decoding("H264", clip("H264", SMALL, 2, pix_fmt=pix_fmt)).drain() == [0, 1, LAST]


@pytest.mark.parametrize("fourcc", ALL)
def test_start_after_a_drain_goes_on_with_the_reference_frames_of_before(fourcc):
    chunks = clip(fourcc, SMALL, 6)
    program = decoding(fourcc, chunks[:4])
    assert program.drain() == [0, 1, 2, 3, LAST]
    assert program.send(chunks[4:]).frames() == []
    program.card.DECODER_CMD(DecoderCommand.START)
    assert program.drain() == [4, 5, LAST]


@pytest.mark.parametrize("command", [DecoderCommand.START, DecoderCommand.STOP])
def test_a_command_during_a_drain_is_busy(command):
    card = decoding("JPEG", jpegs(SMALL, 4)).card
    card.DECODER_CMD(DecoderCommand.STOP)
    with refused("EBUSY"):
        card.DECODER_CMD(command)


@pytest.mark.parametrize(("count", "found"), [(0, []), (1, [0, LAST])])
def test_before_the_capture_side_streams_stop_counts_only_if_data_waits(count, found):
    program = Program("JPEG").send(jpegs(SMALL, count))
    program.card.DECODER_CMD(DecoderCommand.STOP)
    assert program.set_up().frames() == found


def test_a_decoder_knows_only_start_and_stop_and_clears_their_options():
    card = opened("video-decoder")
    answer = card.TRY_DECODER_CMD(DecoderCommand.STOP, 3, b"\xff" * 64)
    assert (answer.flags, answer.raw[:8]) == (0, bytes(8))
    with refused("EINVAL"):
        card.DECODER_CMD(DecoderCommand.PAUSE)
    with refused("ENOTTY"):
        opened("jpeg-encoder").DECODER_CMD(DecoderCommand.STOP)


@pytest.mark.parametrize("fourcc", ALL[1:])
def test_after_a_seek_frames_come_from_the_next_key_frame(fourcc):
    chunks = clip(fourcc, SMALL, 12)
    program = decoding(fourcc, chunks[:3])
    program.frames()
    assert program.seek().send(chunks[4:]).drain() == [*range(6, 12), LAST]
    assert program.events() == ["EOS"]


def test_a_seek_forgets_half_a_frame_and_ends_a_stop():
    first, second = jpegs(SMALL, 2)
    program = decoding("JPEG", [first, first[:200]])
    assert program.frames() + program.seek().send([second]).drain() == [0, 1, LAST]
    assert program.seek().send([first]).frames() == [0]


@pytest.mark.parametrize(("size", "found"), [(SMALL, [3]), (LARGE, [LAST])])
def test_a_seek_cuts_a_change_short(size, found):
    program = decoding("JPEG", jpegs(SMALL, 1) + jpegs(LARGE, 1))
    assert program.frames() == [0, LAST]
    assert (program.seek().send(jpegs(size, 1, 3)).frames(), program.card.size) == (found, size)


def test_new_buffers_on_both_sides_begin_a_new_stream():
    program = decoding("JPEG", jpegs(SMALL, 1))
    program.card.stop()
    program.card.STREAMOFF(OUTPUT)
    program.card.allocate(32, type=OUTPUT)
    assert program.seek().send(jpegs(SMALL, 1)).events() == ["SOURCE_CHANGE"]


@pytest.mark.parametrize("fourcc", ["JPEG", "VP80"])
def test_rubbish_is_passed_over_before_the_header_and_is_a_bad_frame_after_it(fourcc):
    card, [first, second] = decoder(fourcc, ["DYN_RESOLUTION"]), clip(fourcc, SMALL, 2, 6)
    program = decoding(fourcc, [b"rubbish", first, b"\0rubbish" * 2, second], card)
    assert program.drain() == [6, BAD, 7, LAST]
    assert [BufFlag.ERROR in buffer.flags for buffer in program.returned] == [True, False] * 2


def test_a_jpeg_that_was_cut_short_costs_only_itself():
    first, second, third = jpegs(SMALL, 3)
    assert decoding("JPEG", [first + second[:-30] + third]).drain() == [0, BAD, 2, LAST]


@pytest.mark.parametrize("fourcc", ["JPEG", "H264"])
def test_a_stream_beyond_the_largest_size_is_refused_with_a_reason(fourcc):
    program = Program(fourcc, decoder(fourcc)).send(clip(fourcc, (320, 48), 5))
    assert (program.events(), len(program.returned)) == ([], 5)
    reason = program.card.bench.notes("unconverted")[0]["reason"]
    assert reason == "the stream is 320x48, and this decoder goes up to 256x256"


@pytest.mark.parametrize("fourcc", ALL)
def test_no_damage_to_a_stream_keeps_the_next_one_from_being_decoded(fourcc):
    rng, card = random.Random(fourcc), decoder(fourcc)
    for _ in range(10):
        chunks = [bytearray(chunk) for chunk in clip(fourcc, SMALL, 6)]
        for chunk in rng.choices(chunks, k=6):
            chunk[rng.randrange(len(chunk))] = rng.randrange(256)
        program = Program(fourcc, card).send(chunks + clip(fourcc, LARGE, 2, 6)).set_up()
        found = program.drain()
        while "EOS" not in program.events():
            found = program.set_up().frames()
        assert (found[-3:], program.card.size) == ([6, 7, LAST], LARGE)


def test_rules_apply_to_decoded_frames():
    quirks = [
        {"when": {"frame": 1}, "do": {"drop": True}},
        {"when": {"frame": 2}, "do": {"flag": ["ERROR"]}},
    ]
    program = decoding("H264", clip("H264", SMALL, 4), decoder("H264", quirks=quirks))
    assert program.drain() == [0, BAD, 3, LAST]
    made = [n["sequence"] for n in program.card.bench.notes("frame") if n["type"] is CAPTURE]
    assert made == [0, 2, 3, 4]


def test_a_program_that_names_no_size_gets_room_for_a_large_frame():
    pix = opened("video-decoder").set_format("VP90", (0, 0), type=OUTPUT, sizeimage=0)
    assert pix.sizeimage == 2 << 20


@pytest.mark.parametrize("fourcc", ["H264", "FWHT"])
def test_what_cannot_be_decoded_gives_an_empty_bad_frame_for_each_buffer(no_pyav, caplog, fourcc):
    program = decoding(fourcc, [b"one", b"two"], decoder(fourcc))
    assert program.drain() == [BAD, BAD, LAST]
    assert {note["bytesused"] for note in program.card.bench.notes("frame")} == {0, 3}
    assert ("'video' extra" in caplog.text) == (fourcc == "H264")


def test_jpeg_needs_no_pyav(no_pyav, caplog):
    assert decoding("JPEG", jpegs(SMALL, 2)).drain() == [0, 1, LAST]
    assert caplog.text == ""


def test_a_decoder_also_converts_a_format_that_is_not_compressed():
    card = json.loads((ROOT / "devices/video-decoder.json").read_text())
    card["output_formats"].append({"fourcc": "NV12", "sizes": ["32x32"]})
    program = Program("NV12", card).set_up().send([bytes([52]) * 1536])
    assert (program.frames(), program.events()) == ([2], [])
