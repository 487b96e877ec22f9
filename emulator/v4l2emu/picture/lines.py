"""Copies chosen lines into a frame: in lines.c, or with numpy where that was not compiled."""

import ctypes
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from v4l2kit.pixels.arrays import Lines

try:
    _compiled = ctypes.CDLL(str(Path(__file__).with_name("libv4l2emu-lines.so"))).v4l2emu_copy_lines
    _POINTER, _SIZE = ctypes.c_void_p, ctypes.c_size_t
    _compiled.argtypes = _POINTER, _POINTER, _SIZE, _SIZE, _POINTER, _SIZE
    _compiled.restype = None
    IS_COMPILED = True
except OSError:
    IS_COMPILED = False


def copy_lines(lines: Lines, chosen: NDArray[np.intp], frame: Lines) -> None:
    """Make each line of `frame` the one of `lines` that `chosen` names, whatever it held."""
    if IS_COMPILED and frame.shape == (len(chosen), lines.shape[1]) and chosen.dtype == np.intp:
        try:
            to, source, indexes = _address(frame), _address(lines), _address(chosen)
        except (TypeError, ValueError):
            pass  # One has gaps, or is empty or read-only.
        else:
            _compiled(to, source, *lines.shape, indexes, len(chosen))
            return
    # In its default mode, take would go through a temporary frame.
    lines.take(chosen, 0, frame, "clip")


def _address(array: NDArray[np.generic]) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
