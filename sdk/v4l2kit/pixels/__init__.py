"""The one table of pixel formats. It needs no numpy; `v4l2kit.pixels.arrays` does."""

from ._bits import ALPHA, Packing
from ._descriptions import describe, described
from ._table import COLOUR_FIELDS, PIXEL_FORMATS, Family, FrameLayout, PixelFormat, PlaneSize
from ._undrawn import UNDRAWN_FORMATS

__all__ = [
    "ALPHA", "COLOUR_FIELDS", "PIXEL_FORMATS", "UNDRAWN_FORMATS", "Family", "FrameLayout",
    "Packing", "PixelFormat", "PlaneSize", "describe", "described",
]  # fmt: skip
