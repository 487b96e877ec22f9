"""Structs of sub-device nodes."""

from ._enums import (
    Colorspace,
    Field,
    Quantization,
    SubdevCap,
    SubdevClientCap,
    SubdevWhich,
    XferFunc,
    YcbcrEncoding,
)
from ._mbus_codes import MbusCode
from ._struct import Struct, named, nested, raw, u16, u32, words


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
