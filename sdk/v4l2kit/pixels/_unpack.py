"""From the bytes of a frame to arrays."""

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._bits import Packing
from ._coding import Channel, Codes, Coding
from ._recode import recode
from ._samples import Lines, as_bytes, bands, line_views, read_codes, woven_lines
from ._table import Family, FrameLayout

if TYPE_CHECKING:
    from typing_extensions import Buffer

# A damaged JPEG header must not make us allocate gigabytes.
_MAX_UNEXPECTED_JPEG_PIXELS = 4096 * 4096


def as_arrays(planes: Sequence["Buffer"], layout: FrameLayout) -> tuple[NDArray[Any], ...]:
    """A view of each component plane, in memory order, without a copy.

    The shape is lines x samples, with a third axis where a sample has several bytes or words.
    Formats whose pixels share bytes give lines x bytes, and JPEG gives its bytes.
    """
    form = layout.pixel_format
    if form.family is Family.JPEG:
        return tuple(as_bytes(planes, layout))
    return tuple(map(_natural_view, line_views(planes, layout), form.packings))


def to_rgb(planes: Sequence["Buffer"], layout: FrameLayout) -> NDArray[np.uint8]:
    """The picture as height x width x 3 full-range R'G'B', in the frame's own colorspace.

    A JPEG has the size that its header gives.
    """
    form = layout.pixel_format
    if form.family is Family.JPEG:
        return _decode_jpeg(as_bytes(planes, layout)[0], layout)
    woven = woven_lines(planes, layout)
    if fast := recode(woven, layout, FrameLayout("RGB3", layout.width, layout.height)):
        return fast[0].reshape(layout.height, layout.width, 3)
    coding = Coding.of(layout)
    stored = {
        name: (codes, packing)
        for lines, packing in zip(woven, form.packings, strict=True)
        for name, codes in read_codes(lines, packing).items()
    }
    if coding == Coding(Family.RGB) and form.packings[0].depth("R") == 8:
        return np.stack([stored[name][0] for name in "RGB"], axis=2, dtype=np.uint8)
    if form.mosaic:
        codes, packing = stored["Y"]
        stored["Y"] = np.pad(codes[:, : layout.width], 1, "reflect"), packing

    def channel(name: str, band: slice) -> Channel:
        codes, packing = stored[name]
        rows, columns = packing.coverage(name)
        part = enlarge(codes[band.start // rows : band.stop // rows], rows, columns)
        return coding.dequantize(part, name, packing.depth(name))

    picture = np.empty((layout.height, layout.width, 3), np.uint8)
    for band in bands(layout.width, layout.height):
        target = picture[band]
        area = np.s_[: len(target), : layout.width]
        rgb: Sequence[Channel]
        if form.mosaic:
            rgb = _demosaic(channel("Y", slice(band.start, band.stop + 2)), form.mosaic)
        else:
            rgb = coding.decode([channel(name, band)[area] for name in form.channels])
        for index, values in enumerate(rgb):
            scaled = values * np.float32(255)
            scaled += 0.5
            target[..., index] = np.clip(scaled, 0, 255, out=scaled)
    return picture


def enlarge(codes: Codes, rows: int, columns: int) -> Codes:
    """Each code repeated over a block of `rows` by `columns`."""
    if columns > 1:
        codes = np.stack([codes] * columns, axis=2).reshape(len(codes), -1)
    return codes.repeat(rows, axis=0) if rows > 1 else codes


def _natural_view(lines: Lines, packing: Packing) -> NDArray[Any]:
    columns = max(map(len, packing.channels.values()))
    words, shared = divmod(packing.size // packing.word_size, columns)
    if shared:
        return lines
    view = lines.view(f"{'>' if packing.big_endian else '<'}u{packing.word_size}")
    return view if words == 1 else view.reshape(len(lines), -1, words)


def _demosaic(bordered: Channel, order: str) -> list[Channel]:
    """Bilinear interpolation of a mosaic that has one more pixel on every side."""
    rgb = [np.empty_like(bordered[1:-1, 1:-1]) for _ in range(3)]
    for row, column in np.ndindex(2, 2):
        site = np.s_[row::2, column::2]
        for colour, values in zip("RGB", rgb, strict=True):
            near = [
                (y, x)
                for y, x in np.ndindex(3, 3)
                if order[(row + y + 1) % 2 * 2 + (column + x + 1) % 2] == colour
            ]
            near = [(1, 1)] if (1, 1) in near else near
            height, width = values.shape
            values[site] = sum(bordered[y : y + height, x : x + width][site] for y, x in near)
            values[site] /= len(near)
    return rgb


def _decode_jpeg(data: NDArray[np.uint8], layout: FrameLayout) -> NDArray[np.uint8]:
    from PIL.JpegImagePlugin import JpegImageFile

    try:
        with JpegImageFile(io.BytesIO(data.data)) as image:
            limit = max(layout.width * layout.height, _MAX_UNEXPECTED_JPEG_PIXELS)
            if image.width * image.height > limit:
                raise ValueError(f"its header claims {image.width}x{image.height} pixels")
            return np.array(image if image.mode == "RGB" else image.convert("RGB"))
    except (OSError, SyntaxError, ValueError) as error:
        raise ValueError(
            f"the {len(data)} bytes of this {layout.fourcc} frame do not decode as JPEG: {error}"
        ) from error
