"""Structs of sub-device nodes."""

from ._basic import Fract, Rect
from ._enums import (
    Colorspace,
    Field,
    Quantization,
    SelFlag,
    SelTarget,
    SubdevCap,
    SubdevClientCap,
    SubdevWhich,
    XferFunc,
    YcbcrEncoding,
)
from ._mbus_codes import MbusCode
from ._open_enum import Flags, c_prefix
from ._struct import Struct, named, nested, raw, u16, u32, u64, words


@c_prefix("V4L2_SUBDEV_ROUTE_FL_")
class RouteFlag(Flags):
    """The state of a route."""

    ACTIVE = 0x1


class SubdevCapability(Struct, c_name="v4l2_subdev_capability"):
    """The properties of a sub-device node."""

    version: int = u32()
    capabilities: SubdevCap = named(SubdevCap)
    reserved: bytes = words(14)


class SubdevClientCapability(Struct, c_name="v4l2_subdev_client_capability"):
    """The newer fields that a program fills in."""

    capabilities: SubdevClientCap = named(SubdevClientCap, bits=64)


class MbusFramefmt(Struct, c_name="v4l2_mbus_framefmt"):
    """The format of pictures on a bus."""

    width: int = u32()
    height: int = u32()
    code: MbusCode = named(MbusCode)
    field: Field = named(Field)
    colorspace: Colorspace = named(Colorspace)
    ycbcr_enc: YcbcrEncoding = named(YcbcrEncoding, bits=16)
    quantization: Quantization = named(Quantization, bits=16)
    xfer_func: XferFunc = named(XferFunc, bits=16)
    flags: int = u16()
    reserved: bytes = raw(20)


class SubdevFormat(Struct, c_name="v4l2_subdev_format"):
    """The format on a pad."""

    which: SubdevWhich = named(SubdevWhich)
    pad: int = u32()
    format: MbusFramefmt = nested(MbusFramefmt)
    stream: int = u32()
    reserved: bytes = words(7)


class SubdevMbusCodeEnum(Struct, c_name="v4l2_subdev_mbus_code_enum"):
    """One entry in the list of a pad's bus codes."""

    pad: int = u32()
    index: int = u32()
    code: MbusCode = named(MbusCode)
    which: SubdevWhich = named(SubdevWhich)
    flags: int = u32()
    stream: int = u32()
    reserved: bytes = words(6)


class SubdevFrameSizeEnum(Struct, c_name="v4l2_subdev_frame_size_enum"):
    """One entry in the list of a pad's frame sizes."""

    index: int = u32()
    pad: int = u32()
    code: MbusCode = named(MbusCode)
    min_width: int = u32()
    max_width: int = u32()
    min_height: int = u32()
    max_height: int = u32()
    which: SubdevWhich = named(SubdevWhich)
    stream: int = u32()
    reserved: bytes = words(7)


class SubdevFrameInterval(Struct, c_name="v4l2_subdev_frame_interval"):
    """The frame interval on a pad."""

    pad: int = u32()
    interval: Fract = nested(Fract)
    stream: int = u32()
    which: SubdevWhich = named(SubdevWhich)
    reserved: bytes = words(7)


class SubdevFrameIntervalEnum(Struct, c_name="v4l2_subdev_frame_interval_enum"):
    """One entry in the list of a pad's frame intervals."""

    index: int = u32()
    pad: int = u32()
    code: MbusCode = named(MbusCode)
    width: int = u32()
    height: int = u32()
    interval: Fract = nested(Fract)
    which: SubdevWhich = named(SubdevWhich)
    stream: int = u32()
    reserved: bytes = words(7)


class SubdevSelection(Struct, c_name="v4l2_subdev_selection"):
    """A rectangle on a pad."""

    which: SubdevWhich = named(SubdevWhich)
    pad: int = u32()
    target: SelTarget = named(SelTarget)
    flags: SelFlag = named(SelFlag)
    r: Rect = nested(Rect)
    stream: int = u32()
    reserved: bytes = words(7)


class SubdevCrop(Struct, c_name="v4l2_subdev_crop"):
    """The crop rectangle on a pad, in the older form."""

    which: SubdevWhich = named(SubdevWhich)
    pad: int = u32()
    rect: Rect = nested(Rect)
    stream: int = u32()
    reserved: bytes = words(7)


class SubdevRoute(Struct, c_name="v4l2_subdev_route"):
    """The way of one stream through a sub-device."""

    sink_pad: int = u32()
    sink_stream: int = u32()
    source_pad: int = u32()
    source_stream: int = u32()
    flags: RouteFlag = named(RouteFlag)
    reserved: bytes = words(5)


class SubdevRouting(Struct, c_name="v4l2_subdev_routing"):
    """The routes of a sub-device. The array at `routes` has room for `len_routes`."""

    which: SubdevWhich = named(SubdevWhich)
    len_routes: int = u32()
    routes: int = u64()
    num_routes: int = u32()
    reserved: bytes = words(11)
