"""The presets, read from their table."""

import re
from collections.abc import Mapping
from fractions import Fraction
from types import MappingProxyType

from ..abi import DvFlag, DvPolarity, DvStandard
from . import _table
from ._timings import Timings

STANDARD_WORDS = {
    "cea": DvStandard.CEA861,
    "dmt": DvStandard.DMT,
    "cvt": DvStandard.CVT,
    "sdi": DvStandard.SDI,
}
_FLAG_WORDS = {
    "rb": DvFlag.REDUCED_BLANKING,
    "1001": DvFlag.CAN_REDUCE_FPS,
    "half": DvFlag.HALF_LINE,
    "ce": DvFlag.IS_CE_VIDEO,
    "extra": DvFlag.FIRST_FIELD_EXTRA_LINE,
}


def _read_row(row: str) -> tuple[str, Timings]:
    name, kilohertz, across, down, *words = row.split()
    width, height, _ = re.split("[xpi]", name)
    hfront, hsync, hback = map(int, across[1:].split(","))
    vfront, vsync, vback, *second = map(int, down[1:].split(","))
    il_front, il_sync, il_back = second or (0, 0, 0)
    values = dict(word.split("=") for word in words if "=" in word)
    return name, Timings(
        width=int(width),
        height=int(height),
        interlaced=bool(second),
        polarities=DvPolarity(
            (across[0] == "+") * DvPolarity.HSYNC_POS_POL
            + (down[0] == "+") * DvPolarity.VSYNC_POS_POL
        ),
        pixelclock=int(kilohertz) * 1000,
        hfrontporch=hfront,
        hsync=hsync,
        hbackporch=hback,
        vfrontporch=vfront,
        vsync=vsync,
        vbackporch=vback,
        il_vfrontporch=il_front,
        il_vsync=il_sync,
        il_vbackporch=il_back,
        standards=DvStandard(sum(STANDARD_WORDS.get(word, 0) for word in words)),
        flags=DvFlag(sum(_FLAG_WORDS.get(word, 0) for word in words)),
        picture_aspect=Fraction(values["aspect"]) if "aspect" in values else None,
        cea861_vic=int(values["vic"]) if "vic" in values else None,
        hdmi_vic=int(values["hdmi"]) if "hdmi" in values else None,
    )


def _read(table: str) -> dict[str, Timings]:
    return dict(map(_read_row, table.splitlines()))


KERNEL_PRESETS: Mapping[str, Timings] = MappingProxyType(_read(_table.LISTED))
"""The presets that the kernel offers drivers to enumerate, in its order."""

PRESETS: Mapping[str, Timings] = MappingProxyType({**KERNEL_PRESETS, **_read(_table.UNLISTED)})
"""Every preset of linux/v4l2-dv-timings.h by name: `KERNEL_PRESETS` and two more."""


def _key(mode: Timings) -> tuple[int, ...]:
    """What no two presets share."""
    return mode.width, mode.height, mode.interlaced, mode.pixelclock, mode.hfrontporch


_NAMES = {_key(mode): name for name, mode in PRESETS.items()}


def preset_name(mode: Timings) -> str:
    """The name of the preset that matches, or ""."""
    name = _NAMES.get(_key(mode))
    return name if name and PRESETS[name].matches(mode) else ""
