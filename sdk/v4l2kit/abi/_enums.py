"""Enumerations and flags, named as in the kernel's headers without their prefix."""

from ._open_enum import Enum, Flags, c_prefix


@c_prefix("V4L2_CAP_")
class Cap(Flags):
    """What a device or one of its nodes can do."""

    VIDEO_CAPTURE = 0x1
    VIDEO_OUTPUT = 0x2
    VIDEO_OVERLAY = 0x4
    VBI_CAPTURE = 0x10
    VBI_OUTPUT = 0x20
    SLICED_VBI_CAPTURE = 0x40
    SLICED_VBI_OUTPUT = 0x80
    RDS_CAPTURE = 0x100
    VIDEO_OUTPUT_OVERLAY = 0x200
    HW_FREQ_SEEK = 0x400
    RDS_OUTPUT = 0x800
    VIDEO_CAPTURE_MPLANE = 0x1000
    VIDEO_OUTPUT_MPLANE = 0x2000
    VIDEO_M2M_MPLANE = 0x4000
    VIDEO_M2M = 0x8000
    TUNER = 0x10000
    AUDIO = 0x20000
    RADIO = 0x40000
    MODULATOR = 0x80000
    SDR_CAPTURE = 0x100000
    EXT_PIX_FORMAT = 0x200000
    SDR_OUTPUT = 0x400000
    META_CAPTURE = 0x800000
    READWRITE = 0x1000000
    EDID = 0x2000000
    STREAMING = 0x4000000
    META_OUTPUT = 0x8000000
    TOUCH = 0x10000000
    IO_MC = 0x20000000
    DEVICE_CAPS = 0x80000000


@c_prefix("V4L2_PRIORITY_")
class Priority(Enum):
    """The claim that a file handle has on the settings."""

    UNSET = 0
    BACKGROUND = 1
    INTERACTIVE = 2
    RECORD = 3
    DEFAULT = 2


@c_prefix("V4L2_BUF_TYPE_")
class BufType(Enum):
    """The kind and direction of a stream."""

    VIDEO_CAPTURE = 1
    VIDEO_OUTPUT = 2
    VIDEO_OVERLAY = 3
    VBI_CAPTURE = 4
    VBI_OUTPUT = 5
    SLICED_VBI_CAPTURE = 6
    SLICED_VBI_OUTPUT = 7
    VIDEO_OUTPUT_OVERLAY = 8
    VIDEO_CAPTURE_MPLANE = 9
    VIDEO_OUTPUT_MPLANE = 10
    SDR_CAPTURE = 11
    SDR_OUTPUT = 12
    META_CAPTURE = 13
    META_OUTPUT = 14
    PRIVATE = 128


@c_prefix("V4L2_MEMORY_")
class Memory(Enum):
    """Who provides the memory of a buffer."""

    MMAP = 1
    USERPTR = 2
    OVERLAY = 3
    DMABUF = 4


@c_prefix("V4L2_MEMORY_FLAG_")
class MemoryFlag(Flags):
    """Hints for allocating buffers."""

    NON_COHERENT = 0x1


@c_prefix("V4L2_BUF_FLAG_")
class BufFlag(Flags):
    """The state of a buffer and the nature of its content."""

    MAPPED = 0x1
    QUEUED = 0x2
    DONE = 0x4
    KEYFRAME = 0x8
    PFRAME = 0x10
    BFRAME = 0x20
    ERROR = 0x40
    IN_REQUEST = 0x80
    TIMECODE = 0x100
    M2M_HOLD_CAPTURE_BUF = 0x200
    PREPARED = 0x400
    NO_CACHE_INVALIDATE = 0x800
    NO_CACHE_CLEAN = 0x1000
    TIMESTAMP_MASK = 0xE000
    TIMESTAMP_UNKNOWN = 0x0
    TIMESTAMP_MONOTONIC = 0x2000
    TIMESTAMP_COPY = 0x4000
    TSTAMP_SRC_MASK = 0x70000
    TSTAMP_SRC_EOF = 0x0
    TSTAMP_SRC_SOE = 0x10000
    LAST = 0x100000
    REQUEST_FD = 0x800000


@c_prefix("V4L2_BUF_CAP_")
class BufCap(Flags):
    """What a buffer queue supports."""

    SUPPORTS_MMAP = 0x1
    SUPPORTS_USERPTR = 0x2
    SUPPORTS_DMABUF = 0x4
    SUPPORTS_REQUESTS = 0x8
    SUPPORTS_ORPHANED_BUFS = 0x10
    SUPPORTS_M2M_HOLD_CAPTURE_BUF = 0x20
    SUPPORTS_MMAP_CACHE_HINTS = 0x40
    SUPPORTS_MAX_NUM_BUFFERS = 0x80
    SUPPORTS_REMOVE_BUFS = 0x100


@c_prefix("V4L2_FIELD_")
class Field(Enum):
    """How the fields of interlaced video lie in a buffer."""

    ANY = 0
    NONE = 1
    TOP = 2
    BOTTOM = 3
    INTERLACED = 4
    SEQ_TB = 5
    SEQ_BT = 6
    ALTERNATE = 7
    INTERLACED_TB = 8
    INTERLACED_BT = 9


@c_prefix("V4L2_COLORSPACE_", SYSTEM_470_M="470_SYSTEM_M", SYSTEM_470_BG="470_SYSTEM_BG")
class Colorspace(Enum):
    """Primaries, and the defaults of the other colour properties."""

    DEFAULT = 0
    SMPTE170M = 1
    SMPTE240M = 2
    REC709 = 3
    BT878 = 4
    SYSTEM_470_M = 5
    SYSTEM_470_BG = 6
    JPEG = 7
    SRGB = 8
    OPRGB = 9
    BT2020 = 10
    RAW = 11
    DCI_P3 = 12


@c_prefix("V4L2_XFER_FUNC_", BT709="709")
class XferFunc(Enum):
    """The transfer function."""

    DEFAULT = 0
    BT709 = 1
    SRGB = 2
    OPRGB = 3
    SMPTE240M = 4
    NONE = 5
    DCI_P3 = 6
    SMPTE2084 = 7


@c_prefix("V4L2_YCBCR_ENC_", BT601="601", BT709="709")
class YcbcrEncoding(Enum):
    """The matrix from R'G'B' to Y'CbCr."""

    DEFAULT = 0
    BT601 = 1
    BT709 = 2
    XV601 = 3
    XV709 = 4
    SYCC = 5
    BT2020 = 6
    BT2020_CONST_LUM = 7
    SMPTE240M = 8


@c_prefix("V4L2_HSV_ENC_", HUE_180="180", HUE_256="256")
class HsvEncoding(Enum):
    """The range of the hue, in the place of a `YcbcrEncoding`."""

    HUE_180 = 128
    HUE_256 = 129


@c_prefix("V4L2_QUANTIZATION_")
class Quantization(Enum):
    """Full or limited range."""

    DEFAULT = 0
    FULL_RANGE = 1
    LIM_RANGE = 2


@c_prefix("V4L2_FMT_FLAG_")
class FmtFlag(Flags):
    """Properties of an enumerated format."""

    COMPRESSED = 0x1
    EMULATED = 0x2
    CONTINUOUS_BYTESTREAM = 0x4
    DYN_RESOLUTION = 0x8
    ENC_CAP_FRAME_INTERVAL = 0x10
    CSC_COLORSPACE = 0x20
    CSC_XFER_FUNC = 0x40
    CSC_YCBCR_ENC = 0x80
    CSC_HSV_ENC = 0x80
    CSC_QUANTIZATION = 0x100
    META_LINE_BASED = 0x200


@c_prefix("V4L2_PIX_FMT_FLAG_")
class PixFmtFlag(Flags):
    """Options of a pixel format."""

    PREMUL_ALPHA = 0x1
    SET_CSC = 0x2


@c_prefix("V4L2_FRMSIZE_TYPE_")
class FrmSizeType(Enum):
    """How frame sizes are listed."""

    DISCRETE = 1
    CONTINUOUS = 2
    STEPWISE = 3


@c_prefix("V4L2_FRMIVAL_TYPE_")
class FrmIvalType(Enum):
    """How frame intervals are listed."""

    DISCRETE = 1
    CONTINUOUS = 2
    STEPWISE = 3


@c_prefix("V4L2_CAP_")
class ParmCap(Flags):
    """Which streaming parameters can be set."""

    TIMEPERFRAME = 0x1000


@c_prefix("V4L2_MODE_")
class ParmMode(Flags):
    """Capture and output modes."""

    HIGHQUALITY = 0x1


@c_prefix("V4L2_FBUF_CAP_")
class FbufCap(Flags):
    """What an overlay can do."""

    EXTERNOVERLAY = 0x1
    CHROMAKEY = 0x2
    LIST_CLIPPING = 0x4
    BITMAP_CLIPPING = 0x8
    LOCAL_ALPHA = 0x10
    GLOBAL_ALPHA = 0x20
    LOCAL_INV_ALPHA = 0x40
    SRC_CHROMAKEY = 0x80


@c_prefix("V4L2_FBUF_FLAG_")
class FbufFlag(Flags):
    """How an overlay is set."""

    PRIMARY = 0x1
    OVERLAY = 0x2
    CHROMAKEY = 0x4
    LOCAL_ALPHA = 0x8
    GLOBAL_ALPHA = 0x10
    LOCAL_INV_ALPHA = 0x20
    SRC_CHROMAKEY = 0x40


@c_prefix("V4L2_SEL_TGT_")
class SelTarget(Enum):
    """The rectangle that a selection call is about."""

    CROP = 0
    CROP_DEFAULT = 1
    CROP_BOUNDS = 2
    NATIVE_SIZE = 3
    COMPOSE = 0x100
    COMPOSE_DEFAULT = 0x101
    COMPOSE_BOUNDS = 0x102
    COMPOSE_PADDED = 0x103


@c_prefix("V4L2_SEL_FLAG_")
class SelFlag(Flags):
    """Which way a rectangle may be adjusted."""

    GE = 0x1
    LE = 0x2
    KEEP_CONFIG = 0x4


@c_prefix("V4L2_STD_", LINES_525_60="525_60", LINES_625_50="625_50")
class Std(Flags):
    """Analog standards and their groups. Bits 32 to 63 are for drivers to define."""

    PAL_B = 0x1
    PAL_B1 = 0x2
    PAL_G = 0x4
    PAL_H = 0x8
    PAL_I = 0x10
    PAL_D = 0x20
    PAL_D1 = 0x40
    PAL_K = 0x80
    PAL_M = 0x100
    PAL_N = 0x200
    PAL_Nc = 0x400
    PAL_60 = 0x800
    NTSC_M = 0x1000
    NTSC_M_JP = 0x2000
    NTSC_443 = 0x4000
    NTSC_M_KR = 0x8000
    SECAM_B = 0x10000
    SECAM_D = 0x20000
    SECAM_G = 0x40000
    SECAM_H = 0x80000
    SECAM_K = 0x100000
    SECAM_K1 = 0x200000
    SECAM_L = 0x400000
    SECAM_LC = 0x800000
    ATSC_8_VSB = 0x1000000
    ATSC_16_VSB = 0x2000000
    NTSC = 0xB000
    SECAM_DK = 0x320000
    SECAM = 0xFF0000
    PAL_BG = 0x7
    PAL_DK = 0xE0
    PAL = 0xFF
    B = 0x10003
    G = 0x40004
    H = 0x80008
    L = 0xC00000
    GH = 0xC000C
    DK = 0x3200E0
    BG = 0x50007
    MN = 0xB700
    MTS = 0x1700
    LINES_525_60 = 0xF900
    LINES_625_50 = 0xFF06FF
    ATSC = 0x3000000
    UNKNOWN = 0x0
    ALL = 0xFFFFFF


@c_prefix("V4L2_DV_")
class DvType(Enum):
    """The kind of digital video timings."""

    BT_656_1120 = 0


@c_prefix("V4L2_DV_")
class DvPolarity(Flags):
    """Which sync pulses are positive."""

    VSYNC_POS_POL = 0x1
    HSYNC_POS_POL = 0x2


@c_prefix("V4L2_DV_BT_STD_")
class DvStandard(Flags):
    """The standards that define a timing."""

    CEA861 = 0x1
    DMT = 0x2
    CVT = 0x4
    GTF = 0x8
    SDI = 0x10


@c_prefix("V4L2_DV_FL_")
class DvFlag(Flags):
    """Properties of a timing."""

    REDUCED_BLANKING = 0x1
    CAN_REDUCE_FPS = 0x2
    REDUCED_FPS = 0x4
    HALF_LINE = 0x8
    IS_CE_VIDEO = 0x10
    FIRST_FIELD_EXTRA_LINE = 0x20
    HAS_PICTURE_ASPECT = 0x40
    HAS_CEA861_VIC = 0x80
    HAS_HDMI_VIC = 0x100
    CAN_DETECT_REDUCED_FPS = 0x200


@c_prefix("V4L2_DV_BT_CAP_")
class DvCap(Flags):
    """The kinds of timings that a receiver or transmitter takes."""

    INTERLACED = 0x1
    PROGRESSIVE = 0x2
    REDUCED_BLANKING = 0x4
    CUSTOM = 0x8


@c_prefix("V4L2_INPUT_TYPE_")
class InputType(Enum):
    """What feeds an input."""

    TUNER = 1
    CAMERA = 2
    TOUCH = 3


@c_prefix("V4L2_IN_ST_")
class InputStatus(Flags):
    """What is wrong with the signal of an input."""

    NO_POWER = 0x1
    NO_SIGNAL = 0x2
    NO_COLOR = 0x4
    HFLIP = 0x10
    VFLIP = 0x20
    NO_H_LOCK = 0x100
    COLOR_KILL = 0x200
    NO_V_LOCK = 0x400
    NO_STD_LOCK = 0x800
    NO_SYNC = 0x10000
    NO_EQU = 0x20000
    NO_CARRIER = 0x40000
    MACROVISION = 0x1000000
    NO_ACCESS = 0x2000000
    VTR = 0x4000000


@c_prefix("V4L2_IN_CAP_")
class InputCap(Flags):
    """How the timing of an input is set."""

    DV_TIMINGS = 0x2
    STD = 0x4
    NATIVE_SIZE = 0x8


@c_prefix("V4L2_OUTPUT_TYPE_")
class OutputType(Enum):
    """What an output feeds."""

    MODULATOR = 1
    ANALOG = 2
    ANALOGVGAOVERLAY = 3


@c_prefix("V4L2_OUT_CAP_")
class OutputCap(Flags):
    """How the timing of an output is set."""

    DV_TIMINGS = 0x2
    STD = 0x4
    NATIVE_SIZE = 0x8


@c_prefix("V4L2_TUNER_")
class TunerType(Enum):
    """The kind of a tuner or modulator."""

    RADIO = 1
    ANALOG_TV = 2
    DIGITAL_TV = 3
    SDR = 4
    RF = 5


@c_prefix("V4L2_TUNER_CAP_", UNIT_1HZ="1HZ")
class TunerCap(Flags):
    """What a tuner or modulator can do."""

    LOW = 0x1
    NORM = 0x2
    HWSEEK_BOUNDED = 0x4
    HWSEEK_WRAP = 0x8
    STEREO = 0x10
    LANG2 = 0x20
    SAP = 0x20
    LANG1 = 0x40
    RDS = 0x80
    RDS_BLOCK_IO = 0x100
    RDS_CONTROLS = 0x200
    FREQ_BANDS = 0x400
    HWSEEK_PROG_LIM = 0x800
    UNIT_1HZ = 0x1000


@c_prefix("V4L2_TUNER_SUB_")
class TunerSub(Flags):
    """The sound programmes that are received or sent."""

    MONO = 0x1
    STEREO = 0x2
    LANG2 = 0x4
    SAP = 0x4
    LANG1 = 0x8
    RDS = 0x10


@c_prefix("V4L2_TUNER_MODE_")
class TunerMode(Enum):
    """The sound programme that is chosen."""

    MONO = 0
    STEREO = 1
    LANG2 = 2
    SAP = 2
    LANG1 = 3
    LANG1_LANG2 = 4


@c_prefix("V4L2_BAND_MODULATION_")
class BandModulation(Flags):
    """The modulations of a frequency band."""

    VSB = 0x2
    FM = 0x4
    AM = 0x8


@c_prefix("V4L2_AUDCAP_")
class AudioCap(Flags):
    """What an audio input can do."""

    STEREO = 0x1
    AVL = 0x2


@c_prefix("V4L2_AUDMODE_")
class AudioMode(Flags):
    """How an audio input is set."""

    AVL = 0x1


@c_prefix("V4L2_CTRL_TYPE_")
class CtrlType(Enum):
    """The type of the value of a control."""

    INTEGER = 1
    BOOLEAN = 2
    MENU = 3
    BUTTON = 4
    INTEGER64 = 5
    CTRL_CLASS = 6
    STRING = 7
    BITMASK = 8
    INTEGER_MENU = 9
    U8 = 0x100
    U16 = 0x101
    U32 = 0x102
    AREA = 0x106


@c_prefix("V4L2_CTRL_FLAG_")
class CtrlFlag(Flags):
    """Properties of a control, and the two bits that ask for the next one."""

    DISABLED = 0x1
    GRABBED = 0x2
    READ_ONLY = 0x4
    UPDATE = 0x8
    INACTIVE = 0x10
    SLIDER = 0x20
    WRITE_ONLY = 0x40
    VOLATILE = 0x80
    HAS_PAYLOAD = 0x100
    EXECUTE_ON_WRITE = 0x200
    MODIFY_LAYOUT = 0x400
    DYNAMIC_ARRAY = 0x800
    NEXT_CTRL = 0x80000000
    NEXT_COMPOUND = 0x40000000


@c_prefix("V4L2_CTRL_WHICH_")
class CtrlWhich(Enum):
    """Which value an extended control call is about."""

    CUR_VAL = 0
    DEF_VAL = 0xF000000
    REQUEST_VAL = 0xF010000


@c_prefix("V4L2_CTRL_CLASS_")
class CtrlClass(Enum):
    """The class of a control: the upper half of its id."""

    USER = 0x980000
    CODEC = 0x990000
    CAMERA = 0x9A0000
    FM_TX = 0x9B0000
    FLASH = 0x9C0000
    JPEG = 0x9D0000
    IMAGE_SOURCE = 0x9E0000
    IMAGE_PROC = 0x9F0000
    DV = 0xA00000
    FM_RX = 0xA10000
    RF_TUNER = 0xA20000
    DETECT = 0xA30000
    CODEC_STATELESS = 0xA40000
    COLORIMETRY = 0xA50000


@c_prefix("V4L2_EVENT_")
class EventType(Enum):
    """The kind of an event."""

    ALL = 0
    VSYNC = 1
    EOS = 2
    CTRL = 3
    FRAME_SYNC = 4
    SOURCE_CHANGE = 5
    MOTION_DET = 6
    PRIVATE_START = 0x8000000


@c_prefix("V4L2_EVENT_SUB_FL_")
class EventSubFlag(Flags):
    """Options of a subscription."""

    SEND_INITIAL = 0x1
    ALLOW_FEEDBACK = 0x2


@c_prefix("V4L2_EVENT_CTRL_CH_")
class CtrlChange(Flags):
    """What changed in a control."""

    VALUE = 0x1
    FLAGS = 0x2
    RANGE = 0x4
    DIMENSIONS = 0x8


@c_prefix("V4L2_EVENT_SRC_CH_")
class SourceChange(Flags):
    """What changed in a source."""

    RESOLUTION = 0x1


@c_prefix("V4L2_DEC_CMD_")
class DecoderCommand(Enum):
    """A command to a decoder."""

    START = 0
    STOP = 1
    PAUSE = 2
    RESUME = 3
    FLUSH = 4


@c_prefix("V4L2_ENC_CMD_")
class EncoderCommand(Enum):
    """A command to an encoder."""

    START = 0
    STOP = 1
    PAUSE = 2
    RESUME = 3


@c_prefix("V4L2_SUBDEV_CAP_")
class SubdevCap(Flags):
    """Properties of a sub-device node."""

    RO_SUBDEV = 0x1
    STREAMS = 0x2


@c_prefix("V4L2_SUBDEV_CLIENT_CAP_")
class SubdevClientCap(Flags):
    """The newer sub-device fields that a program fills in."""

    STREAMS = 0x1
    INTERVAL_USES_WHICH = 0x2


@c_prefix("V4L2_SUBDEV_FORMAT_")
class SubdevWhich(Enum):
    """The handle's trial setting, or the device's real one."""

    TRY = 0
    ACTIVE = 1
