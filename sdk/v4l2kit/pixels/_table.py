"""The pixel formats that can be drawn and read, and the size of their planes."""

import enum
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

from ..abi import Colorspace, Field, HsvEncoding, Quantization, XferFunc, YcbcrEncoding
from ._bits import Packing

# A wish for more than this after each line is taken for an uninitialised field.
_MAX_LINE_PADDING = 32768
# Room for the tables and headers of a JPEG, and for a few blocks.
_MIN_JPEG_SIZE = 2048
COLOUR_FIELDS = "colorspace", "xfer_func", "ycbcr_enc", "quantization"


class Family(enum.Enum):
    """What the samples of a format mean."""

    YUV = enum.auto()
    RGB = enum.auto()
    HSV = enum.auto()
    GREY = enum.auto()
    BAYER = enum.auto()
    JPEG = enum.auto()


class PlaneSize(NamedTuple):
    """The stride and the length of a memory plane, in bytes."""

    bytesperline: int
    sizeimage: int


class Placement(NamedTuple):
    """Where a component plane lies in the memory planes of a buffer."""

    memory_plane: int
    offset: int
    stride: int
    lines: int


@dataclass(frozen=True)
class PixelFormat:
    """One row of the table."""

    family: Family
    packings: tuple[Packing, ...] = ()
    separate: bool = False  # each component plane has a memory plane of its own
    mosaic: str = ""  # Bayer: the colours of the top left 2x2 pixels, in reading order

    @property
    def memory_planes(self) -> int:
        """How many planes a buffer has."""
        return len(self.packings) if self.separate else 1

    @property
    def width_step(self) -> int:
        """A driver makes the width a multiple of this."""
        return math.lcm(2 if self.mosaic else 1, *(packing.pixels for packing in self.packings))

    @property
    def height_step(self) -> int:
        """A driver makes the height a multiple of this."""
        return math.lcm(2 if self.mosaic else 1, *(packing.rows for packing in self.packings))

    @property
    def channels(self) -> str:
        """The letters that the packings use for the colour channels."""
        return "Y" if self.family in (Family.GREY, Family.BAYER) else self.family.name

    def plane_sizes(
        self, width: int, height: int, bytesperline: Sequence[int] = ()
    ) -> tuple[PlaneSize, ...]:
        """The memory planes that a driver grants when asked for these strides (0: no wish)."""
        if self.family is Family.JPEG:
            return (PlaneSize(0, max(width * height * 2, _MIN_JPEG_SIZE)),)
        wishes = [*bytesperline, *[0] * self.memory_planes]
        strides = [self._stride(i, width, wishes[i]) for i in range(self.memory_planes)]
        ends = {
            place.memory_plane: place.offset + place.stride * place.lines
            for place in self.placements(width, height, strides)
        }
        return tuple(map(PlaneSize, strides, ends.values()))

    def placements(self, width: int, height: int, strides: Sequence[int]) -> tuple[Placement, ...]:
        """Where each component plane lies, given the stride of each memory plane."""
        places = []
        offset = 0
        for index, packing in enumerate(self.packings):
            lines = packing.line_count(height)
            if self.separate:
                places.append(Placement(index, 0, strides[index], lines))
                continue
            # Chroma lines are padded in proportion to the luma lines before them.
            first = self.packings[0]
            stride = strides[0] * packing.size * first.pixels // (packing.pixels * first.size)
            stride = max(stride, packing.line_size(width))
            places.append(Placement(0, offset, stride, lines))
            offset += stride * lines
        return tuple(places)

    def _stride(self, index: int, width: int, wish: int) -> int:
        packing = self.packings[index]
        least = packing.line_size(width)
        if not least < wish <= least + _MAX_LINE_PADDING:
            return least
        step = packing.word_size
        if self.memory_planes < len(self.packings):
            step *= self.width_step
        return -(-wish // step) * step


@dataclass(frozen=True)
class FrameLayout:
    """All that is needed to read or write the pixels of one buffer.

    `height` is the buffer's, so a field's when it holds one field. `strides` has one entry for
    each memory plane; a stride that is missing or 0 means lines without padding.
    """

    fourcc: str
    width: int
    height: int
    strides: tuple[int, ...] = ()
    field: Field = Field.NONE
    colorspace: Colorspace = Colorspace.DEFAULT
    ycbcr_enc: YcbcrEncoding | HsvEncoding = YcbcrEncoding.DEFAULT
    quantization: Quantization = Quantization.DEFAULT
    xfer_func: XferFunc = XferFunc.DEFAULT

    @property
    def pixel_format(self) -> PixelFormat:
        """The row of the table; ValueError if there is none."""
        if self.fourcc not in PIXEL_FORMATS:
            raise ValueError(f"the layout of pixel format {self.fourcc!r} is not known")
        return PIXEL_FORMATS[self.fourcc]


def _packed(
    family: Family, notations: Mapping[str, str], pixels: int = 1, big_endian: bool = False
) -> dict[str, PixelFormat]:
    return {
        name: PixelFormat(family, (Packing(notation, pixels, big_endian=big_endian),))
        for name, notation in notations.items()
    }


def _planar(
    names: str, chroma: str, pixels: int, rows: int, bits: str = ""
) -> dict[str, PixelFormat]:
    """`names` has the contiguous and the multi-planar fourcc, or "-"; "/" parts chroma planes."""
    packings = (
        Packing("Y" + bits),
        *(
            Packing(" ".join(channel + bits for channel in plane), pixels, rows)
            for plane in chroma.split("/")
        ),
    )
    return {
        name: PixelFormat(Family.YUV, packings, separate)
        for name, separate in zip(names.split(), (False, True), strict=True)
        if name != "-"
    }


def _raw(names: str, packing: Packing) -> dict[str, PixelFormat]:
    """`names` has the grey fourcc, then those of the four Bayer orders."""
    mosaics = ("", "BGGR", "GBRG", "GRBG", "RGGB")
    return {
        name: PixelFormat(Family.BAYER if mosaic else Family.GREY, (packing,), mosaic=mosaic)
        for name, mosaic in zip(names.split(), mosaics, strict=True)
    }


# fmt: off
PIXEL_FORMATS: Mapping[str, PixelFormat] = MappingProxyType({
    **_packed(Family.YUV, pixels=2, notations={
        "YUYV": "Y U Y V", "YVYU": "Y V Y U", "UYVY": "U Y V Y", "VYUY": "V Y U Y",
        "Y210": "Y10x6 U10x6 Y10x6 V10x6",
        "Y212": "Y12x4 U12x4 Y12x4 V12x4",
        "Y216": "Y16 U16 Y16 V16",
    }),
    **_packed(Family.YUV, {"Y41P": "U Y V Y U Y V Y Y Y Y Y"}, pixels=8),
    **_packed(Family.YUV, {
        "Y444": "A4Y4U4V4", "YUVO": "A1Y5U5V5", "YUVP": "Y5U6V5",
        "YUV3": "Y U V", "YUV4": "A Y U V", "AYUV": "A Y U V", "XYUV": "x Y U V",
        "VUYA": "V U Y A", "VUYX": "V U Y x", "YUVA": "Y U V A", "YUVX": "Y U V x",
        "Y312": "Y12x4 U12x4 V12x4",
    }),
    **_planar("NV12 NM12", "UV", 2, 2),
    **_planar("NV21 NM21", "VU", 2, 2),
    **_planar("NV16 NM16", "UV", 2, 1),
    **_planar("NV61 NM61", "VU", 2, 1),
    **_planar("NV24 -", "UV", 1, 1),
    **_planar("NV42 -", "VU", 1, 1),
    **_planar("P010 -", "UV", 2, 2, "10x6"),
    **_planar("P012 PM12", "UV", 2, 2, "12x4"),
    **_planar("YUV9 -", "U/V", 4, 4),
    **_planar("YVU9 -", "V/U", 4, 4),
    **_planar("411P -", "U/V", 4, 1),
    **_planar("YU12 YM12", "U/V", 2, 2),
    **_planar("YV12 YM21", "V/U", 2, 2),
    **_planar("422P YM16", "U/V", 2, 1),
    **_planar("- YM61", "V/U", 2, 1),
    **_planar("- YM24", "U/V", 1, 1),
    **_planar("- YM42", "V/U", 1, 1),
    **_packed(Family.RGB, {
        "RGB1": "R3G3B2",
        "R444": "A4R4G4B4", "AR12": "A4R4G4B4", "XR12": "x4R4G4B4",
        "RA12": "R4G4B4A4", "RX12": "R4G4B4x4",
        "AB12": "A4B4G4R4", "XB12": "x4B4G4R4",
        "GA12": "B4G4R4A4", "BX12": "B4G4R4x4",
        "RGBO": "A1R5G5B5", "AR15": "A1R5G5B5", "XR15": "x1R5G5B5",
        "RA15": "R5G5B5A1", "RX15": "R5G5B5x1",
        "AB15": "A1B5G5R5", "XB15": "x1B5G5R5",
        "BA15": "B5G5R5A1", "BX15": "B5G5R5x1",
        "RGBP": "R5G6B5",
        "RGB3": "R G B", "BGR3": "B G R",
        "BGR4": "B G R A", "AR24": "B G R A", "XR24": "B G R x",
        "RA24": "A B G R", "RX24": "x B G R",
        "AB24": "R G B A", "XB24": "R G B x",
        "RGB4": "A R G B", "BA24": "A R G B", "BX24": "x R G B",
        "RA30": "R10G10B10A2", "RX30": "R10G10B10x2", "AR30": "A2R10G10B10",
        "B312": "B12x4 G12x4 R12x4", "B412": "B12x4 G12x4 R12x4 A12x4",
        "RGB6": "R16 G16 B16", "BGR6": "B16 G16 R16",
    }),
    **_packed(Family.RGB, big_endian=True, notations={
        "RGBQ": "A1R5G5B5", "AR15-BE": "A1R5G5B5", "XR15-BE": "x1R5G5B5",
        "RGBR": "R5G6B5", "BGRH": "B6G6R6x14",
    }),
    **_packed(Family.HSV, {"HSV3": "H S V", "HSV4": "x H S V"}),
    **_raw("GREY BA81 GBRG GRBG RGGB", Packing("Y")),
    **_raw("Y10 BG10 GB10 BA10 RG10", Packing("x6Y10")),
    **_raw("Y12 BG12 GB12 BA12 RG12", Packing("x4Y12")),
    **_raw("Y14 BG14 GB14 GR14 RG14", Packing("x2Y14")),
    **_raw("Y16 BYR2 GB16 GR16 RG16", Packing("Y16")),
    **_raw("Y10P pBAA pGAA pgAA pRAA", Packing("Y10 Y10 Y10 Y10", 4, mipi=True)),
    **_raw("Y12P pBCC pGCC pgCC pRCC", Packing("Y12 Y12", 2, mipi=True)),
    **_raw("Y14P pBEE pGEE pgEE pREE", Packing("Y14 Y14 Y14 Y14", 4, mipi=True)),
    **_packed(Family.GREY, {"Y012": "Y12x4"}),
    **_packed(Family.GREY, {"Y16-BE": "Y16"}, big_endian=True),
    **_packed(Family.GREY, {"Y10B": "Y10Y10Y10Y10"}, pixels=4, big_endian=True),
    "MJPG": PixelFormat(Family.JPEG),
    "JPEG": PixelFormat(Family.JPEG),
})
# fmt: on
