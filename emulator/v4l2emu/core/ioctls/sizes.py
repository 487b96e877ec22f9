"""ENUM_FRAMESIZES and ENUM_FRAMEINTERVALS."""

import errno

from v4l2kit import abi
from v4l2kit.abi import FrmIvalEnum, FrmIvalType, FrmSizeEnum, FrmSizeType

from ...model.formats import FormatSpec, RateRange
from ...model.values import Size
from ..base.refusal import Refusal
from ..device import intervals
from ..device.negotiation import source_size
from ..device.stream import Stream
from .call import IoctlCall
from .listing import entry


def _format(call: IoctlCall, pixel_format: int) -> tuple[Stream, FormatSpec]:
    fourcc = abi.fourcc_name(pixel_format)
    for stream in call.context.streams:
        if spec := stream.side.find_format(fourcc):
            return stream, spec
    raise Refusal(errno.EINVAL, f"{fourcc} is not among the formats that ENUM_FMT lists")


def _discrete_sizes(stream: Stream, spec: FormatSpec) -> list[Size]:
    return [each.size for each in spec.sizes] or [
        source_size(stream.side, spec, stream.format.field)
    ]


def enum_framesizes(call: IoctlCall, arg: FrmSizeEnum) -> FrmSizeEnum:
    stream, spec = _format(call, arg.pixel_format)
    if spec.size_range:
        sizes = entry([spec.size_range], arg.index, "ranges of sizes")
        step = sizes.step or Size(1, 1)
        stepwise = abi.FrmSizeStepwise(
            sizes.min.width, sizes.max.width, step.width,
            sizes.min.height, sizes.max.height, step.height,
        )  # fmt: skip
        kind = FrmSizeType.STEPWISE if sizes.step else FrmSizeType.CONTINUOUS
        return arg.replace(type=kind, u=stepwise.pack())
    port = call.node.port
    if not spec.sizes and (not call.node.spec.type.is_video or (port and not port.spec.list_sizes)):
        raise Refusal(errno.EINVAL, f"this driver lists no sizes for {spec.fourcc}; see G_FMT")
    size = entry(_discrete_sizes(stream, spec), arg.index, "sizes")
    return arg.replace(type=FrmSizeType.DISCRETE, u=abi.FrmSizeDiscrete(*size).pack())


def enum_frameintervals(call: IoctlCall, arg: FrmIvalEnum) -> FrmIvalEnum:
    stream, spec = _format(call, arg.pixel_format)
    size = Size(arg.width, arg.height)
    if sizes := spec.size_range:
        offered = size.is_between(sizes.min, sizes.max)
    else:
        offered = size in _discrete_sizes(stream, spec)
    if not offered:
        raise Refusal(errno.EINVAL, f"{size} is not a size that ENUM_FRAMESIZES lists")
    offer = intervals.offered(stream.node, spec, size)
    if isinstance(offer, RateRange):
        rates = entry([offer], arg.index, "ranges of intervals")
        stepwise = abi.FrmIvalStepwise(rates.max, rates.min, rates.step or abi.Fract(1, 1))
        kind = FrmIvalType.STEPWISE if rates.step else FrmIvalType.CONTINUOUS
        return arg.replace(type=kind, u=stepwise.pack())
    return arg.replace(type=FrmIvalType.DISCRETE, u=entry(offer, arg.index, "intervals").pack())
