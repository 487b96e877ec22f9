import dataclasses
import io
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, JpegImagePlugin

import v4l2emu
from support.painting import (
    UNCOMPRESSED,
    bars_in,
    buffer_for,
    layout_of,
    painted,
    seen,
    tolerance_of,
    used_bytes,
)
from support.pictures import BARS, assert_bars, bar_colours, frame_number
from v4l2emu.picture.look import Defect, Look
from v4l2emu.picture.painter import Painter
from v4l2kit.abi import Field
from v4l2kit.pixels import PIXEL_FORMATS, FrameLayout
from v4l2kit.pixels._unpack import as_arrays, to_rgb

YUYV = layout_of("YUYV", 320, 240)
RGB = layout_of("RGB3", 320, 240)
NOISE = np.random.default_rng(1).integers(256, size=(240, 320, 3), dtype=np.uint8)
QUARTERS = np.array([[[255, 0, 0], [0, 255, 0]], [[0, 0, 255], [255, 255, 0]]], np.uint8)


@pytest.mark.parametrize("fourcc", PIXEL_FORMATS)
def test_every_format_shows_the_bars_and_the_number(fourcc):
    rgb = seen(layout_of(fourcc, 320, 240, padding=13), number=0xA5C3F00F)
    assert_bars(rgb, tolerance_of(fourcc), bars_in(fourcc))
    assert frame_number(rgb) == 0xA5C3F00F


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    fourcc=st.sampled_from(list(PIXEL_FORMATS)),
    size=st.tuples(st.integers(1, 150), st.integers(1, 90)),
    padding=st.integers(0, 9),
    field=st.sampled_from(Field),
    look=st.builds(
        Look,
        brightness=st.floats(-1, 1),
        contrast=st.floats(0, 2),
        hflip=st.booleans(),
        vflip=st.booleans(),
        crop=st.just((0, 0, 1, 1)) | st.tuples(*[st.floats(-0.1, 1.1)] * 4),
        defect=st.sampled_from(Defect),
    ),
    picture=st.sampled_from([None, QUARTERS]),
    number=st.integers(0, 2**64),
)
def test_a_frame_fills_its_bytes_and_no_others(fourcc, size, padding, field, look, picture, number):
    layout = layout_of(fourcc, *size, padding, field=field)
    painter = Painter(layout, look, picture)
    zeros, ones = buffer_for(layout, 7, 0x00), buffer_for(layout, 7, 0xFF)
    used = painter.paint(zeros, number)
    painter.paint(ones, number + 1)
    for plane in ones:
        plane[:] = b"\xff" * len(plane)
    assert painter.paint(ones, number) == used
    assert used_bytes(zeros, used) == used_bytes(ones, used)
    assert all(set(plane[size:]) == {0xFF} for plane, size in zip(ones, used, strict=True))
    if fourcc in UNCOMPRESSED:
        assert used == tuple(len(plane) - 7 for plane in ones)
    assert to_rgb(used_bytes(ones, used), layout).shape == (size[1], size[0], 3)


@pytest.mark.parametrize("size", [(2, 2), (4, 4), (30, 200), (200, 6), (32, 20), (160, 120)])
@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "RGB1", "RGGB", "MJPG"])
def test_no_two_frames_are_alike_at_any_size(fourcc, size):
    layout = layout_of(fourcc, *size)
    painter, planes = Painter(layout, Look()), buffer_for(layout)
    assert len({used_bytes(planes, painter.paint(planes, n))[0] for n in range(256)}) == 256


@settings(derandomize=True, deadline=None, max_examples=150)
@given(
    st.sampled_from(["YUYV", "NV12", "YUV9", "RGB3", "Y10P", "MJPG", "JPEG"]),
    st.integers(32, 400),
    st.integers(20, 200),
    st.integers(0, 2**32 - 1),
)
def test_the_number_can_be_read_from_32x20_up(fourcc, width, height, number):
    form = PIXEL_FORMATS[fourcc]
    layout = layout_of(fourcc, width - width % form.width_step, height - height % form.height_step)
    assert frame_number(seen(layout, number=number)) == number


def test_the_burnt_in_digits_spell_the_number():
    lit = seen(layout_of("RGB3", 100, 60), number=1234567890)[38:51].min(axis=2) == 255
    rows, columns = np.nonzero(lit)
    text = lit[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    assert ["".join(".#"[int(dot)] for dot in row) for row in text] == [
        "####.#..#.####.####.####.####.####.####",
        "...#.#..#.#....#.......#.#..#.#..#.#..#",
        "...#.#..#.#....#.......#.#..#.#..#.#..#",
        "####.####.####.####....#.####.####.#..#",
        "...#....#....#.#..#....#.#..#....#.#..#",
        "...#....#....#.#..#....#.#..#....#.#..#",
        "####....#.####.####....#.####.####.####",
    ]


def test_the_block_sweeps_across_and_back():
    def left_edge(number):
        return np.argmax(seen(RGB, number=number)[210, :, 0] == 255)

    assert [left_edge(n) for n in (0, 60, 120, 180, 240)] == [0, 150, 300, 150, 0]


@pytest.mark.parametrize(
    ("look", "yellow"),
    [
        (Look(brightness=0.2), (242, 242, 51)),
        (Look(brightness=-1), (0, 0, 0)),
        (Look(contrast=0.5), (96, 96, 0)),
        (Look(saturation=0), (169, 169, 169)),
        (Look(saturation=0.5), (180, 180, 85)),
        (Look(hue=180), (148, 148, 255)),
    ],
)
@pytest.mark.parametrize("fourcc", ["YUYV", "RGB3", "MJPG"])
def test_controls_change_the_colours(fourcc, look, yellow):
    assert bar_colours(seen(layout_of(fourcc), look))[1] == pytest.approx(yellow, abs=2)


@pytest.mark.parametrize("picture", [None, NOISE], ids=["bars", "still"])
@pytest.mark.parametrize("layout", [RGB, layout_of("NV12", 320, 240)], ids=["RGB3", "NV12"])
def test_flips_mirror_the_whole_picture(layout, picture):
    plain = seen(layout, Look(), 77, picture)
    assert np.array_equal(seen(layout, Look(hflip=True), 77, picture), plain[:, ::-1])
    assert np.array_equal(seen(layout, Look(vflip=True), 77, picture), plain[::-1])


def test_a_flip_keeps_the_bayer_order():
    assert_bars(seen(layout_of("GRBG"), Look(hflip=True, vflip=True))[::-1, ::-1], 0)


def test_a_crop_shows_its_part_of_the_scene():
    part = seen(layout_of("RGB3", 160, 120), Look(crop=(0.25, 0.5, 0.5, 0.5)), 5)
    assert np.array_equal(part, seen(RGB, number=5)[120:, 80:240])


def test_a_crop_is_taken_before_the_flip():
    assert_bars(
        seen(YUYV, Look(crop=(0, 0, 0.25, 0.5), hflip=True)), 2, [BARS[1]] * 4 + [BARS[0]] * 4
    )


def test_a_still_replaces_the_card_exactly():
    assert np.array_equal(seen(RGB, number=9, picture=NOISE), NOISE)


def test_a_still_is_stretched_to_the_frame():
    corners = seen(YUYV, picture=QUARTERS)[::239, ::319]
    assert np.abs(corners.astype(int) - QUARTERS).max() <= 2


def test_a_still_is_cropped():
    part = seen(layout_of("RGB3", 160, 60), Look(crop=(0.5, 0.25, 0.5, 0.25)), picture=NOISE)
    assert np.array_equal(part, NOISE[60:120, 160:])


@pytest.mark.parametrize("picture", [NOISE[..., 0], NOISE / 255, NOISE[:0]])
def test_a_still_must_be_rgb_bytes(picture):
    with pytest.raises(ValueError, match="height x width x 3 of uint8"):
        Painter(YUYV, Look(), picture)


@pytest.mark.parametrize(("field", "first"), [(Field.SEQ_TB, 0), (Field.SEQ_BT, 1)])
@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "YM12"])
def test_sequential_fields_follow_each_other_in_every_plane(fourcc, field, first):
    woven = layout_of(fourcc, 320, 240, field=Field.INTERLACED)
    split = dataclasses.replace(woven, field=field)
    wholes = as_arrays(painted(woven, picture=NOISE), woven)
    for whole, halves in zip(wholes, as_arrays(painted(split, picture=NOISE), split), strict=True):
        assert np.array_equal(halves, np.concatenate((whole[first::2], whole[1 - first :: 2])))
    assert np.array_equal(seen(split, picture=NOISE), seen(woven, picture=NOISE))


def test_a_single_field_holds_the_whole_scene_at_half_the_height():
    field = seen(layout_of("RGB3", 640, 224, field=Field.ALTERNATE), number=888)
    frame = seen(layout_of("RGB3", 640, 448), number=888)
    assert np.abs(field.astype(int) - frame[::2]).mean() < 2


@pytest.mark.parametrize("defect", [Defect.NO_SIGNAL, Defect.WRONG_COLOUR, Defect.WRONG_LINES])
@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "RGB3", "MJPG"])
def test_a_defect_leaves_no_colour_and_still_moves(fourcc, defect):
    first, second = (seen(layout_of(fourcc), Look(defect=defect), n) for n in (0, 1))
    assert np.ptp(first, axis=2).max() <= 1
    assert not np.array_equal(first, second)


def test_the_wrong_colour_system_keeps_the_picture_steady():
    rgb = seen(YUYV, Look(defect=Defect.WRONG_COLOUR), 41)
    assert_bars(rgb, 1, bars_in("GREY"))
    assert frame_number(rgb) == 41


def test_no_signal_is_snow():
    luma = seen(YUYV, Look(defect=Defect.NO_SIGNAL))[..., 0]
    assert luma.std() > 40
    assert abs(np.corrcoef(luma[1:].ravel(), luma[:-1].ravel())[0, 1]) < 0.05


def test_the_wrong_line_count_rolls_and_tears():
    white = np.full((1, 1, 3), 255, np.uint8)
    frames = [seen(RGB, Look(defect=Defect.WRONG_LINES), n, white)[..., 0] for n in (3, 4, 5)]
    blanking = [np.flatnonzero(frame.max(axis=1) == 0)[0] for frame in frames]
    assert blanking[0] > blanking[1] > blanking[2]
    assert len({row.tobytes() for row in frames[0]}) > 50


@pytest.mark.parametrize(("fourcc", "sampling"), [("MJPG", 1), ("JPEG", 2)])
def test_jpeg_is_baseline_with_the_usual_subsampling(fourcc, sampling):
    (data,) = painted(layout_of(fourcc, 640, 360))
    image = Image.open(io.BytesIO(data))
    assert (image.size, JpegImagePlugin.get_sampling(image)) == ((640, 360), sampling)
    assert "progressive" not in image.info
    assert data.endswith(b"\xff\xd9")


@pytest.mark.parametrize("fourcc", ["MJPG", "JPEG"])
def test_reusing_stripes_gives_the_picture_that_a_whole_encoding_gives(fourcc):
    card = seen(layout_of("RGB3", 333, 211), number=12)
    layout = layout_of(fourcc, 333, 211)
    assert np.array_equal(seen(layout, number=12), seen(layout, picture=card))


def test_jpeg_quality_sets_the_size():
    sizes = [len(painted(layout_of("MJPG"), Look(jpeg_quality=q))[0]) for q in (0, 50, 100)]
    assert sizes[0] < sizes[1] < sizes[2]


@pytest.mark.parametrize("room", [320 * 240 * 2, 9000])
def test_jpeg_quality_drops_until_the_frame_fits(room):
    layout, plane = layout_of("MJPG", 320, 240), memoryview(bytearray(room))
    (used,) = Painter(layout, Look(jpeg_quality=100), NOISE).paint([plane], 0)
    assert to_rgb([plane[:used]], layout).shape == NOISE.shape


def test_a_jpeg_that_cannot_fit_is_cut_short():
    assert Painter(layout_of("MJPG"), Look()).paint([memoryview(bytearray(100))], 0) == (100,)


def test_a_short_plane_is_refused_before_any_is_written():
    layout = layout_of("NM12", 64, 48)
    luma, chroma = buffer_for(layout, fill=0)
    with pytest.raises(ValueError, match="plane 1 of a 64x48 NM12 frame needs 1536 bytes"):
        Painter(layout, Look()).paint([luma, chroma[1:]], 0)
    assert not any(luma)


def test_an_unknown_format_cannot_be_painted():
    with pytest.raises(ValueError, match="'H264' is not known"):
        Painter(FrameLayout("H264", 64, 48), Look())


def test_a_painter_holds_neither_a_frame_nor_the_buffer():
    layout = layout_of("YUYV", 3840, 2160)
    memory = bytearray(3840 * 2160 * 2)
    tracemalloc.start()
    try:
        painter = Painter(layout, Look(hue=10))
        painter.paint([memoryview(memory)], 1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < len(memory) / 10
    memory.clear()  # BufferError if a view of it were still alive


@pytest.mark.parametrize("rgb", [np.zeros((80, 256, 3)), seen(RGB, Look(saturation=0.9))[:120]])
def test_the_shared_checks_reject_other_pictures(rgb):
    with pytest.raises(AssertionError):
        assert_bars(rgb)
    with pytest.raises(AssertionError):
        frame_number(rgb)


def test_the_public_reader_finds_the_number():
    assert v4l2emu.frame_number(seen(layout_of("MJPG"), number=0xC0FFEE42)) == 0xC0FFEE42


@pytest.mark.parametrize("fourcc", ["YUYV", "NV12", "pBAA", "MJPG"])
@pytest.mark.parametrize("look", [Look(), Look(crop=(0.3, 0.6, 0.5, 0.4), hflip=True)])
def test_nothing_stays_of_the_frames_that_were_painted_before(fourcc, look):
    layout = layout_of(fourcc, 640, 200)
    painter = Painter(layout, look)
    for number in (0, 1, 9, 10, 10, 120, 121, 5, 10**8 - 1, 10**8, 2**32 + 1, 0):
        planes = buffer_for(layout)
        assert used_bytes(planes, painter.paint(planes, number)) == painted(layout, look, number)
