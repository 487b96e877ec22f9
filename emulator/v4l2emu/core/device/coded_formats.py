"""What the header of a stream does to the format of a decoder's output side."""

import dataclasses

from v4l2kit.abi import Colorspace, Quantization

from ...model.formats import FormatSpec
from ...model.values import Size
from ...picture.codecs.pictures import Header
from .negotiation import Colour, Granted

_LARGEST_UNLISTED = Size(8192, 8192)


def largest(spec: FormatSpec) -> Size:
    if spec.size_range:
        return spec.size_range.max
    sizes = [entry.size for entry in spec.sizes] or [_LARGEST_UNLISTED]
    return Size(max(size.width for size in sizes), max(size.height for size in sizes))


def with_header(granted: Granted, header: Header) -> Granted:
    """Its buffers exist, and so keep their size. ValueError if the frames are too large."""
    size = _coded_size(granted.spec, header.size)
    if size is None:
        most = largest(granted.spec)
        raise ValueError(f"the stream is {header.size}, and this decoder goes up to {most}")
    return dataclasses.replace(granted, size=size, colour=_colour(granted.colour, header))


def _coded_size(spec: FormatSpec, visible: Size) -> Size | None:
    """The smallest size of the format that holds the picture."""
    if spec.sizes:
        offered = [entry.size for entry in spec.sizes]
    else:
        least, steps = (1, 1), (1, 1)
        if spec.size_range:
            least, steps = spec.size_range.min, spec.size_range.step or steps
        sides = [
            low + -(-max(side - low, 0) // step) * step
            for side, low, step in zip(visible, least, steps, strict=True)
        ]
        size = Size(*(side + side % 2 for side in sides))
        offered = [size] if _holds(largest(spec), Size(*sides)) else []
    fitting = [size for size in offered if _holds(size, visible)]
    return min(fitting, key=lambda size: size.width * size.height, default=None)


def _holds(outer: Size, inner: Size) -> bool:
    return outer.width >= inner.width and outer.height >= inner.height


def _colour(given: Colour, header: Header) -> Colour:
    """Where the stream names no matrix, the program's word holds."""
    if header.full_range is None:
        return given
    colour = Colour(header.colorspace) if header.colorspace else given
    limited = (
        Quantization.LIM_RANGE if colour.colorspace is Colorspace.JPEG else Quantization.DEFAULT
    )
    return colour._replace(quantization=Quantization.FULL_RANGE if header.full_range else limited)
