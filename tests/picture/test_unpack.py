import io
import mmap

import numpy as np
import pytest
from PIL import Image

from support.painting import buffer_for, layout_of, painted, seen
from support.pictures import assert_bars
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels._unpack import as_arrays, to_rgb


@pytest.mark.parametrize(
    ("fourcc", "dtype", "shapes"),
    [
        ("YUYV", "u1", [(4, 8, 2)]),
        ("Y210", "<u2", [(4, 8, 2)]),
        ("RGB3", "u1", [(4, 8, 3)]),
        ("XR24", "u1", [(4, 8, 4)]),
        ("RGBP", "<u2", [(4, 8)]),
        ("AR30", "<u4", [(4, 8)]),
        ("GREY", "u1", [(4, 8)]),
        ("Y16-BE", ">u2", [(4, 8)]),
        ("RG10", "<u2", [(4, 8)]),
        ("pRAA", "u1", [(4, 10)]),
        ("Y41P", "u1", [(4, 12)]),
        ("NV12", "u1", [(4, 8), (2, 4, 2)]),
        ("P010", "<u2", [(4, 8), (2, 4, 2)]),
        ("YU12", "u1", [(4, 8), (2, 4), (2, 4)]),
        ("YM16", "u1", [(4, 8), (4, 4), (4, 4)]),
        ("MJPG", "u1", [(2048,)]),
    ],
)
def test_arrays_are_views_in_the_natural_shape(fourcc, dtype, shapes):
    layout = layout_of(fourcc, 8, 4, padding=6)
    planes = buffer_for(layout)
    arrays = as_arrays(planes, layout)
    assert [(array.shape, array.dtype) for array in arrays] == [(s, dtype) for s in shapes]
    for array in arrays:
        assert any(np.shares_memory(array, np.asarray(plane)) for plane in planes)


def test_arrays_skip_the_padding_of_luma_and_chroma_lines():
    arrays = as_arrays([bytes(range(12))], FrameLayout("YU12", 2, 2, (4,)))
    assert [array.tolist() for array in arrays] == [[[0, 1], [4, 5]], [[8]], [[10]]]


def test_an_array_can_be_written_only_if_its_memory_can():
    layout = FrameLayout("GREY", 2, 2)
    assert as_arrays([bytearray(4)], layout)[0].flags.writeable
    assert not as_arrays([bytes(4)], layout)[0].flags.writeable


def test_a_mapping_cannot_be_closed_under_an_array():
    with mmap.mmap(-1, 4096) as memory:
        arrays = as_arrays([memory], FrameLayout("YUYV", 4, 4))
        with pytest.raises(BufferError):
            memory.close()
        del arrays


def test_the_padding_of_the_last_line_may_be_missing():
    assert to_rgb([bytes([1, 0, 0, 0, 2])], FrameLayout("GREY", 1, 2, (4,)))[:, 0, 0].tolist() == [
        1,
        2,
    ]


def test_codes_outside_the_limited_range_are_clipped():
    rgb = to_rgb([bytes([0, 128, 255, 128])], FrameLayout("YUYV", 2, 1))
    assert rgb.tolist() == [[[0, 0, 0], [255, 255, 255]]]


@pytest.mark.parametrize("fourcc", ["BA81", "GB10", "pgCC", "RG16"])
def test_demosaicing_restores_a_gradient_over_a_tall_picture(fourcc):
    y, x = np.mgrid[:250, :1000]
    picture = np.dstack((y, x // 4, 255 - y)).astype(np.uint8)
    rgb = seen(layout_of(fourcc, 1000, 250), picture=picture)
    assert np.abs(rgb.astype(int) - picture).max() <= 1


@pytest.mark.parametrize("read", [to_rgb, as_arrays])
@pytest.mark.parametrize(
    ("layout", "planes", "message"),
    [
        (FrameLayout("H264", 4, 4), [bytes(99)], "pixel format 'H264' is not known"),
        (FrameLayout("NV12", 4, 4), [bytes(23)], "4x4 NV12 frame needs 24 bytes, but has 23"),
        (FrameLayout("YUYV", 4, 4), [b""], "needs 32 bytes, but has 0"),
        (FrameLayout("NM12", 4, 4), [bytes(24)], r"needs 2 memory plane\(s\), but got 1"),
        (FrameLayout("MJPG", 4, 4), [], "but got 0"),
        (FrameLayout("YUYV", 4, 4, (7,)), [bytes(99)], "takes 8 bytes, but bytesperline is 7"),
        (FrameLayout("YUYV", 0, 4), [bytes(99)], "has no pixels"),
    ],
)
def test_an_impossible_frame_is_refused_with_the_cause(read, layout, planes, message):
    with pytest.raises(ValueError, match=message):
        read(planes, layout)


MJPG = layout_of("MJPG")
(JPEG,) = painted(MJPG)
SIZE_AT = JPEG.index(b"\xff\xc0") + 5


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"not a picture",
        JPEG[:100],
        JPEG[:-500],
        JPEG[:SIZE_AT] + b"\xf0" * 4 + JPEG[SIZE_AT + 4 :],
    ],
    ids=["empty", "other data", "cut in the header", "cut in the picture", "absurd size"],
)
def test_a_broken_jpeg_is_refused(data):
    with pytest.raises(ValueError, match="do not decode as JPEG"):
        to_rgb([data], MJPG)


def test_a_webcams_jpeg_needs_no_huffman_tables_and_may_be_padded():
    bare = JPEG[: JPEG.index(b"\xff\xc4")] + JPEG[JPEG.index(b"\xff\xdd") :]
    assert_bars(to_rgb([bare + bytes(500)], MJPG))


def test_a_grey_jpeg_of_another_size_is_read_as_it_is():
    file = io.BytesIO()
    Image.new("L", (16, 8), 90).save(file, "JPEG")
    assert np.array_equal(to_rgb([file.getvalue()], MJPG), np.full((8, 16, 3), 90))
