"""Between R'G'B' in the range 0 to 1 and the numbers that a format stores."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..abi import Colorspace, HsvEncoding, Quantization, XferFunc, YcbcrEncoding
from ._table import Family, FrameLayout
from ._transfer import from_linear, to_linear

Channel: TypeAlias = NDArray[np.float32]
Codes: TypeAlias = NDArray[np.unsignedinteger[Any]]

BT601_WEIGHTS = (0.299, 0.114)
# The shares of red and blue in luma, for each encoding that does not use BT.601's.
_WEIGHTS: dict[int, tuple[float, float]] = {
    YcbcrEncoding.BT709: (0.2126, 0.0722),
    YcbcrEncoding.XV709: (0.2126, 0.0722),
    YcbcrEncoding.BT2020: (0.2627, 0.0593),
    YcbcrEncoding.BT2020_CONST_LUM: (0.2627, 0.0593),
    YcbcrEncoding.SMPTE240M: (0.2122, 0.0865),
}
_DEFAULT_ENCODING = {
    Colorspace.REC709: YcbcrEncoding.BT709,
    Colorspace.DCI_P3: YcbcrEncoding.BT709,
    Colorspace.BT2020: YcbcrEncoding.BT2020,
    Colorspace.SMPTE240M: YcbcrEncoding.SMPTE240M,
}
# BT.2020 constant luminance divides B'-Y' and R'-Y' by one number below zero, another above.
_CB_DIVISORS = (1.9404, 1.5816)
_CR_DIVISORS = (1.7184, 0.9936)


@dataclass(frozen=True)
class Coding:
    """The colour coding of a layout, with every default resolved."""

    family: Family
    limited: bool = False
    weights: tuple[float, float] = BT601_WEIGHTS
    constant_luminance: bool = False
    hue_steps: int = 256

    @classmethod
    def of(cls, layout: FrameLayout) -> Self:
        """That of a layout, with its defaults resolved."""
        family = layout.pixel_format.family
        limited = layout.quantization == Quantization.LIM_RANGE
        if family is Family.HSV:
            # The API has no default; vivid uses 256 steps when it names no encoding.
            return cls(family, hue_steps=180 if layout.ycbcr_enc == HsvEncoding.HUE_180 else 256)
        if family not in (Family.YUV, Family.GREY):
            return cls(family, limited)
        encoding = layout.ycbcr_enc or _DEFAULT_ENCODING.get(layout.colorspace, YcbcrEncoding.BT601)
        if family is Family.YUV:
            if layout.quantization == Quantization.DEFAULT:
                limited = layout.colorspace != Colorspace.JPEG
            limited |= encoding in (YcbcrEncoding.XV601, YcbcrEncoding.XV709)
        weights = _WEIGHTS.get(encoding, BT601_WEIGHTS)
        return cls(family, limited, weights, encoding == YcbcrEncoding.BT2020_CONST_LUM)

    def encode(self, rgb: Sequence[Channel]) -> Sequence[Channel]:
        """The family's channels: chroma from -0.5 to 0.5, the others from 0 to 1."""
        if self.family is Family.HSV:
            return _to_hsv(*rgb)
        if self.family not in (Family.YUV, Family.GREY):
            return rgb
        if self.constant_luminance:
            y, cb, cr = _to_constant_luminance(rgb, self.weights)
        else:
            y, cb, cr = to_ycbcr(rgb, self.weights)
        return (y, cb, cr) if self.family is Family.YUV else (y,)

    def decode(self, channels: Sequence[Channel]) -> Sequence[Channel]:
        """The inverse of `encode`. The result is not clipped."""
        if self.family is Family.HSV:
            return _from_hsv(*channels)
        if self.family is Family.GREY:
            return [channels[0]] * 3
        if self.family is not Family.YUV:
            return channels
        if self.constant_luminance:
            return _from_constant_luminance(channels, self.weights)
        return from_ycbcr(channels, self.weights)

    def quantize(self, values: Channel, channel: str, bits: int) -> Codes:
        """The code values of one channel."""
        gain, offset = self._scale(channel, bits)
        scaled = values * np.float32(gain)
        scaled += offset + 0.5
        if channel == "H":
            scaled %= self.hue_steps
        np.clip(scaled, 0, 2**bits - 1, out=scaled)
        return scaled.astype(np.uint8) if bits <= 8 else scaled.astype(np.uint16)

    def dequantize(self, codes: Codes, channel: str, bits: int) -> Channel:
        """The reverse of `quantize`."""
        gain, offset = self._scale(channel, bits)
        values = codes.astype(np.float32)
        values -= offset
        values *= 1 / gain
        return values

    def _scale(self, channel: str, bits: int) -> tuple[float, float]:
        if channel == "H":
            return self.hue_steps, 0
        chroma = self.family is Family.YUV and channel != "Y"
        step = 2**bits / 256
        if chroma:
            return 224 * step if self.limited else 2**bits - 1, 128 * step
        return (219 * step, 16 * step) if self.limited else (2**bits - 1, 0)


def to_ycbcr(rgb: Sequence[Channel], weights: tuple[float, float]) -> list[Channel]:
    """Y' from 0 to 1, and Cb and Cr around 0. `weights` are those of red and blue."""
    kr, kb = weights
    y = _luma(rgb, weights)
    return [y, (rgb[2] - y) * np.float32(0.5 / (1 - kb)), (rgb[0] - y) * np.float32(0.5 / (1 - kr))]


def from_ycbcr(ycbcr: Sequence[Channel], weights: tuple[float, float]) -> list[Channel]:
    """The reverse of `to_ycbcr`."""
    kr, kb = weights
    y, cb, cr = ycbcr
    red, blue = cr * np.float32(2 - 2 * kr), cb * np.float32(2 - 2 * kb)
    green = red * np.float32(kr / (kr + kb - 1)) + blue * np.float32(kb / (kr + kb - 1))
    return [y + red, y + green, y + blue]


def _luma(rgb: Sequence[Channel], weights: tuple[float, float]) -> Channel:
    kr, kb = weights
    y = rgb[0] * np.float32(kr)
    y += rgb[1] * np.float32(1 - kr - kb)
    y += rgb[2] * np.float32(kb)
    return y


def _to_constant_luminance(rgb: Sequence[Channel], weights: tuple[float, float]) -> list[Channel]:
    linear = [to_linear(channel, XferFunc.BT709) for channel in rgb]
    y = from_linear(_luma(linear, weights), XferFunc.BT709)
    blue, red = rgb[2] - y, rgb[0] - y
    return [y, blue / _by_sign(blue, _CB_DIVISORS), red / _by_sign(red, _CR_DIVISORS)]


def _from_constant_luminance(
    ycbcr: Sequence[Channel], weights: tuple[float, float]
) -> list[Channel]:
    kr, kb = weights
    y, cb, cr = ycbcr
    red, blue = y + cr * _by_sign(cr, _CR_DIVISORS), y + cb * _by_sign(cb, _CB_DIVISORS)
    light_y, light_red, light_blue = (to_linear(c, XferFunc.BT709) for c in (y, red, blue))
    green = (light_y - kr * light_red - kb * light_blue) / (1 - kr - kb)
    return [red, from_linear(green, XferFunc.BT709), blue]


def _by_sign(values: Channel, choices: tuple[float, float]) -> Channel:
    return np.where(values <= 0, np.float32(choices[0]), np.float32(choices[1]))


def _to_hsv(red: Channel, green: Channel, blue: Channel) -> list[Channel]:
    value = np.maximum(np.maximum(red, green), blue)
    spread = value - np.minimum(np.minimum(red, green), blue)
    # Rounding errors in a grey must not give it a hue.
    divisor = np.where(spread > 1e-5, spread, np.float32(np.inf))
    sixths = np.select(
        [spread <= 1e-5, value == red, value == green],
        [np.float32(0), (green - blue) / divisor, 2 + (blue - red) / divisor],
        4 + (red - green) / divisor,
    )
    return [(sixths / 6 % 1).astype(np.float32), spread / np.maximum(value, 1e-3), value]


def _from_hsv(hue: Channel, saturation: Channel, value: Channel) -> list[Channel]:
    sectors = ((hue * 6 + start) % 6 for start in (5, 3, 1))
    return [value * (1 - saturation * np.clip(np.minimum(k, 4 - k), 0, 1)) for k in sectors]
