"""What the controls, the selection and the state of the signal do to a picture."""

import enum
from dataclasses import dataclass

from v4l2kit.abi import Colorspace, Rect, XferFunc

_SMALLEST_CROP = 1 / 65536


class Defect(enum.Enum):
    """What a receiver shows when it cannot decode what is on the cable."""

    NONE = enum.auto()
    NO_SIGNAL = enum.auto()  # snow
    WRONG_COLOUR = enum.auto()  # the right lines in another colour system: black and white
    WRONG_LINES = enum.auto()  # another line count or other timings: colourless, rolling, torn


@dataclass(frozen=True)
class Look:
    """The defaults leave the scene as it is."""

    light: float = 1.0  # a factor on linear light, as exposure and gain are
    brightness: float = 0.0  # -1 to 1, added to luma
    contrast: float = 1.0
    saturation: float = 1.0
    hue: float = 0.0  # degrees
    hflip: bool = False
    vflip: bool = False
    crop: tuple[float, float, float, float] = (0, 0, 1, 1)  # left, top, width, height of the scene
    compose: Rect | None = None  # the pixels of the frame that show it, if not all of them
    defect: Defect = Defect.NONE
    jpeg_quality: int = 85
    # What the scene is in, to be converted to the layout's. None: it is in the layout's already.
    native: tuple[Colorspace, XferFunc] | None = None

    @property
    def window(self) -> tuple[float, float, float, float]:
        """The crop, moved and sized so that it lies inside the scene and is not empty."""
        left, top = map(float, self.crop[:2])
        width, height = (min(max(float(size), _SMALLEST_CROP), 1) for size in self.crop[2:])
        return min(max(left, 0), 1 - width), min(max(top, 0), 1 - height), width, height
