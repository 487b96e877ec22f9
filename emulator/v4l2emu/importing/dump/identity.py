"""--info, and the output that a model has no use for."""

import re
from typing import Any

from v4l2kit.abi import Cap, SubdevCap

from .block import U32, Block
from .grammar import Record

_NAMES = {"Driver name": "driver", "Card type": "card", "Bus info": "bus_info"}
_CAPABILITIES = {"Capabilities": "capabilities", "Device Caps": "device_caps"}
_FILTER = re.compile(r"\| *(?!tee|less|more|cat)\w")


class Identity(Block):
    OPENED_BY = ("Driver Info", *_NAMES, "Driver version", "Device Caps", "capability name")

    def open(self) -> None:
        self._known: dict[str, Any] = {}

    def take(self, record: Record) -> bool:
        key, known = record.key, self._known
        if key in ("capability name", "Client Capabilities"):
            return self.first.key != "capability name"
        if not self.is_new(key):
            return False
        if key in _NAMES:
            known[_NAMES[key]] = record.text
        elif key == "Driver version":
            parts = record.numbers
            parts = parts if len(parts) == 3 else [0, 0, *parts]
            known["version"] = (parts[0] << 16) + (parts[1] << 8) + parts[2] & U32
        elif key in _CAPABILITIES and record.value.startswith("0x"):
            known[_CAPABILITIES[key]] = Cap(record.number & U32)
        else:
            return record is self.first and key == "Driver Info"
        return True

    def close(self) -> None:
        known = self._known
        # A sub-device has no names, and capabilities of another kind.
        if known.keys() == {"version", "capabilities"} and known["capabilities"] < 4:
            self.facts.subdevice = True
            self.facts.read_only = bool(known.pop("capabilities") & SubdevCap.RO_SUBDEV)
        if known:
            self.paste.identify(known, self.first.line)


class Unused(Block):
    """Output about something that is not emulated."""

    WHAT = ""
    KEYS: tuple[str, ...] = ()

    def take(self, record: Record) -> bool:
        taken = record is self.first or record.key in (*self.KEYS, *self.OPENED_BY)
        if taken:
            self.paste.unused(record.line, self.WHAT)
        return taken


class Media(Unused):
    WHAT = "the media controller"
    OPENED_BY = (
        *("Media Driver Info", "Interface Info", "Entity Info", "Media version", "Pad", "Link"),
        *("Hardware revision", "Model", "Serial", "Function"),
    )
    KEYS = (
        *("Driver name", "Bus info", "Driver version", "ID", "Type", "Name", "Flags"),
        *("Major", "Minor"),
    )

    def take(self, record: Record) -> bool:
        if record.key == "Type" and not record.value.startswith("V4L"):
            return False
        if record.value == "V4LSub-Device":
            self.facts.subdevice = True
        if record.key == "Name":
            self.facts.name = record.text
        if self.facts.identity.get("bus_info", "").startswith("usb-"):
            # For a USB device these are its serial number and bcdDevice.
            if record.key == "Serial" and record.text:
                self.facts.usb["serial"] = record.text
                return True
            if record.key == "Hardware revision":
                self.facts.usb["revision"] = f"{record.number:04x}"
                return True
        return super().take(record)


class Vbi(Unused):
    WHAT = "VBI"
    OPENED_BY = (
        *("Service Set", "Service Line", "I/O Size", "Sampling Rate", "Offset", "Samples per Line"),
        *("Start 1st Field", "Count 1st Field", "Start 2nd Field", "Count 2nd Field"),
    )
    KEYS = ("Sample Format", "Flags")


class Jpeg(Unused):
    WHAT = "G_JPEGCOMP"
    OPENED_BY = ("JPEG compression",)
    KEYS = ("Quality", "Comment", "Markers")


class Presets(Unused):
    WHAT = "the DV presets of Linux 3.9 and before"
    OPENED_BY = ("DV preset", "Preset")
    KEYS = ("Index", "Name", "Width", "Height")


class Bands(Unused):
    WHAT = "a tuner's own list of bands"
    KEYS = ("Index", "Modulation", "Capability", "Capabilities", "Frequency range")


class PadDetails(Unused):
    WHAT = "a pad's intervals and rectangles"
    KEYS = ("Interval", "Selection", "Frames per second")


class Priority(Block):
    OPENED_BY = ("Priority",)

    def take(self, record: Record) -> bool:
        if record is not self.first:
            return False
        if record.number != 2:
            self.paste.unused(record.line, "the priority that another program held")
        # Hardly anything but --all prints the priority after the driver's name.
        command = self.paste.command or "--all"
        self.facts.whole = "driver" in self.facts.identity and "--all" in command
        self.facts.whole &= not _FILTER.search(command)
        return True
