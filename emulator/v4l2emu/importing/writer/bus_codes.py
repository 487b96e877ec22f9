"""The pixel formats that drivers usually make of each bus code."""

import functools
import re

from v4l2kit.abi import MbusCode
from v4l2kit.pixels import PIXEL_FORMATS, Family

USUAL_CODES = (
    *(MbusCode.UYVY8_1X16, MbusCode.UYVY8_2X8, MbusCode.YUYV8_1X16, MbusCode.YUYV8_2X8),
    MbusCode.RGB888_1X24,
)
_BAYER = {
    "BGGR": {8: "BA81", 10: "BG10 pBAA", 12: "BG12 pBCC", 14: "BG14 pBEE", 16: "BYR2"},
    "GBRG": {8: "GBRG", 10: "GB10 pGAA", 12: "GB12 pGCC", 14: "GB14 pGEE", 16: "GB16"},
    "GRBG": {8: "GRBG", 10: "BA10 pgAA", 12: "BA12 pgCC", 14: "GR14 pgEE", 16: "GR16"},
    "RGGB": {8: "RGGB", 10: "RG10 pRAA", 12: "RG12 pRCC", 14: "RG14 pREE", 16: "RG16"},
}
# The first pattern that fits the beginning of a code's name counts.
_FOURCCS = {
    **{
        rf"S{order}{bits}_": fourccs
        for order, depths in _BAYER.items()
        for bits, fourccs in depths.items()
    },
    **{rf"{order}\d+_[12]X": order for order in ("UYVY", "VYUY", "YUYV", "YVYU")},
    "Y8_": "GREY",
    "Y10_": "Y10 Y10P",
    "Y12_": "Y12 Y12P",
    "Y14_": "Y14 Y14P",
    "Y16_": "Y16",
    "RGB565_2X8_BE": "RGBR",
    "(RGB|BGR)565": "RGBP",
    "RGB555.*BE": "RGBQ",
    "RGB555": "RGBO",
    "ARGB": "AR24 BA24",
    "BGR": "BGR3 RGB3",
    "RGB|RBG|GBR": "RGB3 BGR3",
    "JPEG": "JPEG MJPG",
    r"\w+_[01]_5X": "NV12",
    "A?YUV|VUY": "YUYV UYVY",
}


def is_data(code: MbusCode) -> bool:
    """Whether it stands for statistics, parameters or embedded data, and not for a picture."""
    return not code.known or code.name.startswith(("FIXED", "META"))


def is_raw(code: MbusCode) -> bool:
    return bool(re.match("S[RGB]{4}", code.name))


@functools.cache
def fourccs_of(code: MbusCode) -> list[str]:
    return next((made.split() for name, made in _FOURCCS.items() if re.match(name, code.name)), [])


@functools.cache
def codes_of(fourcc: str) -> list[MbusCode]:
    return [code for code in MbusCode if fourcc in fourccs_of(code)]


def is_mosaic(fourcc: str) -> bool:
    return fourcc in PIXEL_FORMATS and PIXEL_FORMATS[fourcc].family is Family.BAYER
