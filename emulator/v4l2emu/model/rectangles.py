"""Rectangles in a picture, and whether programs can move them."""

import enum
from typing import Annotated

from pydantic import Field

from v4l2kit import abi

from .document import Spec
from .values import MAX_SIDE, U32

_Offset = Annotated[int, Field(strict=True, ge=-MAX_SIDE, le=MAX_SIDE)]
_Side = Annotated[U32, Field(ge=1, le=MAX_SIDE)]


class Cropping(enum.Enum):
    NONE = "none"
    FIXED = "fixed"
    ADJUSTABLE = "adjustable"


class Rectangle(Spec):
    """A part of the source's picture, in pixels."""

    left: _Offset = 0
    """Its left edge."""
    top: _Offset = 0
    """Its top edge."""
    width: _Side
    """Its width."""
    height: _Side
    """Its height."""

    @property
    def rect(self) -> abi.Rect:
        return abi.Rect(self.left, self.top, self.width, self.height)
