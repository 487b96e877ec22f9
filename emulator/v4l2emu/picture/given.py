"""A picture that a Python program gives: an array, an image, or a function of the frame number."""

import logging
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from PIL import Image

from v4l2kit.pixels import FrameLayout

from .drawing import PictureSource, Still
from .files import MAX_PIXELS, as_still


def as_image(picture: object) -> Image.Image:
    """TypeError or ValueError if it is no picture."""
    if isinstance(picture, np.ndarray):
        if picture.dtype != np.uint8 or picture.ndim < 2 or picture.shape[2:] not in _DEPTHS:
            raise ValueError(
                "a picture is an array of uint8, height x width with 3 or 4 channels or none, "
                f"and not {picture.shape} of {picture.dtype}"
            )
        picture = Image.fromarray(picture) if picture.size else Image.new("L", (0, 0))
    if not isinstance(picture, Image.Image):
        raise TypeError(f"a picture is an array or a Pillow image, not {type(picture).__name__}")
    if not 0 < picture.width * picture.height <= MAX_PIXELS:
        raise ValueError(f"a picture has from 1 to {MAX_PIXELS:,} pixels")
    return picture


_DEPTHS = (), (3,), (4,)


def source_of(picture: object) -> PictureSource:
    return Computed(picture) if callable(picture) else _Fixed(as_still(as_image(picture)))


class _Fixed:
    cycle = 1

    def __init__(self, still: Still) -> None:
        self._still = still

    def frame(self, number: int, period: Fraction, layout: FrameLayout) -> Still:
        return self._still


class Computed:
    cycle = None

    def __init__(self, function: Callable[[int], object]) -> None:
        self._function, self._has_failed = function, False

    def still(self, number: int) -> Still | None:
        """The first failure is logged."""
        try:
            return as_still(as_image(self._function(number)))
        except Exception:
            if not self._has_failed:
                logging.getLogger("v4l2emu").warning(
                    "no picture for frame %d", number, exc_info=True
                )
            self._has_failed = True
            return None

    def frame(self, number: int, period: Fraction, layout: FrameLayout) -> Still | None:
        return self.still(number)
