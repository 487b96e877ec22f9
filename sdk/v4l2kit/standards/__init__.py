"""Analog video standards: their names, their rates, and the ITU's table of their properties.

name_of(parse("PAL-B/G"))   # "PAL-BG"
frame_period(parse("NTSC"))   # Fraction(1001, 30000)
"""

from ._itu import ITU_SYSTEMS, Frequency, ItuNote, ItuSystem, itu_systems
from ._names import name_of, parse
from ._standards import (
    ColourSystem,
    Standard,
    colour_system,
    enumerate_standards,
    frame_lines,
    frame_period,
)

__all__ = [
    "ITU_SYSTEMS",
    "ColourSystem",
    "Frequency",
    "ItuNote",
    "ItuSystem",
    "Standard",
    "colour_system",
    "enumerate_standards",
    "frame_lines",
    "frame_period",
    "itu_systems",
    "name_of",
    "parse",
]
