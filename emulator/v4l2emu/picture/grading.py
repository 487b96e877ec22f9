"""The colour side of a Look: the picture controls, then the change of colorspace."""

import functools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from v4l2kit.abi import Colorspace, XferFunc
from v4l2kit.pixels import FrameLayout
from v4l2kit.pixels.arrays import (
    BT601_WEIGHTS,
    Channel,
    from_linear,
    from_ycbcr,
    to_linear,
    to_ycbcr,
)

from .look import Defect, Look

# The chromaticities of red, green, blue and white.
_Primaries = tuple[tuple[float, float], ...]
_D65 = (0.3127, 0.3290)
_BT709 = ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060), _D65)
_SMPTE_C = ((0.630, 0.340), (0.310, 0.595), (0.155, 0.070), _D65)
_PRIMARIES: dict[Colorspace, _Primaries] = {
    Colorspace.SMPTE170M: _SMPTE_C,
    Colorspace.SMPTE240M: _SMPTE_C,
    Colorspace.BT878: _SMPTE_C,
    Colorspace.SYSTEM_470_M: ((0.67, 0.33), (0.21, 0.71), (0.14, 0.08), (0.310, 0.316)),
    Colorspace.SYSTEM_470_BG: ((0.64, 0.33), (0.29, 0.60), (0.15, 0.06), _D65),
    Colorspace.OPRGB: ((0.64, 0.33), (0.21, 0.71), (0.15, 0.06), _D65),
    Colorspace.BT2020: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046), _D65),
    Colorspace.DCI_P3: ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060), (0.314, 0.351)),
}
_DEFAULT_XFER = {
    Colorspace.DEFAULT: XferFunc.SRGB,
    Colorspace.SRGB: XferFunc.SRGB,
    Colorspace.JPEG: XferFunc.SRGB,
    Colorspace.OPRGB: XferFunc.OPRGB,
    Colorspace.SMPTE240M: XferFunc.SMPTE240M,
    Colorspace.DCI_P3: XferFunc.DCI_P3,
    Colorspace.RAW: XferFunc.NONE,
}
# From XYZ to the cone responses in which Bradford's method adapts one white to another.
_BRADFORD = ((0.8951, 0.2664, -0.1614), (-0.7502, 1.7135, 0.0367), (0.0389, -0.0685, 1.0296))


class Grading:
    """What a look does to colours on their way into a layout."""

    def __init__(self, look: Look, layout: FrameLayout) -> None:
        self._look = look
        self._saturation = look.saturation if look.defect is Defect.NONE else 0
        self._adjusts = (look.brightness, look.contrast, self._saturation, look.hue) != (0, 1, 1, 0)
        self._target = _resolve(layout.colorspace, layout.xfer_func)
        self._source = _resolve(*look.native) if look.native else self._target

    @property
    def neutral(self) -> bool:
        return self.only_adjusts and not self._adjusts

    @property
    def only_adjusts(self) -> bool:
        """Whether `apply` is `adjust`, clipped."""
        return self._look.light == 1 and self._source == self._target

    def apply(self, rgb: Sequence[Channel]) -> Sequence[Channel]:
        if self._look.light != 1:
            gain = np.float32(self._look.light)
            linear = (np.clip(to_linear(channel, XferFunc.SRGB) * gain, 0, 1) for channel in rgb)
            rgb = [from_linear(channel, XferFunc.SRGB) for channel in linear]
        if self._adjusts:
            rgb = [np.clip(channel, 0, 1) for channel in self.adjust(rgb)]
        if self._source != self._target:
            rgb = self._convert(rgb)
        return rgb

    def adjust(self, rgb: Sequence[Channel]) -> list[Channel]:
        """As in a video decoder, contrast is a gain on the whole signal, and black stays black."""
        look = self._look
        y, cb, cr = to_ycbcr(rgb, BT601_WEIGHTS)
        gain = look.contrast * self._saturation
        cos, sin = (np.float32(gain * f(math.radians(look.hue))) for f in (math.cos, math.sin))
        y = y * np.float32(look.contrast) + np.float32(look.brightness)
        return from_ycbcr((y, cb * cos - cr * sin, cb * sin + cr * cos), BT601_WEIGHTS)

    def _convert(self, rgb: Sequence[Channel]) -> list[Channel]:
        (source, source_xfer), (target, target_xfer) = self._source, self._target
        light = [to_linear(channel, source_xfer) for channel in rgb]
        if source != target:
            matrix = np.linalg.solve(_to_cones(target), _to_cones(source)).astype(np.float32)
            light = [r * light[0] + g * light[1] + b * light[2] for r, g, b in matrix]
        return [from_linear(channel, target_xfer) for channel in light]


def _resolve(colorspace: Colorspace, xfer_func: XferFunc) -> tuple[_Primaries, XferFunc]:
    return (
        _PRIMARIES.get(colorspace, _BT709),
        xfer_func or _DEFAULT_XFER.get(colorspace, XferFunc.BT709),
    )


@functools.cache
def _to_cones(primaries: _Primaries) -> NDArray[np.float64]:
    """From linear RGB to cone responses, scaled so that white gives 1 in each."""
    cones = np.array(_BRADFORD) @ np.array([(x, y, 1 - x - y) for x, y in primaries]).T
    colours, white = cones[:, :3], cones[:, 3]
    return np.asarray(colours * np.linalg.solve(colours, white) / white[:, None], np.float64)
