"""The size of the uncompressed formats that the kernel documents and that cannot be drawn."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class Extent(NamedTuple):
    """A line of the first plane takes `size` bytes for each `pixels` pixels, or part of them."""

    size: int
    pixels: int = 1
    more_lines: tuple[int, ...] = ()
    """For each further plane: it is as large as one in so many lines of the first."""

    def line_size(self, width: int) -> int:
        """The bytes of a line without padding."""
        return -(-width // self.pixels) * self.size

    def line_count(self, height: int) -> int:
        """`sizeimage` in strides."""
        return height + sum(-(-height // rows) for rows in self.more_lines)


_CHROMA_420 = (2,)
_ROWS = {
    "CNF4": Extent(1, 2),
    "Y04 Y06 PAL8 UV8 HI24 S680 TD08 TU08": Extent(1),
    "aBA8 aGA8 agA8 aRA8 bBA8 bGA8 BD10 bRA8": Extent(1),
    "ip3b ip3g ip3G ip3r ip3y": Extent(32, 25),
    "YYUV TM60 Y8I Z16 TD16 TU16": Extent(2),
    "Y12I": Extent(3),
    "INZI": Extent(2, 1, (1,)),
    "M420 VT12 HM12 ST12 AT12 TM12 VM12 NA12 MM21": Extent(1, 1, _CHROMA_420),
    "S501 S505 S508 S920 CITV KONI": Extent(1, 1, _CHROMA_420),
    "VT15 AX12-BE NT12-BE": Extent(5, 4, _CHROMA_420),
    "T010": Extent(2, 1, _CHROMA_420),
}
UNDRAWN_FORMATS: Mapping[str, Extent] = MappingProxyType(
    {fourcc: extent for fourccs, extent in _ROWS.items() for fourcc in fourccs.split()}
)
