"""The engine of a capture queue: it draws what the input sees."""

import dataclasses
from collections.abc import Sequence

from v4l2kit.abi import BufFlag, Cid, FmtFlag

from ....model.signal import Reception
from ....picture.drawing import (
    Draw,
    PictureSource,
    draw_as_far_as_it_fits,
    drawing_for,
    load_painters,
)
from ....picture.look import Defect, Look
from ...buffers.slot import Slot
from ...controls.control_set import ControlSet
from ...faults.fault import Fault
from .. import sensor
from ..negotiation import native_colour
from ..stream import Stream
from .paced import PacedEngine


class CaptureEngine(PacedEngine):
    def __init__(self, stream: Stream, controls: ControlSet) -> None:
        super().__init__(stream)
        self._controls = controls
        self._scene: tuple[Look, PictureSource | None] = Look(), None
        self._drawings: dict[str, Draw] = {}

    def prepare(self) -> None:
        load_painters(self.stream.format.spec.fourcc)

    def refresh(self) -> None:
        if self.queue.started:
            scene = _look_of(self.stream, self._controls), self.node.picture_source
            if scene != self._scene:
                self._scene = scene
                self._drawings.clear()
        super().refresh()

    def stop(self) -> None:
        super().stop()
        self._drawings.clear()

    def hindrance(self) -> str:
        port = self.node.feed
        if port is None or port.delivers:
            return self.node.interruption
        if port.reception is Reception.LOCKED:
            return f"the signal is {port.signal.name}, which is not what the input is set to"
        return f"the input has no usable signal ({port.reception.value})"

    def _drawing(self, fourcc: str) -> Draw:
        if fourcc not in self._drawings:
            granted, (look, source) = self.stream.format, self._scene
            layout = granted.layout
            if fourcc != layout.fourcc:
                layout = dataclasses.replace(layout, fourcc=fourcc, strides=())
            self._drawings[fourcc] = drawing_for(
                layout,
                [plane.sizeimage for plane in granted.planes],
                look,
                is_sdr=self.node.spec.type.is_sdr,
                source=source,
                period=self.frame_period / self.skip,
            )
        return self._drawings[fourcc]

    def transfer(self, slot: Slot, number: int, faults: Sequence[Fault]) -> None:
        negotiated, planes = self.stream.format, [plane.view for plane in slot.planes]
        content = next((fault.do.content for fault in faults if fault.do.content), None)
        if content in (None, negotiated.spec.fourcc):
            used = self._drawing(negotiated.spec.fourcc)(planes, number)
        else:
            used = [plane.sizeimage for plane in negotiated.planes]
            draw_as_far_as_it_fits(
                self._drawing(content), negotiated.layout, content, planes, number
            )
        for plane, size in zip(slot.planes, used, strict=True):
            plane.bytesused = size
        if (
            FmtFlag.COMPRESSED in negotiated.spec.all_flags
            and self.node.spec.buffers.flags_keyframes
        ):
            slot.flags |= BufFlag.KEYFRAME


def _look_of(stream: Stream, controls: ControlSet) -> Look:
    node = stream.node
    native, colour = native_colour(stream.side, stream.format.spec), stream.format.colour
    converted = (native.colorspace, native.xfer_func) != (colour.colorspace, colour.xfer_func)
    converted &= not node.spec.keeps_colour
    camera = node.source if node.source and node.source.spec.sensor else None
    if camera:
        controls = camera.context.controls
    return Look(
        light=sensor.light(camera) if camera else 1,
        brightness=controls.deviation(Cid.BRIGHTNESS) / 2,
        contrast=1 + controls.deviation(Cid.CONTRAST),
        saturation=1 + controls.deviation(Cid.SATURATION),
        hue=180 * controls.deviation(Cid.HUE),
        hflip=bool(controls.number(Cid.HFLIP)),
        vflip=bool(controls.number(Cid.VFLIP)),
        crop=node.crop_fractions,
        compose=node.compose,
        defect=node.feed.defect if node.feed else Defect.NONE,
        jpeg_quality=jpeg_quality(controls),
        native=(native.colorspace, native.xfer_func) if converted else None,
    )


def jpeg_quality(controls: ControlSet) -> int:
    return max(1, min(controls.number(Cid.JPEG_COMPRESSION_QUALITY) or Look.jpeg_quality, 100))
