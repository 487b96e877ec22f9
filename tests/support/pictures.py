"""Checks on a decoded frame of the test card: height x width x 3, full-range RGB, any size."""

import numpy as np

# White, yellow, cyan, green, magenta, red, blue, black.
BARS = (
    (255, 255, 255),
    (191, 191, 0),
    (0, 191, 191),
    (0, 191, 0),
    (191, 0, 191),
    (191, 0, 0),
    (0, 0, 191),
    (0, 0, 0),
)


def _across(rgb, y, count):
    """The colours at the centres of `count` equal columns, at a fraction of the height."""
    rgb = np.asarray(rgb)
    height, width = rgb.shape[:2]
    return rgb[int(y * height), ((np.arange(count) + 0.5) * width / count).astype(int)].astype(int)


def bar_colours(rgb):
    """The colour of each of the eight bars, from the left. A median keeps JPEG's ripple out."""
    middles = _across(rgb, 0.25, 16 * len(BARS)).reshape(len(BARS), 16, -1)[:, 4:11]
    return np.median(middles, axis=1).astype(int)


def assert_bars(rgb, tolerance=4, expected=BARS):
    """The default tolerance allows for rounding and JPEG, but not for a wrong matrix or range."""
    found = bar_colours(rgb)
    error = np.abs(found - np.asarray(expected)).max()
    assert error <= tolerance, f"the bars are off by {error}: {found.tolist()}"


def frame_number(rgb):
    """The number in the binary strip. The frame must be whole, upright and 32x20 or more."""
    contrast = (_across(rgb, 0.925, 32) - _across(rgb, 0.975, 32)).mean(axis=1)
    assert np.abs(contrast).min() > 24, "the picture has no readable frame number"
    return int("".join("1" if bit > 0 else "0" for bit in contrast), 2)
