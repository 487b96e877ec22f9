"""`lsusb -v` of a USB video class camera, and the one line that plain `lsusb` has for a device."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from v4l2kit.abi import ParmCap

from ....model.values import Size
from ...facts import Facts, Listed, Picture, Sizes
from ..lines import Line
from ..paste import Paste
from . import uvc
from .sighting import Reading, Sighting, stretches, without

_DEVICE = re.compile(r"Bus \d{3} Device \d{3}: ID ([0-9a-f]{4}):([0-9a-f]{4}) ?(.*)")
_HEADING = re.compile(r"\b((?:[A-Z]\w+ ){1,3})(?:Descriptor|Association|Qualifier|Status)\b[^:]*:")
_FIELD = re.compile(
    r"(?<![\w.-])((?:b|w|dw|bm|bma|ba|bcd|id|i|guid|t)[A-Z]\w+|MaxPower)(\( ?\d+\))?(?: (.*))?$"
)
_SIGN = re.compile(r"Bus \d{3} Device|\b(?:bDescriptor(?:Type|Subtype)|wWidth|idVendor) ")
_ASIDE = re.compile(
    r"\blsusb\b|Couldn't open device|can't get (?:debug|device)|Powered\)|Remote Wakeup|"
    r"Port \d+: \w{4}\.\w{4}"
)
_LONGEST_PROSE = 40  # Lines between two fields, such as the names of a unit's controls.


@dataclass
class _Descriptor:
    line: int
    heading: str
    fields: dict[str, list[str]] = field(default_factory=dict)

    def text(self, key: str) -> str:
        """What follows the number, unless it says that a string could not be read."""
        text = self.fields.get(key, [""])[0].partition(" ")[2].strip()
        return "" if text in ("?", "(error)", "[unknown]") else text

    def numbers(self, key: str) -> list[int]:
        found = (re.match(r"0x[0-9a-f]{1,16}|\d{1,10}", each) for each in self.fields.get(key, ()))
        return [int(each[0], 16 if "x" in each[0] else 10) for each in found if each]

    def number(self, key: str) -> int:
        return next(iter(self.numbers(key)), 0)

    @property
    def subtype(self) -> str:
        return self.text("bDescriptorSubtype").strip("()")


def read(lines: list[Line], paste: Paste) -> Reading:
    if not any(_SIGN.search(line.text) for line in lines):
        return [], lines
    used = stretches(lines, _is_sure, _LONGEST_PROSE)
    sightings = []
    for descriptors in _devices([lines[at] for at in sorted(used)]):
        camera = _Camera(descriptors, paste)
        sightings.append(camera.sighting)
    return sightings, without(lines, used)


def _is_sure(text: str) -> object:
    text = " ".join(text[:300].split())
    known = _FIELD.search(text)
    is_field = known and re.match(r"[\d{]", known[3] or "")
    is_heading = _HEADING.search(text) and re.search("Descriptor:$|^Device [SQ]", text)
    return (
        is_field or is_heading or _DEVICE.search(text) or (len(text) < 70 and _ASIDE.search(text))
    )


def _devices(lines: list[Line]) -> Iterator[list[_Descriptor]]:
    device: list[_Descriptor] = []
    last: list[str] = []
    for line in lines:
        text = " ".join(line.text[:300].split())
        named, heading, found = _DEVICE.search(text), _HEADING.search(text), _FIELD.search(text)
        again = heading and heading[0] == "Device Descriptor:" and len(device) > 1
        if (named or again) and device:
            yield device
            device = []
        if named:
            ids = {"idVendor": [f"0x{named[1]}"], "idProduct": [f"0x{named[2]} {named[3]}"]}
            device.append(_Descriptor(line.number, "", ids))
        elif heading and not found:
            device.append(_Descriptor(line.number, heading[1]))
        elif not found and last and not last[-1]:
            last[-1] = text  # The value was wrapped off its field.
        elif found and not (found[2] and found[1] in ("wWidth", "wHeight")):
            # Through grep, a descriptor has no heading.
            if not device or (found[1] in device[-1].fields and not found[2]):
                device.append(_Descriptor(line.number, ""))
            last = device[-1].fields.setdefault(found[1], [])
            last.append(found[3] or "")
    if device:
        yield device


class _Camera:
    def __init__(self, descriptors: list[_Descriptor], paste: Paste) -> None:
        self.sighting, self._paste = Sighting("lsusb", descriptors[0].line), paste
        self._format: Listed | None = None
        self._skipping, self._default = False, 0
        first = self.sighting.facts
        for each in descriptors:
            if "Audio" in each.heading:
                continue
            if each.subtype == "INPUT_HEADER" and self.sighting.facts.queues:
                self.sighting.nodes.append(Facts())
            elif each.subtype.startswith("FORMAT") or "guidFormat" in each.fields:
                self._begin_format(each)
            elif "wWidth" in each.fields and "wHeight" in each.fields:
                self._frame(each)
            elif "bmControls" in each.fields:
                self._unit(each, first)
        is_camera = any("Video" in each.heading for each in descriptors) or bool(first.queues)
        self._identify(descriptors, is_camera)
        first.controls = sorted({c.id: c for c in first.controls}.values(), key=lambda c: c.id or 0)
        if first.controls:
            self.sighting.notes.append("lsusb shows no ranges: those of the controls are assumed")
        if first.extension_units:
            self.sighting.notes.append("each control of an extension unit is taken to be one byte")

    def _identify(self, descriptors: list[_Descriptor], is_camera: bool) -> None:
        def text(key: str) -> str:
            return next(filter(None, (each.text(key) for each in descriptors)), "")

        usb: dict[str, str] = {}
        for each in reversed(descriptors):
            ids = {"vendor": each.numbers("idVendor"), "product": each.numbers("idProduct")}
            usb |= {key: f"{numbers[0] & 0xFFFF:04x}" for key, numbers in ids.items() if numbers}
            if found := re.match(r"(\w\w?)\.(\w\w)", each.fields.get("bcdDevice", [""])[0]):
                usb["revision"] = f"{found[1]:0>2}{found[2]}"
            if each.fields.get("bcdUSB", [""])[0].startswith("3") and "Device" in each.heading:
                usb["speed"] = "super"
        names = {"manufacturer": "iManufacturer", "product_name": "iProduct", "serial": "iSerial"}
        usb |= {key: text(name) for key, name in names.items() if text(name)}
        self.sighting.name = text("idProduct") or None
        identity = {"driver": "uvcvideo"} if is_camera else {}
        nameless = any(each.numbers("iProduct") == [0] for each in descriptors)
        if is_camera and (nameless or "product_name" in usb):
            ids_text = f"{usb.get('vendor', '0000')}:{usb.get('product', '0000')}"
            name = usb.get("product_name", f"UVC Camera ({ids_text})")
            videos = (d for d in descriptors if d.number("bFunctionClass") == 14)
            function = next((each.text("iFunction") for each in videos), "")
            whole = f"{name}: {function}" if function else name
            identity["card"] = whole.encode(errors="replace")[:31].decode(errors="ignore")
        for facts in self.sighting.nodes:
            facts.usb, facts.identity = dict(usb), dict(identity)

    def _unit(self, unit: _Descriptor, facts: Facts) -> None:
        bits = sum(part << 8 * at for at, part in enumerate(unit.numbers("bmControls")[:32]))
        facts.controls += uvc.controls_of(unit.subtype, bits)
        id, known = unit.number("bUnitID"), [each["id"] for each in facts.extension_units]
        if unit.subtype == "EXTENSION_UNIT" and bits and 0 < id < 256 and id not in known:
            selectors = [n for n in range(1, 256) if bits >> n - 1 & 1]
            controls = [{"selector": n, "default": "00"} for n in selectors]
            facts.extension_units.append({"id": id, "controls": controls})

    def _begin_format(self, format: _Descriptor) -> None:
        guid = format.fields.get("guidFormat", [""])[0]
        fourcc = "MJPG" if format.subtype == "FORMAT_MJPEG" else uvc.fourcc_of(guid)
        self._skipping, self._default = not fourcc, format.number("bDefaultFrameIndex")
        if fourcc:
            self._format = Listed(fourcc)
            self.sighting.queue.formats.append(self._format)
        else:
            what = guid or format.subtype
            self._paste.note(format.line, f"the format {what} is left out: its fourcc is not known")

    def _frame(self, frame: _Descriptor) -> None:
        is_jpeg, queue = frame.subtype == "FRAME_MJPEG", self.sighting.queue
        if self._skipping and not is_jpeg:
            return
        if not self._format or (frame.subtype and is_jpeg != (self._format.fourcc == "MJPG")):
            self._format = self.sighting.listed("MJPG" if is_jpeg else "YUYV")
            if not is_jpeg:
                self._paste.note(frame.line, "sizes without a format: YUYV is assumed")
        sizes = Sizes(Size(frame.number("wWidth"), frame.number("wHeight")))
        self._format.sizes = self._format.sizes or []
        self._format.sizes.append(sizes)
        ticks = frame.numbers("dwFrameInterval")
        ends = frame.number("dwMinFrameInterval"), frame.number("dwMaxFrameInterval")
        if 0 < ends[0] < ends[1]:
            step = frame.number("dwFrameIntervalStep")
            shortest, longest = map(uvc.interval_of, ends)
            sizes.interval_range = shortest, longest, uvc.interval_of(step) if step else None
        else:
            ticks = ticks or [end for end in ends[:1] if end]
            ticks = ticks or frame.numbers("dwDefaultFrameInterval")
            sizes.intervals = [uvc.interval_of(max(each, 1)) for each in ticks]
        if not queue.current and self._default == frame.number("bFrameIndex") != 0:
            queue.current = Picture(self._format.fourcc, sizes.least)
            if (
                usual := uvc.interval_of(frame.number("dwDefaultFrameInterval"))
            ) in sizes.intervals:
                queue.parm = {"timeperframe": usual, "capability": ParmCap.TIMEPERFRAME}
