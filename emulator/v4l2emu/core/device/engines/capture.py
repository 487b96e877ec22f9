"""The engine of a capture queue: it draws what the input sees."""

import dataclasses
import math
from collections.abc import Sequence

from v4l2kit.abi import BufFlag, Cid, FmtFlag
from v4l2kit.pixels import FrameLayout

from ....model.rules import Repeated
from ....model.signal import Reception
from ....picture.drawing import (
    Draw,
    PictureSource,
    Planes,
    draw_as_far_as_it_fits,
    drawing_for,
    load_painters,
)
from ....picture.look import Defect, Look
from ....picture.stored_frames import StoredFrames
from ...buffers.slot import Slot
from ...controls.control_set import ControlSet
from ...faults.fault import Fault
from .. import sensor
from ..negotiation import native_colour
from ..stream import Stream
from .compressor import Compressor
from .paced import PacedEngine


class CaptureEngine(PacedEngine):
    def __init__(self, stream: Stream, controls: ControlSet) -> None:
        super().__init__(stream)
        self._controls = controls
        self._scene: tuple[Look, PictureSource | None] = Look(), None
        self._drawings: dict[tuple[FrameLayout, float, PictureSource | None], Draw] = {}
        self._shown: int | None = None
        """The number of the frame before."""
        self._compressor = Compressor(stream, controls)

    def prepare(self) -> None:
        load_painters(self.stream.format.spec.fourcc)
        self._compressor.prepare()

    def refresh(self) -> None:
        if self.queue.started:
            scene = _look_of(self.stream, self._controls), self.node.picture_source
            if scene != self._scene:
                self._scene = scene
                self._drawings.clear()
        super().refresh()

    def stop(self) -> None:
        super().stop()
        self._compressor.stop()
        self._shown = None
        self._drawings.clear()

    def hindrance(self) -> str:
        port = self.node.feed
        if port is None or port.delivers:
            return self.node.interruption or super().hindrance()
        if port.reception is Reception.LOCKED:
            return f"the signal is {port.signal.name}, which is not what the input is set to"
        return f"the input has no usable signal ({port.reception.value})"

    def _drawing(self, layout: FrameLayout, faults: Sequence[Fault]) -> Draw:
        light = math.prod(fault.do.light for fault in faults)
        shown = next((fault.picture for fault in reversed(faults) if fault.picture), None)
        if (key := (layout, light, shown)) not in self._drawings:
            look, source = self._scene
            self._drawings[key] = drawing_for(
                layout,
                [plane.sizeimage for plane in self.stream.format.planes],
                dataclasses.replace(look, light=look.light * light),
                is_sdr=self.node.spec.type.is_sdr,
                source=shown or source,
                period=self.frame_period / self.skip,
            )
        return self._drawings[key]

    def transfer(self, slot: Slot, number: int, faults: Sequence[Fault]) -> None:
        spec = self.stream.format.spec
        stored = next((fault for fault in reversed(faults) if fault.frames), None)
        if stored:
            number = stored.applied - 1
        if self._shown is not None and any(Repeated.PICTURE in f.do.repeat for f in faults):
            number = self._shown
        self._shown = number
        content = next((fault.do.content for fault in faults if fault.do.content), spec.fourcc)
        if stored and stored.frames:
            kind = self._copy(slot, number, stored.frames)
        elif self._compressor.is_used and content == spec.fourcc:
            kind = self._compress(slot, number, faults)
        else:
            kind = BufFlag.KEYFRAME
            self._draw(slot, number, content, faults)
        if FmtFlag.COMPRESSED in spec.all_flags and self.node.spec.buffers.flags_keyframes:
            slot.flags |= kind

    def _copy(self, slot: Slot, number: int, frames: StoredFrames) -> BufFlag:
        granted = self.stream.format
        if FmtFlag.COMPRESSED in granted.spec.all_flags:
            sizes = [len(plane.view) - granted.spec.data_offset for plane in slot.planes]
            data, is_key = frames.coded(number, granted.spec.fourcc)
        else:
            sizes = [plane.sizeimage - granted.spec.data_offset for plane in granted.planes]
            data, is_key = frames.raw(number, sum(sizes))
        for plane, size in zip(slot.planes, sizes, strict=True):
            part, data = data[:size], data[size:]
            plane.view[: len(part)], plane.bytesused = part, len(part)
        slot.damaged = bool(data)
        return BufFlag.KEYFRAME if is_key else BufFlag.PFRAME

    def _draw(self, slot: Slot, number: int, fourcc: str, faults: Sequence[Fault]) -> None:
        layout, planes = self.stream.format.layout, [plane.view for plane in slot.planes]
        if fourcc == layout.fourcc:
            used = self._drawing(layout, faults)(planes, number)
        else:
            used = [plane.sizeimage for plane in self.stream.format.planes]
            draw = self._drawing(dataclasses.replace(layout, fourcc=fourcc, strides=()), faults)
            draw_as_far_as_it_fits(draw, layout, fourcc, planes, number)
        for plane, size in zip(slot.planes, used, strict=True):
            plane.bytesused = size

    def _compress(self, slot: Slot, number: int, faults: Sequence[Fault]) -> BufFlag:
        def draw(planes: Planes, layout: FrameLayout) -> None:
            self._drawing(layout, faults)(planes, number)

        try:
            return self._compressor.fill(slot, self.frame_period, draw)
        except ValueError as error:
            slot.damaged, slot.planes[0].bytesused = True, 0
            self.node.note("unconverted", index=slot.index, reason=str(error))
            return BufFlag(0)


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
