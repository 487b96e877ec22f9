"""What a software-defined radio receives: one carrier, a little above the tuned frequency."""

import cmath
import functools
import struct

from .filler import fill

_PERIOD = 64  # in samples
_AMPLITUDE = 0.75
# How I and Q are stored: the struct code, the value of zero, and full scale.
_FORMATS = {"CU08": ("B", 127.5, 127.5), "CS08": ("b", 0, 127), "CU16": ("H", 32767.5, 32767.5)}


def sample_size(fourcc: str) -> int:
    """The bytes in one complex sample; 1 for a format that gets the filler."""
    return len(_cycle(fourcc)) // _PERIOD if fourcc in _FORMATS else 1


def tone(plane: memoryview, size: int, fourcc: str, first_sample: int) -> int:
    """Write as many whole samples as fit in `size` bytes, and return the bytes used.

    The phase goes on without a jump if the next call starts `used // sample_size(fourcc)` samples
    later. Other formats get the filler, with `first_sample` as its number.
    """
    if fourcc not in _FORMATS:
        return fill([plane], [size], first_sample)[0]
    cycle, step = _cycle(fourcc), sample_size(fourcc)
    used = min(size, len(plane)) // step * step
    start = first_sample % _PERIOD * step
    plane[:used] = (cycle * (used // len(cycle) + 2))[start : start + used]
    return used


@functools.cache
def _cycle(fourcc: str) -> bytes:
    code, zero, scale = _FORMATS[fourcc]
    points = [cmath.rect(_AMPLITUDE * scale, cmath.tau * n / _PERIOD) for n in range(_PERIOD)]
    values = [round(zero + part) for point in points for part in (point.real, point.imag)]
    return struct.pack(f"<{len(values)}{code}", *values)
