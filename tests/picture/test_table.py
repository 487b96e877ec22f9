import subprocess
import sys

import numpy as np
import pytest

from support.painting import UNCOMPRESSED
from support.tools import ROOT
from v4l2kit.abi import fourcc, fourcc_name
from v4l2kit.pixels import PIXEL_FORMATS, Family, describe
from v4l2kit.pixels._samples import read_codes, write_codes


@pytest.mark.parametrize(
    ("name", "wishes", "sizes"),
    [
        ("YUYV", [], [(1280, 614400)]),
        ("RGB3", [], [(1920, 921600)]),
        ("NV12", [], [(640, 460800)]),
        ("NV24", [], [(640, 921600)]),
        ("P010", [], [(1280, 921600)]),
        ("YUV9", [], [(640, 345600)]),
        ("Y41P", [], [(960, 460800)]),
        ("pRAA", [], [(800, 384000)]),
        ("pRCC", [], [(960, 460800)]),
        ("NM12", [], [(640, 307200), (640, 153600)]),
        ("YM12", [0, 384], [(640, 307200), (384, 92160), (320, 76800)]),
        ("YU12", [704], [(704, 506880)]),
        ("MJPG", [4096], [(0, 614400)]),
    ],
)
def test_planes_have_the_sizes_that_the_api_defines(name, wishes, sizes):
    assert list(PIXEL_FORMATS[name].plane_sizes(640, 480, wishes)) == sizes


@pytest.mark.parametrize(
    ("name", "wish", "granted"),
    [
        ("YUYV", 1279, 1280),
        ("YUYV", 0xFFFFFFFF, 1280),
        ("RGB3", 1921, 1921),
        ("Y16", 1281, 1282),
        ("YU12", 641, 642),
        ("YUV9", 641, 644),
    ],
)
def test_an_unusable_stride_is_adjusted(name, wish, granted):
    assert PIXEL_FORMATS[name].plane_sizes(640, 480, [wish])[0].bytesperline == granted


@pytest.mark.parametrize(
    ("name", "steps"),
    [("RGB3", (1, 1)), ("YUYV", (2, 1)), ("NV12", (2, 2)), ("RGGB", (2, 2)), ("pRAA", (4, 2))],
)
def test_steps_keep_chroma_samples_and_bayer_tiles_whole(name, steps):
    assert (PIXEL_FORMATS[name].width_step, PIXEL_FORMATS[name].height_step) == steps


TEN_BIT_RGB = {"R": [0x3C1], "G": [0x155], "B": [0x20F]}


@pytest.mark.parametrize(
    ("name", "codes", "stored"),
    [
        ("Y10P", {"Y": [0x3FC, 0x001, 0x202, 0x0FF]}, "ff 00 80 3f e4"),
        ("Y12P", {"Y": [0xABC, 0x123]}, "ab 12 3c"),
        ("Y14P", {"Y": [0x3FC1, 0x003E, 0x2015, 0x1023]}, "ff 00 80 40 81 5f 8d"),
        ("Y10B", {"Y": [0x3FC, 0x001, 0x202, 0x0FF]}, "ff 00 18 08 ff"),
        ("Y41P", {"Y": range(8), "U": [16, 17], "V": [32, 33]}, "10 00 20 01 11 02 21 03 04050607"),
        ("Y212", {"Y": [0x123, 0x456], "U": [0x789], "V": [0xABC]}, "3012 9078 6045 c0ab"),
        ("Y216", {"Y": [0x1234, 0x5678], "U": [0x9ABC], "V": [0xDEF0]}, "3412 bc9a 7856 f0de"),
        ("Y312", {"Y": [0x123], "U": [0x456], "V": [0x789]}, "3012 6045 9078"),
        ("YUV3", {"Y": [1], "U": [2], "V": [3]}, "01 02 03"),
        ("RX30", TEN_BIT_RGB, "3c 58 55 f0"),
        ("RA30", TEN_BIT_RGB, "3f 58 55 f0"),
        ("AR30", TEN_BIT_RGB, "0f 56 15 fc"),
        ("AR24", {"R": [1], "G": [2], "B": [3]}, "03 02 01 ff"),
        ("XR24", {"R": [1], "G": [2], "B": [3]}, "03 02 01 00"),
    ],
)
def test_bits_lie_where_the_api_puts_them(name, codes, stored):
    (packing,) = PIXEL_FORMATS[name].packings
    lines = write_codes({c: np.array([values], np.uint16) for c, values in codes.items()}, packing)
    assert lines.tobytes() == bytes.fromhex(stored)
    found = read_codes(lines, packing)
    assert {c: found[c][0].tolist() for c in found} == {c: list(codes[c]) for c in codes}


@pytest.mark.parametrize("name", [n for n in UNCOMPRESSED if PIXEL_FORMATS[n].mosaic])
def test_a_bayer_format_has_the_order_depth_and_packing_of_its_kernel_name(name):
    form = PIXEL_FORMATS[name]
    (packing,) = form.packings
    rows = f"{form.mosaic[:2] * 2}/{form.mosaic[2:] * 2}"
    assert describe(name)[0] == f"{packing.depth('Y')}-bit Bayer {rows}" + " Packed" * packing.mipi


def test_the_kernel_knows_every_format_by_the_name_that_we_use():
    for name, form in PIXEL_FORMATS.items():
        assert fourcc_name(fourcc(name)) == name
        assert describe(name)[1] == (form.family is Family.JPEG)


@pytest.mark.parametrize(
    ("name", "kernel", "expected"),
    [
        ("NV12", "6.12", ("Y/UV 4:2:0", False)),
        ("NV12", "5.15", ("Y/CbCr 4:2:0", False)),
        ("YUYV", "5.15", ("YUYV 4:2:2", False)),
        ("MJPG", "5.15", ("Motion-JPEG", True)),
        ("H264", "6.12", ("H.264", True)),
        ("CU08", "6.12", ("Complex U8", False)),
        ("UVCH", "6.12", ("UVC Payload Header Metadata", False)),
        ("ABCD", "6.12", None),
    ],
)
def test_descriptions_are_those_of_the_kernel_level(name, kernel, expected):
    assert describe(name, kernel) == expected


def test_negotiating_a_format_loads_no_picture_library():
    program = """
import sys, v4l2kit.pixels
import v4l2emu.picture.look, v4l2emu.picture.filler, v4l2emu.picture.tone
print({"numpy", "PIL"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"


def test_the_manual_lists_exactly_the_formats_of_the_table():
    rows = (ROOT / "docs/pictures.md").read_text().splitlines()
    for family in Family:
        listed = [
            name.strip("`")
            for row in rows
            if row.startswith(f"| {family.name} |")
            for name in row.split("|")[3].split()
        ]
        assert sorted(listed) == sorted(n for n, f in PIXEL_FORMATS.items() if f.family is family)
