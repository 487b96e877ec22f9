"""Transfer functions: between linear light and the signal, both from 0 to 1."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..abi import XferFunc


class _Curve(NamedTuple):
    """A power law, with a straight foot below the light level `knee`."""

    exponent: float
    offset: float = 0
    slope: float = 1
    knee: float = 0


_CURVES = {
    XferFunc.BT709: _Curve(0.45, 0.099, 4.5, 0.018),
    XferFunc.SRGB: _Curve(1 / 2.4, 0.055, 12.92, 0.0031308),
    XferFunc.OPRGB: _Curve(1 / 2.19921875),
    XferFunc.SMPTE240M: _Curve(0.45, 0.1115, 4, 0.0228),
    XferFunc.NONE: _Curve(1),
    XferFunc.DCI_P3: _Curve(1 / 2.6),
}

# SMPTE ST 2084 reaches 10,000 cd/m2. Our white is that of ordinary video, 100 cd/m2.
_PQ_WHITE = 0.01
_M1, _M2 = 2610 / 16384, 2523 / 32
_C1, _C2, _C3 = 3424 / 4096, 2413 / 128, 2392 / 128


def from_linear(light: NDArray[np.floating], function: XferFunc) -> NDArray[np.float32]:
    """The signal for linear light, both from 0 to 1."""
    light = np.clip(light, 0, 1)
    if function == XferFunc.SMPTE2084:
        power = (light.astype(np.float64) * _PQ_WHITE) ** _M1
        signal = ((_C1 + _C2 * power) / (1 + _C3 * power)) ** _M2
    else:
        exponent, offset, slope, knee = _CURVES.get(function, _CURVES[XferFunc.BT709])
        signal = np.where(light < knee, light * slope, (1 + offset) * light**exponent - offset)
    return np.asarray(signal, np.float32)


def to_linear(signal: NDArray[np.floating], function: XferFunc) -> NDArray[np.float32]:
    """The linear light of a signal, both from 0 to 1."""
    signal = np.clip(signal, 0, 1)
    if function == XferFunc.SMPTE2084:
        root = signal.astype(np.float64) ** (1 / _M2)
        light = (np.maximum(root - _C1, 0) / (_C2 - _C3 * root)) ** (1 / _M1) / _PQ_WHITE
    else:
        exponent, offset, slope, knee = _CURVES.get(function, _CURVES[XferFunc.BT709])
        curved = ((signal + offset) / (1 + offset)) ** (1 / exponent)
        light = np.where(signal < knee * slope, signal / slope, curved)
    return np.asarray(light, np.float32)
