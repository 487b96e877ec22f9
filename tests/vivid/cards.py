"""Four configurations of vivid, each as module options and as a model."""

from dataclasses import dataclass

from v4l2kit.abi import BufType
from v4l2kit.timings import KERNEL_PRESETS

WEBCAM, TV, S_VIDEO, HDMI = range(4)
WEBCAM_SIZES = (320, 180), (640, 360), (640, 480), (1280, 720), (1920, 1080), (3840, 2160)
STANDARDS = "NTSC-M", "NTSC-M-JP", "NTSC-M-KR", "NTSC-443", "0xf", "PAL-I", "PAL-D/K", "PAL-M"
"""The first items of the menu of the standard that vivid's signal has."""

TIMINGS = [name for name, mode in KERNEL_PRESETS.items() if mode.pixelclock >= 14_000_000]

_GREY = ["CSC_COLORSPACE", "CSC_XFER_FUNC"]
_RGB = [*_GREY, "CSC_QUANTIZATION"]
_YCBCR = [*_RGB, "CSC_YCBCR_ENC"]
# In the order of enumeration: the conversions that they offer, their bits per pixel, their codes.
_FORMATS = (
    (_YCBCR, 16, "YUYV UYVY YVYU VYUY 422P YU12 YV12 NV12 NV21 NV16 NV61 NV24 NV42"),
    (_RGB, 16, "YUVO YUVP Y444"),
    (_RGB, 32, "YUV4 AYUV XYUV VUYA VUYX YUVA YUVX"),
    (_GREY, 16, "GREY Y10 Y12 Y16 Y16-BE"),
    (_RGB, 8, "RGB1"),
    (_RGB, 16, "RGBP RGBR R444 XR12 AR12 RX12 RA12 XB12 AB12 BX12 GA12"),
    (_RGB, 16, "RGBO XR15 AR15 RX15 RA15 XB15 AB15 BX15 BA15 RGBQ XR15-BE AR15-BE"),
    (_RGB, 24, "RGB3 BGR3"),
    (_RGB, 32, "BGRH RGB4 BGR4 BX24 XR24 BA24 AR24 XB24 RX24 AB24 RA24"),
    (_RGB, 8, "BA81 GBRG GRBG RGGB"),
    (_RGB, 16, "BG10 GB10 BA10 RG10 BG12 GB12 BA12 RG12 BYR2 GB16 GR16 RG16"),
    ([*_GREY, "CSC_HSV_ENC"], 24, "HSV3"),
    ([*_GREY, "CSC_HSV_ENC"], 32, "HSV4"),
)
_PLANAR_FORMATS = ((_YCBCR, 16, "NM16 NM61 YM12 YM21 NM12 NM21 YM16 YM61 YM24 YM42"),)
_RATES = [1, 2, 4, 5, 10, "25/2", 15, 25, 30, 40, 50, 60, 120]
_FIELDS = "INTERLACED INTERLACED_TB INTERLACED_BT SEQ_TB SEQ_BT TOP BOTTOM ALTERNATE"


def _custom(number, name, type, **more):
    return {"id": 0x0098F900 + number, "name": name, "type": type, **more}


CONTROLS = [
    "contrast",
    "saturation",
    {"id": "hue", "min": -128, "max": 128, "default": 0},
    {"id": "audio_volume", "default": 200},
    "audio_mute",
    "hflip",
    "vflip",
    "alpha_component",
    _custom(0, "Button", "BUTTON"),
    _custom(1, "Boolean", "BOOLEAN", default=1),
    _custom(2, "Integer 32 Bits", "INTEGER", min=-(2**31), max=2**31 - 1),
    _custom(3, "Integer 64 Bits", "INTEGER64", min=-(2**63), max=2**63 - 1),
    _custom(4, "Menu", "MENU", min=1, default=3,
            menu=[None, "Menu Item 1", None, "Menu Item 3", "Menu Item 4"]),
    _custom(5, "String", "STRING", min=2, max=4),
    _custom(6, "Bitmask", "BITMASK", max=0x80402010, default=0x80002000),
    _custom(7, "Integer Menu", "INTEGER_MENU", min=1, default=4,
            menu=[None, None, 2, 3, 5, 8, 13, 21, 42]),
    _custom(8, "U32 1 Element Array", "U32", min=16, max=0x20000, default=24, dims=[1]),
    _custom(9, "U16 8x16 Matrix", "U16", min=16, max=0x2000, default=24, dims=[8, 16]),
    _custom(10, "U8 2x3x4x5 Array", "U8", min=16, max=32, default=24, dims=[2, 3, 4, 5]),
    {"id": "dv_rx_power_present", "max": 1, "default": 1},
    "dv_rx_rgb_range",
]  # fmt: skip


@dataclass(frozen=True)
class Card:
    name: str
    type: BufType
    crops: bool = False

    @property
    def is_output(self):
        return self.type is BufType.VIDEO_OUTPUT

    @property
    def is_mplane(self):
        return self.type is BufType.VIDEO_CAPTURE_MPLANE

    @property
    def ports(self):
        return (S_VIDEO, HDMI) if self.is_output else (WEBCAM, TV, S_VIDEO, HDMI)

    @property
    def module_options(self):
        return {
            "node_types": 0x100 if self.is_output else 0x1,
            "multiplanar": 1 + self.is_mplane,
            "ccs_cap_mode": int(self.crops),
            "ccs_out_mode": 0,
            "supports_requests": 0,
        }

    @property
    def formats(self):
        return [
            {
                "fourcc": code,
                "bits_per_pixel": bits,
                "quantization": "DEFAULT",
                "flags": [] if self.is_output else flags,
            }
            for flags, bits, codes in _FORMATS + (_PLANAR_FORMATS if self.is_mplane else ())
            for code in codes.split()
        ]

    def document(self, instance):
        """The model of the instance of vivid that has this number."""
        analog = {
            "standards": ["ALL"],
            "standard": "PAL",
            "fields": _FIELDS.split(),
            "audio": [0, 1],
            "list_sizes": False,
        }
        digital = {
            "timings": {
                "modes": TIMINGS,
                "start": "1280x720p60",
                "limits": {
                    "min_width": 16,
                    "max_width": 4096,
                    "min_height": 16,
                    "max_height": 2160,
                    "min_pixelclock": "14 MHz",
                    "max_pixelclock": "775 MHz",
                    "standards": ["CEA861", "DMT", "CVT", "GTF"],
                    "capabilities": ["PROGRESSIVE", "INTERLACED"],
                },
            },
            "fields": ["ALTERNATE"],
            "list_sizes": False,
        }
        suffix = f" {instance:03}-0"
        common = {
            "version": 1,
            "kernel": "6.12",
            "driver": "vivid",
            "card": "vivid",
            "bus_info": f"platform:vivid-{instance:03}",
            "formats": self.formats,
            "buffers": {"max": 64 if self.type is BufType.VIDEO_CAPTURE else 32},
            "parm": {"rounding": "faster", "while_streaming": True, "buffers": 1},
        }
        if self.is_output:
            digital["timings"]["reduced_fps"] = True
            analog["fields"] = [f for f in analog["fields"] if f not in ("TOP", "BOTTOM")]
            return common | {
                "type": "output",
                "outputs": [
                    analog | {"name": f"S-Video{suffix}"},
                    digital | {"name": f"HDMI{suffix}"},
                ],
                "audio": ["Line-Out 1", "Line-Out 2"],
                "unsupported": ["S_PARM", "ENUM_FRAMESIZES", "ENUM_FRAMEINTERVALS"],
                "controls": CONTROLS[8:10],
            }
        sizes = [
            {"size": f"{width}x{height}", "rates": _RATES[:count]}
            for (width, height), count in zip(WEBCAM_SIZES, (13, 13, 13, 12, 9, 7), strict=True)
        ]
        locked = {"signal": "locked", "without_signal": "bad-picture"}
        return common | {
            "type": "capture-mplane" if self.is_mplane else "capture",
            "inputs": [
                {
                    "name": f"Webcam{suffix}",
                    "formats": [f | {"sizes": sizes} for f in self.formats],
                },
                analog | locked | {"name": f"TV{suffix}", "tuner": 0},
                analog | locked | {"name": f"S-Video{suffix}", "audio": [1, 0]},
                digital | locked | {"name": f"HDMI{suffix}", "edid": True, "edid_blocks": 2},
            ],
            "start": {"size": "640x360", "rate": 5},
            "crop": "adjustable" if self.crops else "none",
            "audio": ["TV", "Line-In"],
            "tuners": [
                {
                    "name": "TV Tuner",
                    "min": "44 MHz",
                    "max": "958 MHz",
                    "frequency": "175.25 MHz",
                    "stations": list(range(43_250_000, 959_000_000, 6_000_000)),
                    "capabilities": ["NORM", "STEREO", "LANG1", "LANG2"],
                }
            ],
            "controls": CONTROLS,
        }


CAPTURE = Card("capture", BufType.VIDEO_CAPTURE)
CROPPING = Card("cropping", BufType.VIDEO_CAPTURE, crops=True)
MPLANE = Card("multi-planar", BufType.VIDEO_CAPTURE_MPLANE)
OUTPUT = Card("output", BufType.VIDEO_OUTPUT)
