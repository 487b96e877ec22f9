"""Asks a node for its facts, with ioctls that change nothing."""

import dataclasses
import errno
from typing import Any, TypeVar

from v4l2kit import (
    DeniedError,
    Device,
    DeviceError,
    Format,
    UnpluggedError,
    abi,
)
from v4l2kit.abi import BufType, Cap, CtrlFlag, Field, SelTarget
from v4l2kit.pixels import COLOUR_FIELDS
from v4l2kit.timings import Timings

from ..model.drivers import node_keys
from ..model.signal import RECEPTION_OF, Reception
from ..model.values import MAX_SIDE, Size
from .facts import SIDES, Control, Facts, Listed, Picture, Port, Queue, Sizes

_S = TypeVar("_S", bound=abi.Struct)

_NO_SUCH_THING = (errno.ENOTTY, errno.EINVAL, errno.ENODATA)
_LONGEST_LIST = 4096
_STEPS = (1, 2, 4, 8, 16, 32, 64)
_SETTABLE = (SelTarget.CROP, SelTarget.COMPOSE)
_PORT_FIELDS = ("type", "audioset", "tuner", "modulator", "std", "status", "capabilities")


class Survey:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.notes: list[str] = []
        self.facts = Facts(subdevice=device.info.subdevice, read_only=device.info.read_only)
        self.types = [type for type in device.info.types if type is not BufType.VIDEO_OVERLAY]
        self.transmits = bool(self.types) and "OUTPUT" in self.types[0].name

    def ask(self, ioctl: abi.Ioctl[_S], request: _S | None = None) -> _S | None:
        """The answer. One failure does not spoil the rest, unless the device is gone."""
        try:
            return self.device.ioctl(ioctl, request)
        except DeviceError as error:
            if error.errno == errno.ENOTTY:
                self.facts.lacking[ioctl.name] = request
            self.failed(error)
            return None

    def failed(self, error: DeviceError) -> None:
        """Note an error, unless it only says that there is no such thing."""
        if isinstance(error, UnpluggedError):
            raise error
        if error.errno not in _NO_SUCH_THING:
            self.notes.append(
                f"{error.operation} failed, so its answer is missing: {error.strerror}"
            )

    def _list(self, ioctl: abi.Ioctl[_S], request: _S) -> list[_S]:
        entries: list[_S] = []
        while entry := self.ask(ioctl, request.replace(index=len(entries))):
            entries.append(entry)
            if len(entries) == _LONGEST_LIST:
                self.notes.append(f"{ioctl.name} has no end: {_LONGEST_LIST} entries are kept")
                break
        return entries

    def node(self) -> None:
        """All that can be seen without choosing another input."""
        facts, info = self.facts, self.device.info
        facts.identity["version"] = int.from_bytes(bytes(info.version), "big")
        if facts.subdevice:
            port = self.port(Port(), 0)
            if port != Port():
                facts.inputs[0] = port
        else:
            self._video_node()
        for part in (self._controls, self._tuners):
            try:
                part()
            except DeviceError as error:
                self.failed(error)

    def _video_node(self) -> None:
        facts, answer = self.facts, self.device.ioctl(abi.VIDIOC_QUERYCAP)
        names = ("driver", "card", "bus_info", "capabilities", "device_caps")
        facts.identity |= {name: getattr(answer, name) for name in names}
        inputs = self._list(abi.VIDIOC_ENUMINPUT, abi.Input())
        outputs = self._list(abi.VIDIOC_ENUMOUTPUT, abi.Output())
        both: list[tuple[dict[int, Port], list[Any]]]
        both = [(facts.inputs, inputs), (facts.outputs, outputs)]
        for ports, entries in both:
            for index, entry in enumerate(entries):
                fields = {n: getattr(entry, n) for n in _PORT_FIELDS if hasattr(entry, n)}
                ports[index] = Port(entry.name, fields)
        input, output = self.ask(abi.VIDIOC_G_INPUT), self.ask(abi.VIDIOC_G_OUTPUT)
        facts.input = input.value if input and facts.inputs else 0
        facts.output = output.value if output and facts.outputs else 0
        ports, current = self.ports
        if current in ports:
            self.port(ports[current], current)
        for type in self.types:
            facts.queues[type] = self.queue(type, ports.get(current))
        if self.types:
            # Some drivers give the device to the handle that calls CREATE_BUFS, whatever the count.
            if not node_keys(answer.driver, "capture").get("exclusive"):
                self._buffers(self.types[0])
            self._rectangles()
        if self.transmits:
            names_of_audio = [a.name for a in self._list(abi.VIDIOC_ENUMAUDOUT, abi.AudioOut())]
        else:
            names_of_audio = [a.name for a in self._list(abi.VIDIOC_ENUMAUDIO, abi.Audio())]
        facts.audio = dict(enumerate(names_of_audio))
        getter: abi.Ioctl[Any] = abi.VIDIOC_G_AUDOUT if self.transmits else abi.VIDIOC_G_AUDIO
        if facts.audio and (chosen := self.ask(getter)):
            facts.audio_in_use = chosen.index

    @property
    def ports(self) -> tuple[dict[int, Port], int]:
        """The inputs or the outputs, and the index of the current one."""
        facts = self.facts
        return (facts.outputs, facts.output) if self.transmits else (facts.inputs, facts.input)

    def port(self, port: Port, index: int) -> Port:
        """Fill in the standards and timings of the current input or output."""
        port.standards = self._list(abi.VIDIOC_ENUMSTD, abi.Standard())
        if standard := self.ask(abi.VIDIOC_G_STD):
            port.standard = standard.value or None
        listed = self._list(abi.VIDIOC_ENUM_DV_TIMINGS, abi.EnumDvTimings())
        port.modes = list(filter(None, (_timings(entry.timings) for entry in listed)))
        port.timings = _timings(self.ask(abi.VIDIOC_G_DV_TIMINGS))
        if cap := self.ask(abi.VIDIOC_DV_TIMINGS_CAP):
            names = cap.bt.definition.fields.keys() - {"reserved"}
            port.limits = {n: getattr(cap.bt, n) for n in cap.bt.definition.fields if n in names}
        try:
            if port.timings or port.modes:
                self._edid(port, index)
                if not self.transmits:
                    port.signal = self.device.query_dv_timings()
            elif port.standard and not self.transmits:
                port.signal = self.device.query_standard()
        except DeviceError as error:
            port.signal = RECEPTION_OF.get(error.errno or 0)
            if error.errno == errno.ENOTTY:
                self.facts.lacking[error.operation] = None
            elif port.signal is None:
                self.failed(error)
        if port.edid == b"":
            # A receiver that shows a signal without an EDID has one in its hardware.
            silent = port.entry.get("status", 0) & abi.InputStatus.NO_SIGNAL
            if self.facts.subdevice and port.signal is Reception.NO_CABLE:
                port.signal = None  # A source sends nothing until it can read one.
            elif not silent:
                port.edid = None
        return port

    def _edid(self, port: Port, index: int) -> None:
        try:
            port.edid = self.device.get_edid(index)
        except DeviceError as error:
            self.failed(error)

    def queue(self, type: BufType, port: Port | None) -> Queue:
        queue = Queue()
        try:
            current = self.device.get_format(type)
            queue.current = _picture(current)
        except DeviceError as error:
            self.failed(error)
            current = Format(type=type, pixelformat="YUYV")
        for entry in self._list(abi.VIDIOC_ENUM_FMT, abi.FmtDesc(type=type)):
            fourcc = abi.fourcc_name(entry.pixelformat)
            listed = Listed(fourcc, entry.description, entry.flags)
            wish = Format(type=type, pixelformat=fourcc, width=current.width, height=current.height)
            listed.sizes = self._sizes(entry.pixelformat, wish)
            tried = self._try(wish)
            listed.tried = _picture(tried) if tried and tried.pixelformat == fourcc else None
            queue.formats.append(listed)
        if Cap.IO_MC in self.facts.capabilities:
            self._bus_codes(type, queue.formats)
        if port and type is self.types[0] and current.field > Field.NONE:
            wishes = {field: self._try(current, field) for field in Field if field > Field.NONE}
            taken = [field for field, got in wishes.items() if got and got.field == field]
            port.fields = list(dict.fromkeys([current.field, *taken]))
        if "VIDEO" in type.name and (parm := self.ask(abi.VIDIOC_G_PARM, abi.StreamParm(type))):
            names = ("capability", "timeperframe", "readbuffers")
            queue.parm = {name: getattr(parm.capture, name) for name in names}
            # Memory-to-memory nodes refuse it for one side only.
            self.facts.lacking.pop("G_PARM", None)
        return queue

    def _try(self, wish: Format, field: Field = Field.ANY) -> Format | None:
        try:
            return self.device.try_format(wish, field=field)
        except DeviceError as error:
            self.failed(error)
            return None

    def _sizes(self, code: int, current: Format) -> list[Sizes]:
        found = []
        for entry in self._list(abi.VIDIOC_ENUM_FRAMESIZES, abi.FrmSizeEnum(pixel_format=code)):
            if entry.type == abi.FrmSizeType.DISCRETE:
                sizes = Sizes(Size(entry.discrete.width, entry.discrete.height))
            else:
                span = entry.stepwise
                most = Size(span.max_width, span.max_height)
                sizes = Sizes(Size(span.min_width, span.min_height), most)
                if entry.type == abi.FrmSizeType.STEPWISE:
                    sizes.step = Size(span.step_width, span.step_height)
            found.append(sizes)
        is_plain = "VIDEO" in current.type.name and len(self.types) == 1
        if is_plain and "ENUM_FRAMESIZES" in self.facts.lacking:
            found += filter(None, [self._scaler(current)])
        for sizes in found:
            now = Size(current.width, current.height)
            for size in [now, sizes.most] if sizes.most else [sizes.least]:
                if rates := self._list(
                    abi.VIDIOC_ENUM_FRAMEINTERVALS, abi.FrmIvalEnum(0, code, *size)
                ):
                    if rates[0].type == abi.FrmIvalType.DISCRETE:
                        sizes.intervals = [rate.discrete for rate in rates]
                    else:
                        ends, stepped = rates[0].stepwise, rates[0].type == abi.FrmIvalType.STEPWISE
                        sizes.interval_range = ends.min, ends.max, ends.step if stepped else None
                    break
        return found

    def _scaler(self, format: Format) -> Sizes | None:
        """The range of sizes that TRY_FMT grants, for a driver that lists none."""

        def granted(width: int, height: int) -> Size | None:
            got = self._try(dataclasses.replace(format, width=width, height=height))
            fits = got and got.pixelformat == format.pixelformat and got.width and got.height
            return Size(got.width, got.height) if got and fits else None

        least, most = granted(1, 1), granted(MAX_SIDE, MAX_SIDE)
        if not (least and most and least.width < most.width and least.height < most.height):
            return None
        across = down = 0
        for more in _STEPS:
            got = granted(least.width + more, least.height + more) or least
            across, down = across or got.width - least.width, down or got.height - least.height
            if across and down:
                break
        # Larger jumps are those between a few fixed sizes.
        is_range = 0 < min(across, down) <= max(across, down) <= _STEPS[-1]
        return Sizes(least, most, Size(across, down)) if is_range else None

    def _bus_codes(self, type: BufType, formats: list[Listed]) -> None:
        by_code = {
            code: {
                abi.fourcc_name(entry.pixelformat)
                for entry in self._list(abi.VIDIOC_ENUM_FMT, abi.FmtDesc(type=type, mbus_code=code))
            }
            for code in abi.MbusCode
        }
        # A driver that ignores the code lists its formats for all of them.
        if not all(by_code.values()):
            for listed in formats:
                listed.mbus_codes = [
                    code for code, made in by_code.items() if listed.fourcc in made
                ]

    def _buffers(self, type: BufType) -> None:
        # With a count of zero this only reports, unlike REQBUFS, which frees.
        request = abi.CreateBuffers(memory=abi.Memory.MMAP, format=abi.Format(type))
        if Cap.STREAMING in self.facts.capabilities and (
            answer := self.ask(abi.VIDIOC_CREATE_BUFS, request)
        ):
            self.facts.buffer_caps = answer.capabilities
            if abi.BufCap.SUPPORTS_MAX_NUM_BUFFERS in answer.capabilities:
                self.facts.max_buffers = answer.max_num_buffers

    @property
    def selection_type(self) -> BufType:
        coded = (
            abi.FmtFlag.COMPRESSED in entry.flags
            for type, queue in self.facts.queues.items()
            for entry in (queue.formats if "CAPTURE" in type.name else ())
        )
        is_encoder = self.facts.capabilities & (Cap.VIDEO_M2M | Cap.VIDEO_M2M_MPLANE) and any(coded)
        return BufType.VIDEO_OUTPUT if self.transmits or is_encoder else BufType.VIDEO_CAPTURE

    def targets(self) -> dict[str, int]:
        """For CROP and COMPOSE, the errno that the current input or output gives, or 0."""
        found = dict.fromkeys((target.name for target in _SETTABLE), 0)
        for target in _SETTABLE:
            try:
                self.device.ioctl(
                    abi.VIDIOC_G_SELECTION, abi.Selection(self.selection_type, target)
                )
            except DeviceError as error:
                self.failed(error)
                found[target.name] = error.errno or errno.EIO
        return found

    def _rectangles(self) -> None:
        type = self.selection_type
        request = {"type": type.name}
        # Each is followed by its DEFAULT and its BOUNDS.
        for target in (SelTarget(settable + n) for settable in _SETTABLE for n in range(3)):
            if found := self.ask(abi.VIDIOC_G_SELECTION, abi.Selection(type, target)):
                which = request | {"target": target.name}
                values = self.facts.answer("G_SELECTION", which, lasting=target not in _SETTABLE)
                values.update(_sides("r", found.r))
        if limits := self.ask(abi.VIDIOC_CROPCAP, abi.CropCap(type)):
            values = self.facts.answer("CROPCAP", request)
            values.update(_sides("bounds", limits.bounds) | _sides("defrect", limits.defrect))
            values["pixelaspect"] = limits.pixelaspect
        if Cap.VIDEO_OVERLAY in self.facts.capabilities and (screen := self.ask(abi.VIDIOC_G_FBUF)):
            known = {"capability": screen.capability, "fmt.pixelformat": screen.fmt.pixelformat}
            self.facts.answer("G_FBUF", {}).update(known)

    def _tuners(self) -> None:
        device = self.device
        for tuner in device.enum_modulators() if self.transmits else device.enum_tuners():
            known = self.facts.tuners[tuner.index] = {
                "name": tuner.name,
                "type": tuner.type or abi.TunerType.ANALOG_TV,
                "min": round(tuner.rangelow),
                "max": round(tuner.rangehigh),
                "capabilities": tuner.capability,
            }
            known["frequency"] = round(device.get_frequency(tuner.index))

    def _controls(self) -> None:
        for found in self.device.enum_controls():
            control = Control(found.name, found.type, found.id, flags=found.flags)
            control.numbers = {"min": found.minimum, "max": found.maximum}
            control.numbers |= {"step": found.step, "default": found.default}
            control.dims, control.menu, control.whole_menu = [*found.dims], {**found.menu}, True
            self.facts.controls.append(control)
            if found.flags & (CtrlFlag.WRITE_ONLY | CtrlFlag.DISABLED):
                continue
            try:
                value = self.device.get_control(found)
            except DeviceError as error:
                if not isinstance(error, DeniedError):
                    self.failed(error)
                continue
            if isinstance(value, abi.Area):
                control.value = f"{value.width}x{value.height}"
            elif isinstance(value, int | str | tuple):
                control.value = int(value) if isinstance(value, int) else value


def _sides(name: str, rect: abi.Rect) -> dict[str, int]:
    return {f"{name}.{side}": getattr(rect, side) for side in SIDES}


def _timings(raw: abi.DvTimings | None) -> Timings | None:
    known = raw and raw.type == abi.DvType.BT_656_1120 and raw.bt.width
    return Timings.from_abi(raw) if raw and known else None


def _picture(format: Format) -> Picture:
    picture = Picture(format.pixelformat, bytes=[plane.sizeimage for plane in format.planes])
    if format.width or "VIDEO" in format.type.name:
        picture.size = Size(format.width, format.height)
        picture.strides = [plane.bytesperline for plane in format.planes]
    if "VIDEO" in format.type.name:
        picture.named = {name: getattr(format, name) for name in ("field", "flags", *COLOUR_FIELDS)}
    return picture
