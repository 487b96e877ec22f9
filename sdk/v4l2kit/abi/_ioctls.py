"""The ioctls: each one's number and the struct that it carries."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ._basic import Capability, IntArg, NoArg, StdArg
from ._buffers import (
    Buffer,
    CreateBuffers,
    DecoderCmd,
    EncoderCmd,
    ExportBuffer,
    RemoveBuffers,
    RequestBuffers,
)
from ._controls import (
    Control,
    Event,
    EventSubscription,
    ExtControls,
    QueryCtrl,
    QueryExtCtrl,
    QueryMenu,
)
from ._formats import (
    Crop,
    CropCap,
    FmtDesc,
    Format,
    Framebuffer,
    FrmIvalEnum,
    FrmSizeEnum,
    Selection,
    StreamParm,
)
from ._media import MediaDeviceInfo, MediaEntityDesc, MediaLinkDesc, MediaLinksEnum, MediaTopology
from ._signals import (
    Audio,
    AudioOut,
    DvTimings,
    DvTimingsCap,
    Edid,
    EnumDvTimings,
    Frequency,
    FrequencyBand,
    Input,
    Modulator,
    Output,
    Standard,
    Tuner,
)
from ._struct import Struct
from ._subdev import (
    SubdevCapability,
    SubdevClientCapability,
    SubdevCrop,
    SubdevFormat,
    SubdevFrameInterval,
    SubdevFrameIntervalEnum,
    SubdevFrameSizeEnum,
    SubdevMbusCodeEnum,
    SubdevRouting,
    SubdevSelection,
)
from ._uvc import UvcControlQuery

_S = TypeVar("_S", bound=Struct)

_NONE, _IN, _OUT, _BOTH = range(4)


@dataclass(frozen=True)
class Ioctl(Generic[_S]):
    """One ioctl. `name` is the kernel's, without VIDIOC_."""

    name: str
    number: int
    struct: type[_S]

    @property
    def c_name(self) -> str:
        """The name in the kernel's headers. Those of V4L2 itself begin with VIDIOC_."""
        return f"VIDIOC_{self.name}" if self.number >> 8 & 0xFF == ord("V") else self.name

    @property
    def copies_in(self) -> bool:
        """Whether the driver reads the argument."""
        return bool(self.number >> 30 & _IN)

    @property
    def copies_out(self) -> bool:
        """Whether the driver writes the argument."""
        return bool(self.number >> 30 & _OUT)


IOCTLS: dict[int, Ioctl[Any]] = {}
"""Every ioctl, by its number."""


def _define(name: str, direction: int, serial: int, struct: type[_S], kind: str = "V") -> Ioctl[_S]:
    ioctl = Ioctl(name, direction << 30 | struct.sizeof << 16 | ord(kind) << 8 | serial, struct)
    IOCTLS[ioctl.number] = ioctl
    return ioctl


VIDIOC_QUERYCAP = _define("QUERYCAP", _OUT, 0, Capability)
VIDIOC_ENUM_FMT = _define("ENUM_FMT", _BOTH, 2, FmtDesc)
VIDIOC_G_FMT = _define("G_FMT", _BOTH, 4, Format)
VIDIOC_S_FMT = _define("S_FMT", _BOTH, 5, Format)
VIDIOC_REQBUFS = _define("REQBUFS", _BOTH, 8, RequestBuffers)
VIDIOC_QUERYBUF = _define("QUERYBUF", _BOTH, 9, Buffer)
VIDIOC_G_FBUF = _define("G_FBUF", _OUT, 10, Framebuffer)
VIDIOC_S_FBUF = _define("S_FBUF", _IN, 11, Framebuffer)
VIDIOC_OVERLAY = _define("OVERLAY", _IN, 14, IntArg)
VIDIOC_QBUF = _define("QBUF", _BOTH, 15, Buffer)
VIDIOC_EXPBUF = _define("EXPBUF", _BOTH, 16, ExportBuffer)
VIDIOC_DQBUF = _define("DQBUF", _BOTH, 17, Buffer)
VIDIOC_STREAMON = _define("STREAMON", _IN, 18, IntArg)
VIDIOC_STREAMOFF = _define("STREAMOFF", _IN, 19, IntArg)
VIDIOC_G_PARM = _define("G_PARM", _BOTH, 21, StreamParm)
VIDIOC_S_PARM = _define("S_PARM", _BOTH, 22, StreamParm)
VIDIOC_G_STD = _define("G_STD", _OUT, 23, StdArg)
VIDIOC_S_STD = _define("S_STD", _IN, 24, StdArg)
VIDIOC_ENUMSTD = _define("ENUMSTD", _BOTH, 25, Standard)
VIDIOC_ENUMINPUT = _define("ENUMINPUT", _BOTH, 26, Input)
VIDIOC_G_CTRL = _define("G_CTRL", _BOTH, 27, Control)
VIDIOC_S_CTRL = _define("S_CTRL", _BOTH, 28, Control)
VIDIOC_G_TUNER = _define("G_TUNER", _BOTH, 29, Tuner)
VIDIOC_S_TUNER = _define("S_TUNER", _IN, 30, Tuner)
VIDIOC_G_AUDIO = _define("G_AUDIO", _OUT, 33, Audio)
VIDIOC_S_AUDIO = _define("S_AUDIO", _IN, 34, Audio)
VIDIOC_QUERYCTRL = _define("QUERYCTRL", _BOTH, 36, QueryCtrl)
VIDIOC_QUERYMENU = _define("QUERYMENU", _BOTH, 37, QueryMenu)
VIDIOC_G_INPUT = _define("G_INPUT", _OUT, 38, IntArg)
VIDIOC_S_INPUT = _define("S_INPUT", _BOTH, 39, IntArg)
VIDIOC_G_EDID = _define("G_EDID", _BOTH, 40, Edid)
VIDIOC_S_EDID = _define("S_EDID", _BOTH, 41, Edid)
VIDIOC_G_OUTPUT = _define("G_OUTPUT", _OUT, 46, IntArg)
VIDIOC_S_OUTPUT = _define("S_OUTPUT", _BOTH, 47, IntArg)
VIDIOC_ENUMOUTPUT = _define("ENUMOUTPUT", _BOTH, 48, Output)
VIDIOC_G_AUDOUT = _define("G_AUDOUT", _OUT, 49, AudioOut)
VIDIOC_S_AUDOUT = _define("S_AUDOUT", _IN, 50, AudioOut)
VIDIOC_G_MODULATOR = _define("G_MODULATOR", _BOTH, 54, Modulator)
VIDIOC_S_MODULATOR = _define("S_MODULATOR", _IN, 55, Modulator)
VIDIOC_G_FREQUENCY = _define("G_FREQUENCY", _BOTH, 56, Frequency)
VIDIOC_S_FREQUENCY = _define("S_FREQUENCY", _IN, 57, Frequency)
VIDIOC_CROPCAP = _define("CROPCAP", _BOTH, 58, CropCap)
VIDIOC_G_CROP = _define("G_CROP", _BOTH, 59, Crop)
VIDIOC_S_CROP = _define("S_CROP", _IN, 60, Crop)
VIDIOC_QUERYSTD = _define("QUERYSTD", _OUT, 63, StdArg)
VIDIOC_TRY_FMT = _define("TRY_FMT", _BOTH, 64, Format)
VIDIOC_ENUMAUDIO = _define("ENUMAUDIO", _BOTH, 65, Audio)
VIDIOC_ENUMAUDOUT = _define("ENUMAUDOUT", _BOTH, 66, AudioOut)
VIDIOC_G_PRIORITY = _define("G_PRIORITY", _OUT, 67, IntArg)
VIDIOC_S_PRIORITY = _define("S_PRIORITY", _IN, 68, IntArg)
VIDIOC_LOG_STATUS = _define("LOG_STATUS", _NONE, 70, NoArg)
VIDIOC_G_EXT_CTRLS = _define("G_EXT_CTRLS", _BOTH, 71, ExtControls)
VIDIOC_S_EXT_CTRLS = _define("S_EXT_CTRLS", _BOTH, 72, ExtControls)
VIDIOC_TRY_EXT_CTRLS = _define("TRY_EXT_CTRLS", _BOTH, 73, ExtControls)
VIDIOC_ENUM_FRAMESIZES = _define("ENUM_FRAMESIZES", _BOTH, 74, FrmSizeEnum)
VIDIOC_ENUM_FRAMEINTERVALS = _define("ENUM_FRAMEINTERVALS", _BOTH, 75, FrmIvalEnum)
VIDIOC_ENCODER_CMD = _define("ENCODER_CMD", _BOTH, 77, EncoderCmd)
VIDIOC_TRY_ENCODER_CMD = _define("TRY_ENCODER_CMD", _BOTH, 78, EncoderCmd)
VIDIOC_S_DV_TIMINGS = _define("S_DV_TIMINGS", _BOTH, 87, DvTimings)
VIDIOC_G_DV_TIMINGS = _define("G_DV_TIMINGS", _BOTH, 88, DvTimings)
VIDIOC_DQEVENT = _define("DQEVENT", _OUT, 89, Event)
VIDIOC_SUBSCRIBE_EVENT = _define("SUBSCRIBE_EVENT", _IN, 90, EventSubscription)
VIDIOC_UNSUBSCRIBE_EVENT = _define("UNSUBSCRIBE_EVENT", _IN, 91, EventSubscription)
VIDIOC_CREATE_BUFS = _define("CREATE_BUFS", _BOTH, 92, CreateBuffers)
VIDIOC_PREPARE_BUF = _define("PREPARE_BUF", _BOTH, 93, Buffer)
VIDIOC_G_SELECTION = _define("G_SELECTION", _BOTH, 94, Selection)
VIDIOC_S_SELECTION = _define("S_SELECTION", _BOTH, 95, Selection)
VIDIOC_DECODER_CMD = _define("DECODER_CMD", _BOTH, 96, DecoderCmd)
VIDIOC_TRY_DECODER_CMD = _define("TRY_DECODER_CMD", _BOTH, 97, DecoderCmd)
VIDIOC_ENUM_DV_TIMINGS = _define("ENUM_DV_TIMINGS", _BOTH, 98, EnumDvTimings)
VIDIOC_QUERY_DV_TIMINGS = _define("QUERY_DV_TIMINGS", _OUT, 99, DvTimings)
VIDIOC_DV_TIMINGS_CAP = _define("DV_TIMINGS_CAP", _BOTH, 100, DvTimingsCap)
VIDIOC_ENUM_FREQ_BANDS = _define("ENUM_FREQ_BANDS", _BOTH, 101, FrequencyBand)
VIDIOC_QUERY_EXT_CTRL = _define("QUERY_EXT_CTRL", _BOTH, 103, QueryExtCtrl)
VIDIOC_REMOVE_BUFS = _define("REMOVE_BUFS", _BOTH, 104, RemoveBuffers)
VIDIOC_SUBDEV_QUERYCAP = _define("SUBDEV_QUERYCAP", _OUT, 0, SubdevCapability)
VIDIOC_SUBDEV_ENUM_MBUS_CODE = _define("SUBDEV_ENUM_MBUS_CODE", _BOTH, 2, SubdevMbusCodeEnum)
VIDIOC_SUBDEV_G_FMT = _define("SUBDEV_G_FMT", _BOTH, 4, SubdevFormat)
VIDIOC_SUBDEV_S_FMT = _define("SUBDEV_S_FMT", _BOTH, 5, SubdevFormat)
VIDIOC_SUBDEV_ENUM_FRAME_SIZE = _define("SUBDEV_ENUM_FRAME_SIZE", _BOTH, 74, SubdevFrameSizeEnum)
VIDIOC_SUBDEV_G_FRAME_INTERVAL = _define("SUBDEV_G_FRAME_INTERVAL", _BOTH, 21, SubdevFrameInterval)
VIDIOC_SUBDEV_S_FRAME_INTERVAL = _define("SUBDEV_S_FRAME_INTERVAL", _BOTH, 22, SubdevFrameInterval)
VIDIOC_SUBDEV_G_ROUTING = _define("SUBDEV_G_ROUTING", _BOTH, 38, SubdevRouting)
VIDIOC_SUBDEV_S_ROUTING = _define("SUBDEV_S_ROUTING", _BOTH, 39, SubdevRouting)
VIDIOC_SUBDEV_G_CROP = _define("SUBDEV_G_CROP", _BOTH, 59, SubdevCrop)
VIDIOC_SUBDEV_S_CROP = _define("SUBDEV_S_CROP", _BOTH, 60, SubdevCrop)
VIDIOC_SUBDEV_G_SELECTION = _define("SUBDEV_G_SELECTION", _BOTH, 61, SubdevSelection)
VIDIOC_SUBDEV_S_SELECTION = _define("SUBDEV_S_SELECTION", _BOTH, 62, SubdevSelection)
VIDIOC_SUBDEV_ENUM_FRAME_INTERVAL = _define(
    "SUBDEV_ENUM_FRAME_INTERVAL", _BOTH, 75, SubdevFrameIntervalEnum
)
VIDIOC_SUBDEV_G_CLIENT_CAP = _define("SUBDEV_G_CLIENT_CAP", _OUT, 101, SubdevClientCapability)
VIDIOC_SUBDEV_S_CLIENT_CAP = _define("SUBDEV_S_CLIENT_CAP", _BOTH, 102, SubdevClientCapability)
MEDIA_IOC_DEVICE_INFO = _define("MEDIA_IOC_DEVICE_INFO", _BOTH, 0, MediaDeviceInfo, "|")
MEDIA_IOC_ENUM_ENTITIES = _define("MEDIA_IOC_ENUM_ENTITIES", _BOTH, 1, MediaEntityDesc, "|")
MEDIA_IOC_ENUM_LINKS = _define("MEDIA_IOC_ENUM_LINKS", _BOTH, 2, MediaLinksEnum, "|")
MEDIA_IOC_SETUP_LINK = _define("MEDIA_IOC_SETUP_LINK", _BOTH, 3, MediaLinkDesc, "|")
MEDIA_IOC_G_TOPOLOGY = _define("MEDIA_IOC_G_TOPOLOGY", _BOTH, 4, MediaTopology, "|")
UVCIOC_CTRL_QUERY = _define("UVCIOC_CTRL_QUERY", _BOTH, 0x21, UvcControlQuery, "u")

# On a sub-device these have the same number and struct as on a video node.
VIDIOC_SUBDEV_G_STD = VIDIOC_G_STD
VIDIOC_SUBDEV_S_STD = VIDIOC_S_STD
VIDIOC_SUBDEV_ENUMSTD = VIDIOC_ENUMSTD
VIDIOC_SUBDEV_QUERYSTD = VIDIOC_QUERYSTD
VIDIOC_SUBDEV_G_EDID = VIDIOC_G_EDID
VIDIOC_SUBDEV_S_EDID = VIDIOC_S_EDID
VIDIOC_SUBDEV_G_DV_TIMINGS = VIDIOC_G_DV_TIMINGS
VIDIOC_SUBDEV_S_DV_TIMINGS = VIDIOC_S_DV_TIMINGS
VIDIOC_SUBDEV_ENUM_DV_TIMINGS = VIDIOC_ENUM_DV_TIMINGS
VIDIOC_SUBDEV_QUERY_DV_TIMINGS = VIDIOC_QUERY_DV_TIMINGS
VIDIOC_SUBDEV_DV_TIMINGS_CAP = VIDIOC_DV_TIMINGS_CAP
