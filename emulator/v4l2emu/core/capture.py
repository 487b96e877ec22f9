"""The engine of a capture queue: it draws what the input sees."""

from typing import TYPE_CHECKING

from v4l2kit.abi import BufFlag, Cid, FmtFlag

from ..model.signal import Reception
from ..picture.drawing import Draw, drawing_for, load_painters
from ..picture.look import Defect, Look
from .engine import PacedEngine
from .negotiation import native_colour
from .slot import Slot

if TYPE_CHECKING:
    from .control_set import ControlSet
    from .stream import Stream


class CaptureEngine(PacedEngine):
    _draw: Draw | None = None
    _look = Look()

    def prepare(self) -> None:
        load_painters(self.stream.format.spec.fourcc)

    def refresh(self) -> None:
        if self.queue.started:
            look = _look_of(self.stream)
            if look != self._look:
                self._look, self._draw = look, None
        super().refresh()

    def stop(self) -> None:
        super().stop()
        self._draw = None

    def hindrance(self) -> str:
        port = self.node.feed
        if port is None or port.delivers:
            return ""
        if port.reception is Reception.LOCKED:
            return f"the signal is {port.signal.name}, which is not what the input is set to"
        return f"the input has no usable signal ({port.reception.value})"

    def transfer(self, slot: Slot, number: int) -> None:
        if self._draw is None:
            granted = self.stream.format
            self._draw = drawing_for(
                granted.layout,
                [plane.sizeimage for plane in granted.planes],
                self._look,
                is_sdr=self.node.spec.type.is_sdr,
                source=self.node.picture_source,
            )
        used = self._draw([plane.view for plane in slot.planes], number)
        for plane, size in zip(slot.planes, used, strict=True):
            plane.bytesused = size
        if FmtFlag.COMPRESSED in self.stream.format.spec.all_flags:
            slot.flags |= BufFlag.KEYFRAME


def _look_of(stream: "Stream") -> Look:
    node, controls = stream.node, stream.node.context.controls
    native, colour = native_colour(stream, stream.format.spec), stream.format.colour
    converted = (native.colorspace, native.xfer_func) != (colour.colorspace, colour.xfer_func)
    return Look(
        brightness=controls.deviation(Cid.BRIGHTNESS) / 2,
        contrast=1 + controls.deviation(Cid.CONTRAST),
        saturation=1 + controls.deviation(Cid.SATURATION),
        hue=180 * controls.deviation(Cid.HUE),
        hflip=bool(controls.number(Cid.HFLIP)),
        vflip=bool(controls.number(Cid.VFLIP)),
        crop=node.crop_fractions,
        defect=node.feed.defect if node.feed else Defect.NONE,
        jpeg_quality=jpeg_quality(controls),
        native=(native.colorspace, native.xfer_func) if converted else None,
    )


def jpeg_quality(controls: "ControlSet") -> int:
    return max(1, min(controls.number(Cid.JPEG_COMPRESSION_QUALITY) or Look.jpeg_quality, 100))
