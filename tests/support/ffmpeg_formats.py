"""What ffmpeg calls the uncompressed formats that it knows."""

# fmt: off
FFMPEG_NAMES = {
    "YUYV": "yuyv422", "YVYU": "yvyu422", "UYVY": "uyvy422", "Y210": "y210le",
    "NV12": "nv12", "NM12": "nv12", "NV21": "nv21", "NM21": "nv21",
    "NV24": "nv24", "NV42": "nv42", "P010": "p010le", "P012": "p016le", "PM12": "p016le",
    "YUV9": "yuv410p", "YVU9": "yuv410p", "411P": "yuv411p",
    "YU12": "yuv420p", "YM12": "yuv420p", "YV12": "yuv420p", "YM21": "yuv420p",
    "422P": "yuv422p", "YM16": "yuv422p", "YM61": "yuv422p", "YM24": "yuv444p", "YM42": "yuv444p",
    "R444": "rgb444le", "AR12": "rgb444le", "XR12": "rgb444le",
    "AB12": "bgr444le", "XB12": "bgr444le",
    "RGBO": "rgb555le", "AR15": "rgb555le", "XR15": "rgb555le",
    "AB15": "bgr555le", "XB15": "bgr555le",
    "RGBQ": "rgb555be", "AR15-BE": "rgb555be", "XR15-BE": "rgb555be",
    "RGBP": "rgb565le", "RGBR": "rgb565be", "RGB3": "rgb24", "BGR3": "bgr24",
    "BGR4": "bgra", "AR24": "bgra", "XR24": "bgr0", "RA24": "abgr", "RX24": "0bgr",
    "AB24": "rgba", "XB24": "rgb0", "RGB4": "argb", "BA24": "argb", "BX24": "0rgb",
    "AR30": "x2rgb10le", "RGB6": "rgb48le", "BGR6": "bgr48le",
    "B312": "bgr48le", "B412": "bgra64le",
    "GREY": "gray", "Y10": "gray10le", "Y12": "gray12le", "Y14": "gray14le",
    "Y16": "gray16le", "Y012": "gray16le", "Y16-BE": "gray16be",
    "BA81": "bayer_bggr8", "GBRG": "bayer_gbrg8", "GRBG": "bayer_grbg8", "RGGB": "bayer_rggb8",
    "BYR2": "bayer_bggr16le", "GB16": "bayer_gbrg16le",
    "GR16": "bayer_grbg16le", "RG16": "bayer_rggb16le",
}
# fmt: on
# These have Cr before Cb, which ffmpeg has no name for.
SWAPPED_CHROMA = {"YVU9", "YV12", "YM21", "YM61", "YM42"}
