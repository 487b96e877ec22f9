"""The formats on the pads of a sub-device."""

from typing import TYPE_CHECKING

from v4l2kit.abi import Colorspace, Field, MbusFramefmt

from ..model.values import Size
from .negotiation import DEFAULT_SIZE, ONE_FIELD

if TYPE_CHECKING:
    from .node import Node


def pad_format(node: "Node", pad: int, wish: MbusFramefmt | None) -> MbusFramefmt:
    """The nearest format that the pad can have now. Without a wish, its default."""
    spec, port = node.spec.pads[pad], node.port
    code = wish.code if wish and wish.code in spec.codes else spec.codes[0]
    field = port.fields[0] if port else Field.NONE
    if spec.size_range:
        width, height = spec.size_range.nearest(
            Size(wish.width, wish.height) if wish else DEFAULT_SIZE
        )
    else:
        assert port
        width, height = port.size
        if field in ONE_FIELD:
            height = -(-height // 2)
    return MbusFramefmt(width, height, code, field, port.colorspace if port else Colorspace.RAW)
