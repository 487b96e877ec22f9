"""The words in which v4l2-ctl, old and new, prints the kernel's numbers."""

import re
from collections.abc import Mapping

from v4l2kit.abi import (
    BufType,
    Colorspace,
    CtrlClass,
    CtrlFlag,
    CtrlType,
    DvCap,
    DvFlag,
    DvStandard,
    FbufCap,
    FbufFlag,
    Field,
    FmtFlag,
    HsvEncoding,
    InputStatus,
    PixFmtFlag,
    Quantization,
    SelFlag,
    TunerCap,
    TunerMode,
    TunerSub,
    TunerType,
    XferFunc,
    YcbcrEncoding,
)

_HEX = r"(?:0x)?[0-9a-f]{8}"


def squeezed(text: str) -> str:
    return "".join(text.split())


class Words:
    """A vocabulary. It is matched without blanks, since a paste may have them anywhere."""

    def __init__(self, cls: type[int], phrases: Mapping[str, int]) -> None:
        self._cls = cls
        self._values = {
            squeezed(phrase).lower(): value
            for spellings, value in phrases.items()
            for phrase in spellings.split("|")
        }
        names = "|".join(map(re.escape, sorted(self._values, key=len, reverse=True)))
        self.one = rf"(?:unknown\({_HEX}\)|{names})"
        self.many = rf"(?:,?(?:{names}|{_HEX}))*+,?"
        self._finder = re.compile(rf"{names}|{_HEX}", re.IGNORECASE)

    def value(self, text: str) -> int:
        """The first word of `text`."""
        if unknown := re.match(rf"unknown\(({_HEX})", text, re.IGNORECASE):
            return self._cls(int(unknown[1], 16))
        return self._cls(next(iter(self.all(text)), 0))

    def bits(self, text: str) -> int:
        """All words of `text` together."""
        bits = 0
        for value in self.all(text):
            bits |= value
        return self._cls(bits)

    def all(self, text: str) -> list[int]:
        found = (word.lower() for word in self._finder.findall(text))
        return [self._values[word] if word in self._values else int(word, 16) for word in found]


def _hyphenated(cls: type[CtrlFlag | FmtFlag | TunerCap]) -> dict[str, int]:
    return {name.replace("_", "-"): value for name, value in cls.__members__.items()}


# fmt: off
BUFFER_TYPES = Words(BufType, {
    **{type.name.replace("_MPLANE", " Multiplanar").replace("_", " "): type for type in BufType},
    "Metadata Capture": BufType.META_CAPTURE, "Metadata Output": BufType.META_OUTPUT,
})
CAPABILITIES = Words(int, dict.fromkeys((
    "Video Capture|Video Output|Video Capture Multiplanar|Video Output Multiplanar|Video Overlay",
    "Video Memory-to-Memory|Video Memory-to-Memory Multiplanar|Video Output Overlay|Radio|Audio",
    "VBI Capture|VBI Output|Sliced VBI Capture|Sliced VBI Output|RDS Capture|RDS Output|Tuner",
    "SDR Capture|SDR Output|Metadata Capture|Metadata Output|Modulator|Touch Device|Read/Write",
    "HW Frequency Seek|Async I/O|Streaming|Extended Pix Format|Device Capabilities|I/O MC",
    "Video Output Position|EDID Only|EDID|Read-Only Sub-Device|Streams Support",
), 0))
FIELDS = Words(Field, {
    "Any": Field.ANY, "None": Field.NONE, "Top": Field.TOP, "Bottom": Field.BOTTOM,
    "Interlaced": Field.INTERLACED, "Alternating": Field.ALTERNATE,
    "Sequential Top-Bottom": Field.SEQ_TB, "Sequential Bottom-Top": Field.SEQ_BT,
    "Interlaced Top-Bottom": Field.INTERLACED_TB, "Interlaced Bottom-Top": Field.INTERLACED_BT,
})
COLORSPACES = Words(Colorspace, {
    "Default": Colorspace.DEFAULT, "sRGB": Colorspace.SRGB, "Raw": Colorspace.RAW,
    "SMPTE 170M|Broadcast NTSC/PAL (SMPTE170M/ITU601)": Colorspace.SMPTE170M,
    "SMPTE 240M|1125-Line (US) HDTV (SMPTE240M)": Colorspace.SMPTE240M,
    "Rec. 709|HDTV and modern devices (ITU709)": Colorspace.REC709,
    "470 System M|NTSC/M (ITU470/ITU601)": Colorspace.SYSTEM_470_M,
    "470 System BG|PAL/SECAM BG (ITU470/ITU601)": Colorspace.SYSTEM_470_BG,
    "Broken Bt878": Colorspace.BT878, "JPEG|JPEG (JFIF/ITU601)": Colorspace.JPEG,
    "opRGB|AdobeRGB": Colorspace.OPRGB, "BT.2020": Colorspace.BT2020, "DCI-P3": Colorspace.DCI_P3,
})
TRANSFER_FUNCTIONS = Words(XferFunc, {
    "Default": XferFunc.DEFAULT, "Rec. 709": XferFunc.BT709, "sRGB": XferFunc.SRGB,
    "opRGB|AdobeRGB": XferFunc.OPRGB, "SMPTE 240M": XferFunc.SMPTE240M, "None": XferFunc.NONE,
    "DCI-P3": XferFunc.DCI_P3, "SMPTE 2084": XferFunc.SMPTE2084,
})
ENCODINGS = Words(YcbcrEncoding, {
    "Default": YcbcrEncoding.DEFAULT, "ITU-R 601|BT.601": YcbcrEncoding.BT601,
    "Rec. 709": YcbcrEncoding.BT709, "xvYCC 601": YcbcrEncoding.XV601, "sYCC": YcbcrEncoding.SYCC,
    "xvYCC 709": YcbcrEncoding.XV709, "BT.2020": YcbcrEncoding.BT2020,
    "BT.2020 Constant Luminance": YcbcrEncoding.BT2020_CONST_LUM,
    "SMPTE 240M": YcbcrEncoding.SMPTE240M,
    "HSV with Hue 0-179": HsvEncoding.HUE_180, "HSV with Hue 0-255": HsvEncoding.HUE_256,
})
QUANTIZATIONS = Words(Quantization, {
    "Default": Quantization.DEFAULT, "Full Range|full-range": Quantization.FULL_RANGE,
    "Limited Range|lim-range": Quantization.LIM_RANGE,
})
PICTURE_FLAGS = Words(PixFmtFlag, {
    "premultiplied-alpha": PixFmtFlag.PREMUL_ALPHA, "set-csc": PixFmtFlag.SET_CSC,
})
FORMAT_FLAGS = Words(FmtFlag, _hyphenated(FmtFlag) | {
    "csc-ycbcr|csc-hsv": FmtFlag.CSC_YCBCR_ENC,
})
CONTROL_FLAGS = Words(CtrlFlag, _hyphenated(CtrlFlag) | {
    "readonly": CtrlFlag.READ_ONLY, "has-min-max": 0x1000,
})
CONTROL_CLASSES = Words(CtrlClass, {
    "User": CtrlClass.USER, "Codec|MPEG Encoder|MPEG": CtrlClass.CODEC, "Camera": CtrlClass.CAMERA,
    "FM Radio Modulator": CtrlClass.FM_TX, "FM Radio Receiver": CtrlClass.FM_RX,
    "Flash": CtrlClass.FLASH, "JPEG Compression": CtrlClass.JPEG, "Detection": CtrlClass.DETECT,
    "Image Source": CtrlClass.IMAGE_SOURCE, "Image Processing": CtrlClass.IMAGE_PROC,
    "Digital Video": CtrlClass.DV, "RF Tuner": CtrlClass.RF_TUNER,
    "Stateless Codec": CtrlClass.CODEC_STATELESS, "Colorimetry": CtrlClass.COLORIMETRY,
})
CONTROL_TYPES = {
    "int": CtrlType.INTEGER, "int64": CtrlType.INTEGER64, "bool": CtrlType.BOOLEAN,
    "menu": CtrlType.MENU, "intmenu": CtrlType.INTEGER_MENU, "str": CtrlType.STRING,
    "button": CtrlType.BUTTON, "btn": CtrlType.BUTTON, "bitmask": CtrlType.BITMASK,
    "u8": CtrlType.U8, "u16": CtrlType.U16, "u32": CtrlType.U32, "area": CtrlType.AREA,
}
INPUT_STATUS = Words(InputStatus, {
    "ok": 0, "no power": InputStatus.NO_POWER, "no signal": InputStatus.NO_SIGNAL,
    "no color": InputStatus.NO_COLOR, "hflip": InputStatus.HFLIP, "vflip": InputStatus.VFLIP,
    "no hsync lock|no hsync lock.": InputStatus.NO_H_LOCK, "color kill": InputStatus.COLOR_KILL,
    "no vsync lock": InputStatus.NO_V_LOCK, "no standard format lock": InputStatus.NO_STD_LOCK,
    "no sync lock": InputStatus.NO_SYNC, "no equalizer lock": InputStatus.NO_EQU,
    "no carrier": InputStatus.NO_CARRIER, "macrovision": InputStatus.MACROVISION,
    "no conditional access": InputStatus.NO_ACCESS, "VTR time constant": InputStatus.VTR,
})
TIMING_STANDARDS = Words(DvStandard, {
    "CEA-861|CTA-861": DvStandard.CEA861, "DMT": DvStandard.DMT, "CVT": DvStandard.CVT,
    "GTF": DvStandard.GTF, "SDI": DvStandard.SDI,
})
TIMING_FLAGS = Words(DvFlag, {
    "reduced blanking|reduced blanking v2": DvFlag.REDUCED_BLANKING,
    "framerate can be reduced by 1/1.001": DvFlag.CAN_REDUCE_FPS,
    "framerate is reduced by 1/1.001": DvFlag.REDUCED_FPS, "half-line": DvFlag.HALF_LINE,
    "can detect reduced framerates": DvFlag.CAN_DETECT_REDUCED_FPS, "CE-video": DvFlag.IS_CE_VIDEO,
    "first field has extra line": DvFlag.FIRST_FIELD_EXTRA_LINE,
    "has picture aspect": DvFlag.HAS_PICTURE_ASPECT, "has HDMI VIC": DvFlag.HAS_HDMI_VIC,
    "has CEA-861 VIC|has CTA-861 VIC": DvFlag.HAS_CEA861_VIC,
})
TIMING_CAPABILITIES = Words(DvCap, {
    "Interlaced": DvCap.INTERLACED, "Progressive": DvCap.PROGRESSIVE,
    "Reduced Blanking": DvCap.REDUCED_BLANKING, "Custom Formats": DvCap.CUSTOM,
})
SELECTION_FLAGS = Words(SelFlag, {
    "ge": SelFlag.GE, "le": SelFlag.LE, "keep-config": SelFlag.KEEP_CONFIG,
})
TUNER_TYPES = Words(TunerType, {
    "radio": TunerType.RADIO, "Analog TV": TunerType.ANALOG_TV, "SDR": TunerType.SDR,
    "Digital TV": TunerType.DIGITAL_TV, "RF": TunerType.RF,
})
TUNER_CAPABILITIES = Words(TunerCap, _hyphenated(TunerCap) | {
    "62.5 kHz": 0, "62.5 Hz": TunerCap.LOW, "1 Hz": TunerCap.UNIT_1HZ,
    "multi-standard": TunerCap.NORM, "rds-block-I/O": TunerCap.RDS_BLOCK_IO,
})
AUDIO_MODES = Words(TunerMode, {
    "mono": TunerMode.MONO, "stereo": TunerMode.STEREO, "lang1": TunerMode.LANG1,
    "lang2": TunerMode.LANG2, "bilingual": TunerMode.LANG1_LANG2,
})
SUBCHANNELS = Words(TunerSub, {
    "mono": TunerSub.MONO, "stereo": TunerSub.STEREO, "lang1": TunerSub.LANG1,
    "lang2|sap|+sap": TunerSub.LANG2, "rds|+rds": TunerSub.RDS,
    "bilingual": TunerSub.LANG1 | TunerSub.LANG2,
})
SCREEN_CAPABILITIES = Words(FbufCap, {
    "Extern Overlay": FbufCap.EXTERNOVERLAY, "Chromakey": FbufCap.CHROMAKEY,
    "Source Chromakey": FbufCap.SRC_CHROMAKEY, "Global Alpha": FbufCap.GLOBAL_ALPHA,
    "Local Alpha": FbufCap.LOCAL_ALPHA, "Local Inverted Alpha": FbufCap.LOCAL_INV_ALPHA,
    "Clipping List": FbufCap.LIST_CLIPPING, "Clipping Bitmap": FbufCap.BITMAP_CLIPPING,
})
SCREEN_FLAGS = Words(FbufFlag, {
    "Primary Graphics Surface": FbufFlag.PRIMARY, "Chromakey": FbufFlag.CHROMAKEY,
    "Overlay Matches Capture/Output Size": FbufFlag.OVERLAY, "Local Alpha": FbufFlag.LOCAL_ALPHA,
    "Source Chromakey": FbufFlag.SRC_CHROMAKEY, "Global Alpha": FbufFlag.GLOBAL_ALPHA,
    "Local Inverted Alpha": FbufFlag.LOCAL_INV_ALPHA,
})
# fmt: on
