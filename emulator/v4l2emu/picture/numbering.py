"""Reading the frame number off the test card."""

import io

import numpy as np
from PIL import Image

_BITS, _UPPER, _LOWER, _BARS = 32, 0.925, 0.975, 0.25
_LEAST_CONTRAST = 24


def frame_number(picture: object) -> int:
    """Which frame of its stream a picture of the test card is, counted from 0.

    It takes an array (RGB, OpenCV's BGR, or grey), a Pillow image, a frame of `v4l2kit` or of
    PyAV, or the bytes of a JPEG. The picture may be scaled or mirrored, but must be whole.
    ValueError if it shows no number.
    """
    if isinstance(picture, bytes | bytearray | memoryview):
        try:
            picture = Image.open(io.BytesIO(picture), formats=("JPEG", "PNG")).convert("RGB")
        except OSError:
            raise ValueError("these bytes are not a whole JPEG or PNG") from None
    elif to_image := getattr(picture, "to_image", None):
        picture = to_image()
    pixels = np.asarray(picture.convert("RGB") if isinstance(picture, Image.Image) else picture)
    if pixels.ndim not in (2, 3) or pixels.dtype != np.uint8 or not pixels.size:
        found = f"{pixels.shape} of {pixels.dtype}" if pixels.ndim else type(picture).__name__
        raise ValueError(f"a picture is height x width (x channels) of uint8, not {found}")
    height, width = pixels.shape[:2]
    columns = ((np.arange(_BITS) + 0.5) * width / _BITS).astype(int)
    rows = pixels[[int(at * height) for at in (_UPPER, _LOWER, _BARS)]][:, columns]
    upper, lower, bars = rows.reshape(3, _BITS, -1)[..., :3].mean(axis=2)
    # The cells have two shades alone, which noise has not.
    contrast = np.abs(upper - lower)
    if contrast.min() < max(_LEAST_CONTRAST, contrast.max() / 2):
        raise ValueError("the picture shows no frame number: it is not the whole test card")
    bits = upper > lower
    is_mirrored = bars[1] < bars[-2]
    return int.from_bytes(np.packbits(bits[::-1] if is_mirrored else bits).tobytes())
