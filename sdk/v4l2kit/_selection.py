"""Cropping, composing and overlay: the rectangles of a picture."""

import errno
from dataclasses import dataclass
from fractions import Fraction

from . import abi
from ._errors import UnsupportedError
from ._fractions import from_fract
from ._node import MULTI_PLANAR, Node
from .abi import BufType, Rect, SelFlag, SelTarget

_SINGLE_PLANAR = {multi: single for single, multi in MULTI_PLANAR.items()}
# What G_CROP and CROPCAP stand for, which are all that older drivers have.
_OLDER_TARGETS = {
    BufType.VIDEO_CAPTURE: (SelTarget.CROP, SelTarget.CROP_DEFAULT, SelTarget.CROP_BOUNDS),
    BufType.VIDEO_OUTPUT: (SelTarget.COMPOSE, SelTarget.COMPOSE_DEFAULT, SelTarget.COMPOSE_BOUNDS),
}


@dataclass(frozen=True, kw_only=True)
class CropLimits:
    """The answer of CROPCAP."""

    bounds: Rect
    default: Rect
    pixel_aspect: Fraction
    """A pixel's width over its height, as in `Timings`: the reciprocal of `pixelaspect`."""


class Selections(Node):
    def get_crop_limits(self, type: BufType | None = None) -> CropLimits:
        """What can be cropped, and the shape of a pixel."""
        answer = self._handle.call(abi.VIDIOC_CROPCAP, abi.CropCap(self._selection_type(type)))
        aspect = 1 / (from_fract(answer.pixelaspect) or Fraction(1))
        return CropLimits(bounds=answer.bounds, default=answer.defrect, pixel_aspect=aspect)

    def get_selection(
        self, target: SelTarget = SelTarget.CROP, *, type: BufType | None = None
    ) -> Rect:
        """The rectangle that is cropped or composed, or its default or bounds."""
        type = self._selection_type(type)
        try:
            return self._handle.call(abi.VIDIOC_G_SELECTION, abi.Selection(type, target)).r
        except UnsupportedError as error:
            if error.errno == errno.ENOTTY and (rect := self._older_selection(type, target)):
                return rect
            raise

    def _older_selection(self, type: BufType, target: SelTarget) -> Rect | None:
        if target not in _OLDER_TARGETS.get(type, ()):
            return None
        current, default, _ = _OLDER_TARGETS[type]
        if target == current:
            crop = self._handle.find(abi.VIDIOC_G_CROP, abi.Crop(type))
            return crop.c if crop else None
        limits = self._handle.find(abi.VIDIOC_CROPCAP, abi.CropCap(type))
        return (limits.defrect if target == default else limits.bounds) if limits else None

    def set_selection(
        self,
        rect: Rect,
        target: SelTarget = SelTarget.CROP,
        *,
        flags: SelFlag | None = None,
        type: BufType | None = None,
    ) -> Rect:
        """Crop or compose, and return the granted rectangle. The format may change with it."""
        type = self._selection_type(type)
        request = abi.Selection(type, target, flags or SelFlag(0), rect)
        try:
            return self._handle.call(abi.VIDIOC_S_SELECTION, request).r
        except UnsupportedError as error:
            # S_CROP has no flags.
            older = not flags and target in _OLDER_TARGETS.get(type, ())[:1]
            if not (error.errno == errno.ENOTTY and older and self._older_selection(type, target)):
                raise
        self._handle.call(abi.VIDIOC_S_CROP, abi.Crop(type, rect))
        return self._handle.call(abi.VIDIOC_G_CROP, abi.Crop(type)).c

    def _selection_type(self, type: BufType | None) -> BufType:
        type = self._type(type)
        return _SINGLE_PLANAR.get(type, type)

    def get_window(self) -> abi.Window:
        """Where the overlay lies on the screen."""
        return self._window(abi.VIDIOC_G_FMT, abi.Window())

    def set_window(self, window: abi.Window) -> abi.Window:
        """Place the overlay, and return what was granted."""
        return self._window(abi.VIDIOC_S_FMT, window)

    def try_window(self, window: abi.Window) -> abi.Window:
        """What `set_window` would return. Nothing changes."""
        return self._window(abi.VIDIOC_TRY_FMT, window)

    def _window(self, ioctl: abi.Ioctl[abi.Format], window: abi.Window) -> abi.Window:
        sent = abi.Cap.VIDEO_OUTPUT_OVERLAY in self.info.capabilities
        type = BufType.VIDEO_OUTPUT_OVERLAY if sent else BufType.VIDEO_OVERLAY
        return self._handle.call(ioctl, abi.Format(type, window.pack())).win

    def get_framebuffer(self) -> abi.Framebuffer:
        """The screen that the overlay draws on."""
        return self._handle.call(abi.VIDIOC_G_FBUF)

    def set_framebuffer(self, framebuffer: abi.Framebuffer) -> None:
        """Describe the screen that the overlay is drawn on."""
        self._handle.call(abi.VIDIOC_S_FBUF, framebuffer)

    def set_overlay(self, on: bool) -> None:
        """Start or stop the overlay."""
        self._handle.call(abi.VIDIOC_OVERLAY, abi.IntArg(int(on)))
