"""What a buffer holds when its format cannot be drawn."""

from collections.abc import Sequence

_NUMBER_SIZE = 4
_RAMP = bytes(range(256)) * 256


def fill(planes: Sequence[memoryview], sizes: Sequence[int], number: int) -> tuple[int, ...]:
    """Fill `sizes` bytes of the planes, or all of a shorter one, and return the bytes used.

    Each starts with the frame number as a little-endian u32. Every later byte is its own offset
    modulo 256.
    """
    stamp = (number % 256**_NUMBER_SIZE).to_bytes(_NUMBER_SIZE, "little")
    used = []
    for plane, size in zip(planes, sizes, strict=False):
        size = min(size, len(plane))
        for start in range(0, size, len(_RAMP)):
            plane[start : min(size, start + len(_RAMP))] = _RAMP[: size - start]
        plane[: min(size, _NUMBER_SIZE)] = stamp[:size]
        used.append(size)
    return tuple(used)
