"""Rules about the format on a bus."""

import re
from typing import Any

from v4l2kit.abi import MbusCode, MbusFramefmt

COLOUR = "colorspace", "xfer_func", "ycbcr_enc", "quantization"
_BAYER = re.compile(r"S(RGGB|GRBG|GBRG|BGGR)(.*)")


def flipped(code: MbusCode, columns: bool, rows: bool) -> MbusCode:
    """The Bayer order of a picture whose columns or rows are read backwards."""
    if not (found := _BAYER.fullmatch(code.name)):
        return code
    order = "".join(found[1][cell ^ columns ^ 2 * rows] for cell in range(4))
    return MbusCode.__members__.get(f"S{order}{found[2]}", code)


def sanitized(format: MbusFramefmt) -> dict[str, Any]:
    """Its colour fields. Unknown values are DEFAULT, and so is all without a valid colorspace."""
    values = {name: getattr(format, name) for name in COLOUR}
    valid = format.colorspace and format.colorspace.known
    return {name: v if valid and v.known else type(v)(0) for name, v in values.items()}
