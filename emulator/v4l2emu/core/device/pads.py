"""The formats on the pads of a sub-device."""

import errno

from v4l2kit.abi import Colorspace, Field, MbusFramefmt

from ...model.values import Size
from ..base.refusal import Refusal
from .frontend import Frontend
from .negotiation import DEFAULT_SIZE, ONE_FIELD, Granted


def pad_format(node: Frontend, pad: int, wish: MbusFramefmt | None) -> MbusFramefmt:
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


def check_link(node: Frontend, granted: Granted) -> None:
    """The media controller's check that both ends of a link agree."""
    if node.source is None or not node.spec.type.is_video:
        return
    pad = len(node.source.spec.pads) - 1
    sent = pad_format(node.source, pad, node.source.pad_wishes[pad])
    codes = granted.spec.mbus_codes
    if (sent.width, sent.height) != granted.size or (codes and sent.code not in codes):
        raise Refusal(
            errno.EPIPE,
            f"{node.source.name} sends {sent.width}x{sent.height} {sent.code.name}, but the "
            f"format is {granted.size} {granted.spec.fourcc}; make them agree",
        )
