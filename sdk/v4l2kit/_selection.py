"""Cropping, composing and overlay: the rectangles of a picture."""

from dataclasses import dataclass
from fractions import Fraction

from . import abi
from ._fractions import from_fract
from ._node import MULTI_PLANAR, Node
from .abi import BufType, Rect, SelFlag, SelTarget

_SINGLE_PLANAR = {multi: single for single, multi in MULTI_PLANAR.items()}


@dataclass(frozen=True, kw_only=True)
class CropLimits:
    """The answer of CROPCAP."""

    bounds: Rect
    default: Rect
    pixel_aspect: Fraction
    """A pixel's width over its height, as in `Timings`: the reciprocal of `pixelaspect`."""


class Selections(Node):
    def get_crop_limits(self, type: BufType | None = None) -> CropLimits:
        answer = self._handle.call(abi.VIDIOC_CROPCAP, abi.CropCap(self._selection_type(type)))
        aspect = 1 / (from_fract(answer.pixelaspect) or Fraction(1))
        return CropLimits(bounds=answer.bounds, default=answer.defrect, pixel_aspect=aspect)

    def get_selection(
        self, target: SelTarget = SelTarget.CROP, *, type: BufType | None = None
    ) -> Rect:
        request = abi.Selection(self._selection_type(type), target)
        return self._handle.call(abi.VIDIOC_G_SELECTION, request).r

    def set_selection(
        self,
        rect: Rect,
        target: SelTarget = SelTarget.CROP,
        *,
        flags: SelFlag | None = None,
        type: BufType | None = None,
    ) -> Rect:
        """Crop or compose, and return the granted rectangle. The format may change with it."""
        request = abi.Selection(self._selection_type(type), target, flags or SelFlag(0), rect)
        return self._handle.call(abi.VIDIOC_S_SELECTION, request).r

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
        self._handle.call(abi.VIDIOC_S_FBUF, framebuffer)

    def set_overlay(self, on: bool) -> None:
        """Start or stop the overlay."""
        self._handle.call(abi.VIDIOC_OVERLAY, abi.IntArg(int(on)))
