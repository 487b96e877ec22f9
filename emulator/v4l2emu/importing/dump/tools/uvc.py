"""What uvcvideo makes of a camera's descriptors."""

import re
from fractions import Fraction

from v4l2kit.abi import Cid, Fract
from v4l2kit.pixels import describe

from ...facts import Control
from .sighting import usual_control

_TICKS = 10_000_000
_MOST_TERMS, _LARGE_TERM = 8, 333
_FOURCCS = {
    "YUY2": "YUYV",
    "I420": "YU12",
    "Y800": "GREY",
    "Y8": "GREY",
    "BY8": "BA81",
    "2": "GREY",
    "H265": "HEVC",
    "BG16": "BYR2",
    "\x7d\xeb\x36\xe4": "BGR3",
    "RW10": "pRAA",
    "\x7e\xeb\x36\xe4": "XR24",
    "INVZ": "Z16",
    "INVI": "Y10",
    "P": "Z16",
}
# By the bits of bmControls.
_CONTROLS: dict[str, dict[int, list[Cid]]] = {
    "INPUT_TERMINAL": {
        1: [Cid.EXPOSURE_AUTO],
        2: [Cid.EXPOSURE_AUTO_PRIORITY],
        3: [Cid.EXPOSURE_ABSOLUTE],
        5: [Cid.FOCUS_ABSOLUTE],
        7: [Cid.IRIS_ABSOLUTE],
        8: [Cid.IRIS_RELATIVE],
        9: [Cid.ZOOM_ABSOLUTE],
        10: [Cid.ZOOM_CONTINUOUS],
        17: [Cid.FOCUS_AUTO],
        11: [Cid.PAN_ABSOLUTE, Cid.TILT_ABSOLUTE],
        12: [Cid.PAN_SPEED, Cid.TILT_SPEED],
        18: [Cid.PRIVACY],
    },
    "PROCESSING_UNIT": {
        0: [Cid.BRIGHTNESS],
        1: [Cid.CONTRAST],
        2: [Cid.HUE],
        3: [Cid.SATURATION],
        4: [Cid.SHARPNESS],
        5: [Cid.GAMMA],
        6: [Cid.WHITE_BALANCE_TEMPERATURE],
        7: [Cid.RED_BALANCE, Cid.BLUE_BALANCE],
        8: [Cid.BACKLIGHT_COMPENSATION],
        9: [Cid.GAIN],
        10: [Cid.POWER_LINE_FREQUENCY],
        11: [Cid.HUE_AUTO],
        12: [Cid.AUTO_WHITE_BALANCE],
        13: [Cid.AUTO_WHITE_BALANCE],
    },
}
# The ranges that most cameras have, where the usual ones would make no sense in UVC's units.
_RANGES: dict[Cid, dict[str, object]] = {
    Cid.EXPOSURE_AUTO: {
        "menu": [None, "Manual Mode", None, "Aperture Priority Mode"],
        "default": 1,
    },
    Cid.EXPOSURE_ABSOLUTE: {"min": 1, "max": 5000, "default": 156},
    Cid.WHITE_BALANCE_TEMPERATURE: {"min": 2800, "max": 6500, "default": 4600},
    Cid.POWER_LINE_FREQUENCY: {"max": 2, "default": 1},
    Cid.PAN_ABSOLUTE: {"min": -36000, "max": 36000, "step": 3600, "default": 0},
    Cid.TILT_ABSOLUTE: {"min": -36000, "max": 36000, "step": 3600, "default": 0},
}


def controls_of(unit: str, bits: int) -> list[Control]:
    ids = (id for bit, each in _CONTROLS.get(unit, {}).items() if bits >> bit & 1 for id in each)
    return [usual_control(id, **_RANGES.get(id, {})) for id in dict.fromkeys(ids)]


def fourcc_of(guid: str) -> str | None:
    """None for a format that the driver does not know."""
    if not (found := re.match(r"\{?([0-9a-f]{8})-[0-9a-f]{4}-([0-9a-f]{4})", guid.lower())):
        return None
    first = bytes.fromhex(found[1])
    # Since usbutils 011 the first three groups are numbers. Before, they were bytes in order.
    swapped = found[2] in ("0010", "11ce") or not first[0] or first[0] == ord(" ")
    names = [each.decode("latin-1").strip(" \0") for each in (first, first[::-1])]
    known = (_FOURCCS.get(name, name) for name in (names[::-1] if swapped else names))
    return next((fourcc for fourcc in known if describe(fourcc)), None)


def interval_of(ticks: int) -> Fract:
    """Units of 100 ns, as the short continued fraction that the driver reports."""
    terms: list[int] = []
    above, below = ticks, _TICKS
    while below and len(terms) < _MOST_TERMS and (above // below < _LARGE_TERM or len(terms) < 2):
        terms.append(above // below)
        above, below = below, above % below
        if terms[-1] >= _LARGE_TERM:
            break
    value = Fraction(terms.pop())
    for term in reversed(terms):
        value = term + 1 / value
    return Fract(*value.as_integer_ratio())
