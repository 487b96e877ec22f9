"""Between the bytes of a buffer and whole numbers, one array for each channel."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..abi import Field
from ._bits import ALPHA, Packing, Sample
from ._coding import Codes
from ._table import FrameLayout, Placement

if TYPE_CHECKING:
    from typing_extensions import Buffer

Lines: TypeAlias = NDArray[np.uint8]

# Arithmetic on this many pixels at a time stays in the processor's cache.
_BAND_PIXELS = 1 << 16


def bands(width: int, height: int) -> list[slice]:
    """Runs of rows that cover a picture and split no chroma sample or Bayer tile."""
    rows = max(1, _BAND_PIXELS // (4 * width)) * 4
    return [slice(top, top + rows) for top in range(0, height, rows)]


def placements(layout: FrameLayout) -> tuple[Placement, ...]:
    """Where each component plane lies; ValueError if the size or a stride is impossible."""
    form = layout.pixel_format
    if layout.width < 1 or layout.height < 1:
        raise ValueError(f"{_name(layout)} has no pixels")
    given = [*layout.strides, *[0] * form.memory_planes]
    strides = []
    for index in range(form.memory_planes):
        least = form.packings[index].line_size(layout.width)
        if 0 < given[index] < least:
            raise ValueError(
                f"a line of plane {index} of {_name(layout)} takes {least} bytes, "
                f"but bytesperline is {given[index]}"
            )
        strides.append(given[index] or least)
    return form.placements(layout.width, layout.height, strides)


def as_bytes(planes: Sequence["Buffer"], layout: FrameLayout) -> list[NDArray[np.uint8]]:
    """The memory planes as flat arrays; ValueError if there are too few."""
    wanted = layout.pixel_format.memory_planes
    if len(planes) < wanted:
        raise ValueError(f"{_name(layout)} needs {wanted} memory plane(s), but got {len(planes)}")
    return [np.frombuffer(memoryview(plane), np.uint8) for plane in planes[:wanted]]


def check_length(plane: "Buffer", index: int, needed: int, layout: FrameLayout) -> None:
    """ValueError if a plane has fewer bytes than `needed`."""
    length = memoryview(plane).nbytes
    if length < needed:
        raise ValueError(f"plane {index} of {_name(layout)} needs {needed} bytes, but has {length}")


def line_views(planes: Sequence["Buffer"], layout: FrameLayout) -> list[Lines]:
    """A view of each component plane, in memory order and without padding."""
    places = placements(layout)
    memory = as_bytes(planes, layout)
    sizes = [packing.line_size(layout.width) for packing in layout.pixel_format.packings]
    # Some drivers leave the padding of the last line out of bytesused.
    ends = {
        place.memory_plane: place.offset + place.stride * (place.lines - 1) + size
        for place, size in zip(places, sizes, strict=True)
    }
    for index, end in ends.items():
        check_length(planes[index], index, end, layout)
    return [
        np.ndarray((lines, size), np.uint8, memory[index], offset, (stride, 1))
        for (index, offset, stride, lines), size in zip(places, sizes, strict=True)
    ]


def line_order(field: Field, count: int) -> NDArray[np.intp]:
    """For each line in memory, its place in the picture."""
    lines = np.arange(count)
    if field == Field.SEQ_TB:
        return np.concatenate((lines[0::2], lines[1::2]))
    if field == Field.SEQ_BT:
        return np.concatenate((lines[1::2], lines[0::2]))
    return lines


def woven_lines(planes: Sequence["Buffer"], layout: FrameLayout) -> list[Lines]:
    """The lines of each component plane from the top of the picture down."""
    views = line_views(planes, layout)
    if layout.field not in (Field.SEQ_TB, Field.SEQ_BT):
        return views
    return [view[np.argsort(line_order(layout.field, len(view)))] for view in views]


def read_codes(lines: Lines, packing: Packing) -> dict[str, Codes]:
    """The colour channels that one component plane holds."""
    groups = lines.reshape(len(lines), -1, packing.size)
    codes: dict[str, Codes] = {}
    for channel, samples in packing.channels.items():
        if channel != ALPHA:
            columns = [_read_sample(groups, sample) for sample in samples]
            codes[channel] = np.stack(columns, axis=2).reshape(len(lines), -1)
    return codes


def write_codes(codes: Mapping[str, Codes], packing: Packing) -> Lines:
    """The inverse of `read_codes`. Alpha is opaque and padding is zero."""
    first = next(channel for channel in packing.channels if channel != ALPHA)
    rows, columns = codes[first].shape
    groups = np.zeros((rows, columns // len(packing.channels[first]), packing.size), np.uint8)
    for channel, samples in packing.channels.items():
        for index, sample in enumerate(samples):
            for byte, shift, bits, position in sample.pieces:
                mask = (1 << bits) - 1
                if channel == ALPHA:
                    groups[..., byte] |= mask << shift
                    continue
                values = codes[channel][:, index :: len(samples)]
                if bits == 8:
                    groups[..., byte] = values >> position if position else values
                else:
                    groups[..., byte] |= ((values >> position & mask) << shift).astype(np.uint8)
    return groups.reshape(rows, -1)


def _read_sample(groups: Lines, sample: Sample) -> Codes:
    if len(sample.pieces) == 1 and sample.bits == 8:
        return groups[..., sample.pieces[0].byte]
    values = np.zeros(groups.shape[:2], np.uint16)
    for byte, shift, bits, position in sample.pieces:
        values |= (groups[..., byte] >> shift & (1 << bits) - 1).astype(np.uint16) << position
    return values


def _name(layout: FrameLayout) -> str:
    return f"a {layout.width}x{layout.height} {layout.fourcc} frame"
