"""Frames as numpy arrays: their lines, their code values, and the colours that those stand for."""

from ._coding import BT601_WEIGHTS, Channel, Codes, Coding, from_ycbcr, to_ycbcr
from ._recode import can_recode, recode
from ._samples import (
    Lines,
    as_bytes,
    bands,
    check_length,
    line_order,
    placements,
    read_codes,
    woven_lines,
    write_codes,
)
from ._transfer import from_linear, to_linear
from ._unpack import enlarge, to_rgb

__all__ = [
    "BT601_WEIGHTS", "Channel", "Codes", "Coding", "Lines", "as_bytes", "bands", "can_recode",
    "check_length", "enlarge", "from_linear", "from_ycbcr", "line_order", "placements",
    "read_codes", "recode", "to_linear", "to_rgb", "to_ycbcr", "woven_lines", "write_codes",
]  # fmt: skip
