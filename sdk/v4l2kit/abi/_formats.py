"""Structs of formats, frame sizes and intervals, streaming parameters and selections."""

from ._basic import Fract, Rect
from ._enums import (
    BufType,
    Colorspace,
    FbufCap,
    FbufFlag,
    Field,
    FmtFlag,
    FrmIvalType,
    FrmSizeType,
    ParmCap,
    ParmMode,
    PixFmtFlag,
    Quantization,
    SelFlag,
    SelTarget,
    XferFunc,
    YcbcrEncoding,
)
from ._layout import WORD
from ._struct import (
    Member,
    Struct,
    array,
    named,
    nested,
    pointer,
    raw,
    text,
    u8,
    u32,
    words,
)


class FmtDesc(Struct, c_name="v4l2_fmtdesc"):
    """One entry in the list of formats."""

    index: int = u32()
    type: BufType = named(BufType)
    flags: FmtFlag = named(FmtFlag)
    description: str = text(32)
    pixelformat: int = u32()
    mbus_code: int = u32()
    reserved: bytes = words(3)


class PixFormat(Struct, c_name="v4l2_pix_format"):
    """The format of pictures in one plane."""

    width: int = u32()
    height: int = u32()
    pixelformat: int = u32()
    field: Field = named(Field)
    bytesperline: int = u32()
    sizeimage: int = u32()
    colorspace: Colorspace = named(Colorspace)
    priv: int = u32()
    flags: PixFmtFlag = named(PixFmtFlag)
    ycbcr_enc: YcbcrEncoding = named(YcbcrEncoding)
    quantization: Quantization = named(Quantization)
    xfer_func: XferFunc = named(XferFunc)


class PlanePixFormat(Struct, c_name="v4l2_plane_pix_format", packed=True):
    """The size of one plane."""

    sizeimage: int = u32()
    bytesperline: int = u32()
    reserved: bytes = raw(12)


class PixFormatMplane(Struct, c_name="v4l2_pix_format_mplane", packed=True):
    """The format of pictures in one or more planes."""

    width: int = u32()
    height: int = u32()
    pixelformat: int = u32()
    field: Field = named(Field)
    colorspace: Colorspace = named(Colorspace)
    plane_fmt: tuple[PlanePixFormat, ...] = array(PlanePixFormat, 8)
    num_planes: int = u8()
    flags: PixFmtFlag = named(PixFmtFlag, bits=8)
    ycbcr_enc: YcbcrEncoding = named(YcbcrEncoding, bits=8)
    quantization: Quantization = named(Quantization, bits=8)
    xfer_func: XferFunc = named(XferFunc, bits=8)
    reserved: bytes = raw(7)


class Window(Struct, c_name="v4l2_window"):
    """The place of an overlay on the screen."""

    w: Rect = nested(Rect)
    field: Field = named(Field)
    chromakey: int = u32()
    clips: int = pointer()
    clipcount: int = u32()
    bitmap: int = pointer()
    global_alpha: int = u8()


class SdrFormat(Struct, c_name="v4l2_sdr_format", packed=True):
    """The format of radio samples."""

    pixelformat: int = u32()
    buffersize: int = u32()
    reserved: bytes = raw(24)


class MetaFormat(Struct, c_name="v4l2_meta_format", packed=True):
    """The format of metadata. The last three fields count for line-based formats only."""

    dataformat: int = u32()
    buffersize: int = u32()
    width: int = u32()
    height: int = u32()
    bytesperline: int = u32()


class Format(Struct, c_name="v4l2_format"):
    """The format of a stream. `type` says which member of `fmt` counts."""

    type: BufType = named(BufType)
    fmt: bytes = raw(200, align=WORD)

    pix = Member("fmt", PixFormat)
    pix_mp = Member("fmt", PixFormatMplane)
    win = Member("fmt", Window)
    sdr = Member("fmt", SdrFormat)
    meta = Member("fmt", MetaFormat)


class FrmSizeDiscrete(Struct, c_name="v4l2_frmsize_discrete"):
    """One frame size."""

    width: int = u32()
    height: int = u32()


class FrmSizeStepwise(Struct, c_name="v4l2_frmsize_stepwise"):
    """A range of frame sizes."""

    min_width: int = u32()
    max_width: int = u32()
    step_width: int = u32()
    min_height: int = u32()
    max_height: int = u32()
    step_height: int = u32()


class FrmSizeEnum(Struct, c_name="v4l2_frmsizeenum"):
    """One entry in the list of frame sizes."""

    index: int = u32()
    pixel_format: int = u32()
    type: FrmSizeType = named(FrmSizeType)
    u: bytes = raw(24, align=4)
    reserved: bytes = words(2)

    discrete = Member("u", FrmSizeDiscrete)
    stepwise = Member("u", FrmSizeStepwise)


class FrmIvalStepwise(Struct, c_name="v4l2_frmival_stepwise"):
    """A range of frame intervals."""

    min: Fract = nested(Fract)
    max: Fract = nested(Fract)
    step: Fract = nested(Fract)


class FrmIvalEnum(Struct, c_name="v4l2_frmivalenum"):
    """One entry in the list of frame intervals."""

    index: int = u32()
    pixel_format: int = u32()
    width: int = u32()
    height: int = u32()
    type: FrmIvalType = named(FrmIvalType)
    u: bytes = raw(24, align=4)
    reserved: bytes = words(2)

    discrete = Member("u", Fract)
    stepwise = Member("u", FrmIvalStepwise)


class CaptureParm(Struct, c_name="v4l2_captureparm"):
    """The streaming parameters of a capture queue."""

    capability: ParmCap = named(ParmCap)
    capturemode: ParmMode = named(ParmMode)
    timeperframe: Fract = nested(Fract)
    extendedmode: int = u32()
    readbuffers: int = u32()
    reserved: bytes = words(4)


class OutputParm(Struct, c_name="v4l2_outputparm"):
    """The streaming parameters of an output queue."""

    capability: ParmCap = named(ParmCap)
    outputmode: ParmMode = named(ParmMode)
    timeperframe: Fract = nested(Fract)
    extendedmode: int = u32()
    writebuffers: int = u32()
    reserved: bytes = words(4)


class StreamParm(Struct, c_name="v4l2_streamparm"):
    """Streaming parameters. `type` says which member of `parm` counts."""

    type: BufType = named(BufType)
    parm: bytes = raw(200, align=4)

    capture = Member("parm", CaptureParm)
    output = Member("parm", OutputParm)


class CropCap(Struct, c_name="v4l2_cropcap"):
    """The limits of cropping, and the shape of a pixel."""

    type: BufType = named(BufType)
    bounds: Rect = nested(Rect)
    defrect: Rect = nested(Rect)
    pixelaspect: Fract = nested(Fract)


class Crop(Struct, c_name="v4l2_crop"):
    """The cropping rectangle, in the older form."""

    type: BufType = named(BufType)
    c: Rect = nested(Rect)


class Selection(Struct, c_name="v4l2_selection"):
    """A cropping or composing rectangle."""

    type: BufType = named(BufType)
    target: SelTarget = named(SelTarget)
    flags: SelFlag = named(SelFlag)
    r: Rect = nested(Rect)
    reserved: bytes = words(9)


class FramebufferFormat(Struct):
    """The format of the screen that an overlay draws on."""

    width: int = u32()
    height: int = u32()
    pixelformat: int = u32()
    field: Field = named(Field)
    bytesperline: int = u32()
    sizeimage: int = u32()
    colorspace: Colorspace = named(Colorspace)
    priv: int = u32()


class Framebuffer(Struct, c_name="v4l2_framebuffer"):
    """The screen that an overlay draws on."""

    capability: FbufCap = named(FbufCap)
    flags: FbufFlag = named(FbufFlag)
    base: int = pointer()
    fmt: FramebufferFormat = nested(FramebufferFormat)
