"""The words in which media-ctl prints formats and timings."""

import dataclasses
import re
from fractions import Fraction
from typing import Any

from v4l2kit.abi import (
    Colorspace,
    DvCap,
    DvFlag,
    DvStandard,
    Field,
    MbusCode,
    Quantization,
    XferFunc,
    YcbcrEncoding,
)
from v4l2kit.timings import PRESETS, Timings

NAMELESS_CODE = MbusCode(0x7002)
"""Stands for any that media-ctl cannot name. It is that of a Raspberry Pi's embedded data."""
NAMELESS = 0xFF

_COLOURS: dict[str, tuple[str, Any]] = {
    "field": ("field", Field),
    "colorspace": ("colorspace", Colorspace),
    "xfer": ("xfer_func", XferFunc),
    "ycbcr": ("ycbcr_enc", YcbcrEncoding),
    "quantization": ("quantization", Quantization),
}
_SPELLINGS = {
    "470m": "SYSTEM_470_M",
    "470bg": "SYSTEM_470_BG",
    "adobergb": "OPRGB",
    "dcip3": "DCI_P3",
    "601": "BT601",
    "709": "BT709",
    "bt2020c": "BT2020_CONST_LUM",
    "CEA-861": "CEA861",
    "CTA-861": "CEA861",
    "CE-video": "IS_CE_VIDEO",
}
# Before 2016 a code had a short name.
_OLD_CODES = {
    "AYUV32": "AYUV8_1X32",
    "VUY24": "VUY8_1X24",
    "RBG24": "RBG888_1X24",
    "RGB32": "RGB888_1X32_PADHI",
    "ARGB32": "ARGB8888_1X32",
}


def _name(word: str) -> str:
    return _SPELLINGS.get(word, word.upper().replace("-", "_"))


def bus_code(word: str) -> MbusCode | None:
    names = [word, _OLD_CODES.get(word, "")]
    if found := re.fullmatch(r"(YUYV|UYVY|YVYU|VYUY)(.*)", word):
        names.append(f"{found[1]}8_{found[2] or '1X16'}")
    elif found := re.search(r"\d+$", word):
        names.append(f"{word}_1X{found[0]}")
    return next((MbusCode[name] for name in names if name in MbusCode.__members__), None)


def colour(key: str, word: str) -> tuple[str, Any]:
    """A field of `abi.MbusFramefmt`, and its value."""
    name, cls = _COLOURS[key]
    return name, cls.__members__.get(_name(word), cls(NAMELESS))


def flags(cls: Any, words: str) -> Any:
    bits = 0
    for word in re.findall(r"[\w-]+", words):
        number = re.fullmatch("0x[0-9a-f]{1,8}", word)
        bits |= int(word, 16) if number else cls.__members__.get(_name(word), 0)
    return cls(bits)


def limits(found: re.Match[str]) -> dict[str, int]:
    keys = [f"{end}_{key}" for end in ("min", "max") for key in ("width", "height", "pixelclock")]
    known = {key: int(number) for key, number in zip(keys, found.groups(), strict=False)}
    known["standards"] = flags(DvStandard, found["standards"])
    return known | {"capabilities": flags(DvCap, found["flags"])}


def timings(found: re.Match[str]) -> Timings:
    """Only totals and whole frames are printed. The porches are those of a preset that fits."""
    width, height, rate, across, down = (
        int(found[name]) for name in ("width", "height", "rate", "across", "down")
    )
    interlaced, blank = found["scan"] == "i", max(down - height, 0)
    standards, said = flags(DvStandard, found["standards"]), flags(DvFlag, found["flags"])
    fitting = [
        each
        for each in PRESETS.values()
        if (each.width, each.height, each.interlaced) == (width, height, interlaced)
        and (each.total_width, each.total_height) == (across, down)
        and abs(each.pixelclock // (across * down) - rate) <= 1
    ]
    like = min(fitting, key=lambda t: abs(t.pixelclock // (across * down) - rate), default=None)
    like = like or Timings(
        width=width,
        height=height,
        interlaced=interlaced,
        hsync=max(across - width, 0),
        vsync=blank - blank // 2 * interlaced,
        il_vsync=blank // 2 * interlaced,
    )
    is_exact = like.pixelclock // max(across * down, 1) == rate
    aspect = like.picture_aspect or Fraction(width or 1, height or 1)
    return dataclasses.replace(
        like,
        pixelclock=like.pixelclock if is_exact else across * down * rate,
        standards=standards,
        flags=said,
        picture_aspect=aspect if DvFlag.HAS_PICTURE_ASPECT in said else None,
        cea861_vic=like.cea861_vic or 0 if DvFlag.HAS_CEA861_VIC in said else None,
        hdmi_vic=like.hdmi_vic or 0 if DvFlag.HAS_HDMI_VIC in said else None,
    )
