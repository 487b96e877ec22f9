"""A rectangle of a frame, with every sample as it was."""

import dataclasses

import numpy as np

from v4l2kit.abi import Field, Rect
from v4l2kit.pixels import Family, FrameLayout
from v4l2kit.pixels.arrays import to_rgb, woven_lines

from .drawing import Still


def window(still: Still, rect: Rect) -> Still:
    """Where the rectangle reaches beyond the frame, the last pixels and lines are repeated."""
    planes, layout = still
    if rect == Rect(0, 0, layout.width, layout.height):
        return still
    form = layout.pixel_format
    if form.family is Family.JPEG or rect.left % form.width_step or rect.top % form.height_step:
        return window(as_rgb(still), rect)
    parts = []
    for lines, packing in zip(woven_lines(planes, layout), form.packings, strict=True):
        groups = lines.reshape(len(lines), -1, packing.size)
        rows, columns = packing.line_count(rect.height), -(-rect.width // packing.pixels)
        part = groups[rect.top // packing.rows :, rect.left // packing.pixels :][:rows, :columns]
        missing = (0, rows - part.shape[0]), (0, columns - part.shape[1]), (0, 0)
        parts.append(np.pad(part, missing, mode="edge").ravel())
    memory = parts if form.separate else [np.concatenate(parts)]
    cut = dataclasses.replace(
        layout, width=rect.width, height=rect.height, strides=(), field=Field.NONE
    )
    return [part.data for part in memory], cut


def as_rgb(still: Still) -> Still:
    """ValueError if it does not decode. A JPEG has the size that its header gives."""
    rgb = to_rgb(*still)
    return [rgb.reshape(-1).data], FrameLayout("RGB3", rgb.shape[1], rgb.shape[0])
