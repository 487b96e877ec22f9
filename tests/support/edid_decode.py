"""edid-decode, and the timings in what it prints."""

import re
import subprocess

from v4l2kit.abi import DvPolarity

from .tools import need

_TIMINGS = re.compile(
    r"(\d+)x(\d+)(i?) .* ([\d.]+) MHz.*\n"
    r" *Hfront +(-?\d+) Hsync +(\d+) Hback +(-?\d+) Hpol (.)(?: Hborder (\d+))?.*\n"
    r" *Vfront +(\d+) Vsync +(\d+) Vback +(-?\d+) Vpol (.)(?: Vborder (\d+))?"
)


def edid_decode(*options, edid=b""):
    done = subprocess.run([need("edid-decode"), *options], input=edid, capture_output=True)
    return done.stdout.decode()


def numbers(mode):
    """What edid-decode prints of a mode: the size, the clock in kHz, and each direction."""
    hpol, vpol = (
        "P" if positive in mode.polarities else "N"
        for positive in (DvPolarity.HSYNC_POS_POL, DvPolarity.VSYNC_POS_POL)
    )
    return (
        (mode.width, mode.height, mode.interlaced),
        round(mode.pixelclock / 1000),
        (mode.hfrontporch, mode.hsync, mode.hbackporch, hpol),
        (mode.vfrontporch, mode.vsync, mode.vbackporch, vpol),
    )


def printed_numbers(text):
    """The `numbers` of each mode in the text. V4L2 counts a border as part of the porches."""

    def direction(front, sync, back, polarity, border):
        return int(front) + int(border or 0), int(sync), int(back) + int(border or 0), polarity

    return [
        (
            (int(width), int(height), bool(interlaced)),
            round(float(megahertz) * 1000),
            direction(*rest[:5]),
            direction(*rest[5:]),
        )
        for width, height, interlaced, megahertz, *rest in _TIMINGS.findall(text)
    ]
