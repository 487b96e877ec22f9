"""The ways in which an EDID can name one mode."""

import struct
from fractions import Fraction

from v4l2kit.abi import DvPolarity, DvStandard
from v4l2kit.timings import PRESETS, Timings

# The bits of "Established Timings" that stand for DMT modes, in the 16-bit big-endian word.
ESTABLISHED_BITS = {
    "640x480p59.94": 13,
    "640x480p72": 11,
    "640x480p75": 10,
    "800x600p56": 9,
    "800x600p60": 8,
    "800x600p72": 7,
    "800x600p75": 6,
    "1024x768i43": 4,
    "1024x768p60": 3,
    "1024x768p70": 2,
    "1024x768p75": 1,
    "1280x1024p75": 0,
}
_STANDARD_SHAPES = [Fraction(16, 10), Fraction(4, 3), Fraction(5, 4), Fraction(16, 9)]


def _number_dmt_modes() -> dict[str, int]:
    """VESA numbered the first 80 by size and rate, as the kernel lists them, and appended eight."""
    appended = [
        *("1366x768p60", "1920x1080p60", "1600x900p60", "2048x1152p60", "1280x720p60"),
        *("1366x768p60-rb", "4096x2160p60-rb", "4096x2160p59.94-rb"),
    ]
    first = [
        name
        for name, mode in PRESETS.items()
        if DvStandard.DMT in mode.standards and not mode.cea861_vic and name not in appended
    ]
    first.insert(3, "640x480p59.94")
    return {name: number for number, name in enumerate(first + appended, start=1)}


DMT_IDS = _number_dmt_modes()


def standard_timing(name: str) -> bytes | None:
    """The two-byte code of a DMT mode, for those that have one."""
    mode, rate = PRESETS[name], name.partition("p")[2]
    shape = Fraction(mode.width, mode.height)
    if (
        shape in _STANDARD_SHAPES
        and mode.width <= 2288
        and rate.isdigit()
        and 60 <= int(rate) <= 85
    ):
        return bytes([mode.width // 8 - 31, _STANDARD_SHAPES.index(shape) << 6 | int(rate) - 60])
    return None


def detailed_timing(mode: Timings) -> bytes | None:
    """The 18-byte descriptor of a mode, if its numbers fit one."""
    clock = round(mode.pixelclock / 10_000)
    lines = mode.field_heights[0]
    hblank = mode.total_width - mode.width
    vblank = mode.vfrontporch + mode.vsync + mode.vbackporch
    fits = (
        # Slower CEA-861 modes are sent with each pixel twice, which only their VIC can say.
        (2500 if mode.cea861_vic else 1000) <= clock <= 0xFFFF
        and all(0 < size < 1 << 12 for size in (mode.width, hblank, lines, vblank))
        and all(0 < size < 1 << 10 for size in (mode.hfrontporch, mode.hsync))
        and all(0 < size < 1 << 6 for size in (mode.vfrontporch, mode.vsync))
        and mode.hbackporch
        and mode.vbackporch
    )
    if not fits:
        return None
    low_and_high_bits = [
        *(mode.width, hblank, mode.width >> 8 << 4 | hblank >> 8),
        *(lines, vblank, lines >> 8 << 4 | vblank >> 8),
        *(mode.hfrontporch, mode.hsync, mode.vfrontporch << 4 | mode.vsync & 0xF),
        mode.hfrontporch >> 8 << 6
        | mode.hsync >> 8 << 4
        | mode.vfrontporch >> 4 << 2
        | mode.vsync >> 4,
    ]
    separate_syncs = (
        0x18
        | (DvPolarity.VSYNC_POS_POL in mode.polarities) << 2
        | (DvPolarity.HSYNC_POS_POL in mode.polarities) << 1
    )
    sizes = bytes(value & 0xFF for value in low_and_high_bits)
    return struct.pack("<H10s5xB", clock, sizes, mode.interlaced << 7 | separate_syncs)
