"""What sysfs tells of a node's USB device, and what the units of a camera say of their controls."""

import contextlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from v4l2kit import DeviceError, UnpluggedError, abi
from v4l2kit.abi import UvcRequest
from v4l2kit.transport import Block

from ..model.extension_units import usual_limits
from .survey import Survey

SYSFS = Path("/sys")

_FILES = {
    "vendor": "idVendor",
    "product": "idProduct",
    "revision": "bcdDevice",
    "manufacturer": "manufacturer",
    "product_name": "product",
    "serial": "serial",
}
_SPEEDS = {"1.5": "full", "12": "full", "480": "high"}
_VIDEO_CLASS, _VIDEO_CONTROL = 0x0E, 1
_INTERFACE, _OF_CLASS, _EXTENSION_UNIT = 0x04, 0x24, 6
_PINS_AT = 21  # In the descriptor of an extension unit: after its id, GUID and count of controls.


def survey_usb(survey: Survey) -> None:
    """Add to the facts, if the node is one of a USB device."""
    parent = parent_of(survey.device.name)
    # Most drivers hang their nodes on an interface, and a few on the device itself.
    device = (
        next((p for p in (parent, parent.parent) if _text(p / "idVendor")), None)
        if parent
        else None
    )
    if not (parent and device):
        return
    usb = survey.facts.usb
    usb.update((key, text) for key, name in _FILES.items() if (text := _text(device / name)))
    if (speed := _SPEEDS.get(_text(device / "speed") or "480", "super")) != "high":
        usb["speed"] = speed
    if _text(parent / "bInterfaceClass") != f"{_VIDEO_CLASS:02x}":
        usb["video_class"] = False
    elif abi.BufType.VIDEO_CAPTURE in survey.types:
        for unit, selectors in declared_units(_read(device / "descriptors")).items():
            if controls := list(filter(None, (_control(survey, unit, n) for n in selectors))):
                survey.facts.extension_units.append({"id": unit, "controls": controls})


def parent_of(path: str) -> Path | None:
    """The folder in sysfs of the hardware behind a node."""
    with contextlib.suppress(OSError, ValueError):
        if stat.S_ISCHR((status := os.stat(path)).st_mode):
            number = f"{os.major(status.st_rdev)}:{os.minor(status.st_rdev)}"
            return (SYSFS / "dev/char" / number / "device").resolve(strict=True)
    return None


def _read(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError:
        return b""


def _text(file: Path) -> str:
    return _read(file).decode(errors="replace").strip()


def _descriptors(raw: bytes) -> Iterator[bytes]:
    at = 0
    while at < len(raw) and 3 <= raw[at] <= len(raw) - at:
        yield raw[at : at + raw[at]]
        at += raw[at]


def declared_units(raw: bytes) -> dict[int, list[int]]:
    """The selectors of each extension unit, from all the descriptors of a device."""
    units, controls_video = {}, False
    for each in _descriptors(raw):
        if each[1] == _INTERFACE:
            controls_video = each[5:7] == bytes([_VIDEO_CLASS, _VIDEO_CONTROL])
        elif controls_video and each[1:3] == bytes([_OF_CLASS, _EXTENSION_UNIT]):
            # The ids of its sources, the size of the bitmap, and a bit for each selector from 1.
            rest = each[_PINS_AT + 1 + each[_PINS_AT] :] if len(each) > _PINS_AT else b""
            if rest and each[3]:
                bits = int.from_bytes(rest[1 : 1 + rest[0]], "little")
                units[each[3]] = [n for n in range(1, 256) if bits >> n - 1 & 1]
    return units


def _control(survey: Survey, unit: int, selector: int) -> dict[str, Any] | None:
    """It is not asked for GET_CUR: some makers use that to take a reply out of a queue."""

    def ask(request: UvcRequest, size: int) -> bytes | None:
        data = Block.holding(bytes(size))
        query = abi.UvcControlQuery(unit=unit, selector=selector, query=request, size=size)
        try:
            survey.device.ioctl(abi.UVCIOC_CTRL_QUERY, query.replace(data=data.address))
        except UnpluggedError:
            raise
        except DeviceError:
            return None
        return bytes(data.view)

    size = int.from_bytes(ask(UvcRequest.GET_LEN, 2) or b"", "little")
    if not (size and (info := ask(UvcRequest.GET_INFO, 1))):
        survey.notes.append(f"control {selector} of extension unit {unit} does not answer")
        return None
    default = ask(UvcRequest.GET_DEF, size) or bytes(size)
    control: dict[str, Any] = {"selector": selector, "default": default.hex(" ")}
    for key, value in usual_limits(size).items():
        if (told := ask(UvcRequest[f"GET_{key.upper()}"], size)) and told != value:
            control[key] = told.hex(" ")
    return control | {
        key: False for bit, key in ((1, "readable"), (2, "writable")) if not info[0] & bit
    }
