"""The fast path between formats of 8-bit samples, in _recode.c. numpy is the reference for it."""

import ctypes
import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._bits import ALPHA, Packing
from ._coding import Channel, Coding
from ._samples import Lines
from ._table import Family, FrameLayout, PixelFormat

LIBRARY = Path(__file__).with_name("libv4l2kit-recode.so")

Adjustment: TypeAlias = Callable[[Sequence[Channel]], Sequence[Channel]]

# As in _recode.c.
_BAND, _ZERO, _OPAQUE = 8, 3, 4
_GAIN_ONE, _SUM_ONE = 1 << 13, 1 << 5
_INT16 = 1 << 15


def _sizes(*names: str) -> list[tuple[str, type[ctypes.c_ssize_t]]]:
    return [(name, ctypes.c_ssize_t) for name in names]


class _Channel(ctypes.Structure):
    _fields_ = (("data", ctypes.c_void_p), *_sizes("stride", "step", "columns", "rows"))


class _Plane(ctypes.Structure):
    _fields_ = (
        ("data", ctypes.c_void_p),
        *_sizes("stride", "size", "columns", "rows"),
        ("bytes", ctypes.c_uint8 * 4),
    )


class _Mix(ctypes.Structure):
    _fields_ = (
        ("gains", ctypes.c_int16 * 3),
        ("offset", ctypes.c_int16),
        ("copies", ctypes.c_int16),
    )


class _Job(ctypes.Structure):
    _fields_ = (
        *_sizes("width", "height", "plane_count", "source_mask", "target_mask"),
        ("source", _Channel * 3),
        ("planes", _Plane * 3),
        ("mixes", _Mix * 3),
    )


@functools.cache
def _compiled() -> Callable[[object, int], None] | None:
    try:
        function = ctypes.CDLL(str(LIBRARY)).v4l2kit_recode
    except OSError:
        return None
    function.argtypes, function.restype = (ctypes.POINTER(_Job), ctypes.c_ssize_t), None
    return function


def can_recode(old: FrameLayout, new: FrameLayout) -> bool:
    """Whether the compiled code is there, and does these formats, codings and sizes."""
    form = new.pixel_format
    return (
        _compiled() is not None
        and _has_plain_bytes(old.pixel_format)
        and _has_plain_bytes(form)
        and (old.width, old.height) == (new.width, new.height)
        and min(new.width, new.height) > 0
        and not (new.width % form.width_step or new.height % form.height_step)
        and bool(_steps(Coding.of(old), Coding.of(new), None))
    )


def recode(
    lines: Sequence[Lines], old: FrameLayout, new: FrameLayout, adjust: Adjustment | None = None
) -> list[Lines] | None:
    """The lines of each component plane in another format and coding, made by compiled code.

    `adjust` is an affine function of R'G'B'. None unless `can_recode`, or if it has too much gain.
    """
    steps = can_recode(old, new) and _steps(Coding.of(old), Coding.of(new), adjust)
    if not (steps and (function := _compiled())):
        return None
    # Between two steps lies a band of R'G'B', in three planes since those need no interleaving.
    band = FrameLayout("YM24", new.width, _BAND)
    layouts = [old, *[band] * (len(steps) - 1), new]
    frames = [list(lines), *map(_blank, layouts[1:])]
    jobs = (_Job * len(steps))()
    for step, (source, target) in enumerate(itertools.pairwise(layouts)):
        masks = (_BAND - 1 if layout is band else -1 for layout in (source, target))
        packed = zip(frames[step + 1], target.pixel_format.packings, strict=True)
        planes = tuple(_plane(*each, target) for each in packed)
        parts = _channels(frames[step], source), planes, steps[step]
        jobs[step] = _Job(new.width, new.height, len(planes), *masks, *parts)
    function(jobs, len(jobs))
    return frames[-1]


def _blank(layout: FrameLayout) -> list[Lines]:
    return [np.empty(_shape(each, layout), np.uint8) for each in layout.pixel_format.packings]


@functools.cache
def _has_plain_bytes(form: PixelFormat) -> bool:
    return form.family in (Family.YUV, Family.RGB, Family.GREY) and all(
        packing.rows <= packing.pixels <= 2
        and packing.size <= 4
        and all(packing.depth(name) == 8 for name in packing.channels)
        for packing in form.packings
    )


def _shape(packing: Packing, layout: FrameLayout) -> tuple[int, int]:
    return packing.line_count(layout.height), packing.line_size(layout.width)


def _checked(lines: Lines, packing: Packing, layout: FrameLayout) -> Lines:
    """As lines x groups x bytes. This is what keeps the compiled code inside its arrays."""
    count, size = _shape(packing, layout)
    groups = count, size // packing.size, packing.size
    # Pixels may lie apart or backwards, as in a mirrored view, but a pair of them is not split.
    shapes = ((count, size), groups) if packing.pixels == 1 else ((count, size),)
    if lines.dtype != np.uint8 or lines.shape not in shapes:
        raise ValueError(f"a plane of {count} x {size} bytes cannot be {lines.shape} {lines.dtype}")
    return lines.reshape(groups)


def _channels(planes: Sequence[Lines], layout: FrameLayout) -> tuple[_Channel, ...]:
    found = {}
    for lines, packing in zip(planes, layout.pixel_format.packings, strict=True):
        groups = _checked(lines, packing, layout)
        stride, _, byte_step = groups.strides
        for name, samples in packing.channels.items():
            first = groups.ctypes.data + samples[0].pieces[0].byte * byte_step
            step = groups.strides[1] if len(samples) == 1 else 2 * byte_step
            found[name] = _Channel(first, stride, step, *packing.coverage(name)[::-1])
    return tuple(found[name] for name in (layout.pixel_format.channels * 3)[:3])


def _plane(lines: Lines, packing: Packing, layout: FrameLayout) -> _Plane:
    order = [_ZERO] * 4
    for name, samples in packing.channels.items():
        for sample in samples:
            index = _OPAQUE if name == ALPHA else layout.pixel_format.channels.index(name)
            order[sample.pieces[0].byte] = index
    place = lines.ctypes.data, lines.strides[0]
    return _Plane(*place, packing.size, packing.pixels, packing.rows, tuple(order))


@functools.lru_cache(maxsize=64)
def _steps(old: Coding, new: Coding, adjust: Adjustment | None) -> list[tuple[_Mix, ...]]:
    """One for each time that the reference clips. There are none if we cannot follow it."""
    if old == new and not adjust:
        return [_mixes(np.eye(4))]
    if old.constant_luminance or new.constant_luminance:
        return []
    rgb = Coding(Family.RGB)
    # Grey is the first channel of YUV.
    new = dataclasses.replace(new, family=Family.YUV) if new.family is Family.GREY else new
    steps = [
        _mixes(np.linalg.solve(_decoding(target, None), _decoding(source, change)))
        for source, target, change in ((old, rgb, None), (rgb, rgb, adjust), (rgb, new, None))
        if source != target or change
    ]
    return steps if all(steps) else []


def _mixes(matrix: NDArray[np.floating[Any]]) -> tuple[_Mix, ...]:
    """Empty if the sums would exceed 16 bits."""
    mixes = []
    for row in matrix[:3]:
        gains = [round(gain * _GAIN_ONE) for gain in row[:3]]
        # Half a code rounds, and one more step makes up for the products, which are cut short.
        offset = round((row[3] + 128.5) * _SUM_ONE) + 1
        if max(map(abs, gains)) >= _INT16 or sum(map(abs, gains)) // 2 + abs(offset) + 3 >= _INT16:
            return ()
        is_copy = sorted(gains) == [0, 0, _GAIN_ONE] and abs(row[3]) < 0.01
        mixes.append(_Mix(tuple(gains), offset, gains.index(_GAIN_ONE) if is_copy else -1))
    return tuple(mixes)


def _decoding(coding: Coding, adjust: Adjustment | None) -> NDArray[np.float64]:
    """From three codes less 128, and a 1, to R'G'B' and a 1."""
    codes = (128 + 64 * np.eye(3, 4)).astype(np.uint8)
    names = "YUV" if coding.family is Family.YUV else "RGB"
    rgb = coding.decode([coding.dequantize(*each, 8) for each in zip(codes, names, strict=True)])
    matrix = np.array([*(adjust(rgb) if adjust else rgb), np.ones(4)], np.float64)
    matrix[:, :3] = (matrix[:, :3] - matrix[:, 3:]) / 64
    return matrix
