"""gst-device-monitor, with the devices of the V4L2 provider and of PipeWire's."""

import re

from v4l2kit import abi
from v4l2kit.abi import Fract
from v4l2kit.pixels import describe

from ....model.values import Size
from ..block import U32
from ..lines import Line
from ..paste import Paste
from .sighting import Reading, Sighting, add_intervals, stretches, without

_MEDIA = r"(?:video|image|audio)/[\w.-]{1,40}(?:\([\w:]{1,40}\))?"
_HEAD = re.compile(r"\b(name|class|caps) +: (.*)")
_PROPERTY = re.compile(r"(?:^|\s)([a-z][\w-]*(?:[.-][\w-]+)+) = ?(.*)")
_SURE = re.compile(
    rf"Probing devices\.|Device found:|{_HEAD.pattern}|\bproperties:$|{_PROPERTY.pattern}|"
    rf"{_MEDIA}, (?:format|width|parsed|stream-format)=|gst-launch-1\.0 .*\.\.\.|gst-device-monitor"
)
_VALUE = re.compile(r"(?<![\w-])([\w-]{1,40})=(?:\(\w+\))?(\{[^{}]*\}|\[[^\[\]]*\]|[^,;]*)")
_ENCODED = {
    "image/jpeg": "MJPG",
    "video/x-h264": "H264",
    "video/x-h265": "HEVC",
    "video/x-vp8": "VP80",
    "video/x-vp9": "VP90",
    "video/mpegts": "MPEG",
    "video/x-dv": "dvsd",
}
_RAW = {
    "YUY2": "YUYV",
    "I420": "YU12",
    "Y42B": "422P",
    "Y41B": "411P",
    "GRAY8": "GREY",
    "GRAY16_LE": "Y16",
    "GRAY16_BE": "Y16-BE",
    "RGB": "RGB3",
    "BGR": "BGR3",
    "RGB16": "RGBP",
    "RGB15": "RGBO",
    "BGRx": "XR24",
    "BGRA": "AR24",
    "xRGB": "BX24",
    "ARGB": "BA24",
    "RGBx": "XB24",
    "RGBA": "AB24",
    "xBGR": "RX24",
    "ABGR": "RA24",
    "P010_10LE": "P010",
    "bggr": "BA81",
    "gbrg": "GBRG",
    "grbg": "GRBG",
    "rggb": "RGGB",
    "bggr10le": "BG10",
    "gbrg10le": "GB10",
    "grbg10le": "BA10",
    "rggb10le": "RG10",
    "bggr12le": "BG12",
    "gbrg12le": "GB12",
    "grbg12le": "BA12",
    "rggb12le": "RG12",
}
_MOST_RATE = 100_000


def read(lines: list[Line], paste: Paste) -> Reading:
    if not any(
        re.search(rf"\bcaps +: {_MEDIA}|v4l2\.(?:cap|device)\.", line.text) for line in lines
    ):
        return [], lines
    used = stretches(lines, _SURE.search, 4)
    blocks: list[list[Line]] = []
    for line in (lines[at] for at in sorted(used)):
        head = _HEAD.search(line.text)
        if not blocks or "Device found:" in line.text or (head and head[1] == "name"):
            blocks.append([])
        blocks[-1].append(line)
    sightings = list(filter(None, (_device(block, paste) for block in blocks)))
    return sightings, without(lines, used) if sightings else lines


def _device(block: list[Line], paste: Paste) -> Sighting | None:
    heads, properties, caps = dict[str, str](), dict[str, str](), list[str]()
    for line in block:
        if head := _HEAD.search(line.text[:300]):
            heads[head[1]] = head[2].strip()
        if found := not head and _PROPERTY.search(line.text[:300]):
            value = re.sub(r"\\+x([0-7][0-9a-f])", lambda m: chr(int(m[1], 16)), found[2].strip())
            properties[found[1].replace("-", "_")] = re.sub(r"\\(.)", r"\1", value.strip('"'))
        elif caps or re.search(f"{_MEDIA}[,;]|caps +:", line.text):
            is_over = properties or re.search("properties:|gst-l", line.text)
            caps += [] if is_over else [line.text]
    # Nothing in caps has a blank, so it does not matter where they were wrapped.
    parts = re.split(f"({_MEDIA})", "".join("".join(caps).split()))
    kind = heads.get("class", "Video/Source")
    if "Video" not in kind or "Source" not in kind or not (parts[1:] or properties):
        return None
    text = " ".join(line.text for line in block)
    if other := re.search(r"libcamera(?=src|[:.])|\b(?:avf|mf|ks)videosrc", text):
        paste.note(block[0].number, f"this is a camera of {other[0]}, and no V4L2 node")
        return None
    sighting = Sighting("gst-device-monitor", block[0].number)
    sighting.name = heads.get("name", "").removesuffix(" (V4L2)") or None
    _identify(sighting, properties)
    if launched := re.search(r"device=(/dev/video\d+)", text):
        sighting.facts.path = sighting.facts.path or launched[1]
    for media, fields in zip(parts[1::2], parts[2::2], strict=True):
        for name in _structure(sighting, media, dict(_VALUE.findall(fields))):
            paste.note(block[0].number, f"the format {name} is left out: its fourcc is not known")
    return sighting


def _identify(sighting: Sighting, properties: dict[str, str]) -> None:
    facts, piped = sighting.facts, any(key.startswith("api.v4l2") for key in properties)
    told = {re.sub(r"^(api\.v4l2\.cap|v4l2\.device)\.", "", k): v for k, v in properties.items()}
    facts.identity = {key: told[key] for key in ("driver", "card", "bus_info") if told.get(key)}
    for key in ("capabilities", "device_caps", "version"):
        if found := re.search(r"0x([0-9a-f]{1,8})\b|^([0-9a-f]{8})$", told.get(key, "")):
            number = int(found[1] or found[2], 16)
            facts.identity[key] = number if key == "version" else abi.Cap(number)
    if found := re.fullmatch(r"(\d{1,3})\.(\d{1,3})\.(\d{1,3})", told.get("version", "")):
        facts.identity["version"] = int.from_bytes(bytes(min(int(n), 255) for n in found.groups()))
    paths = (told.get(key, "") for key in ("api.v4l2.path", "device.path", "object.path"))
    facts.path = next(iter(re.findall(r"/dev/video\d+", " ".join(paths))), None)
    if told.get("device.bus") == "usb" or told.get("bus_info", "").startswith("usb-"):
        for key in ("vendor", "product"):
            if found := re.fullmatch(r"(0x)?([0-9a-f]{1,5})", told.get(f"device.{key}.id", "")):
                # Early versions of PipeWire print them as decimal numbers.
                is_decimal = piped and not found[1] and found[2].isdecimal() and found[2][0] != "0"
                facts.usb[key] = f"{int(found[2], 10 if is_decimal else 16) & 0xFFFF:04x}"


def _fourcc(name: str) -> str | None:
    """Many names are the kernel's."""
    return _RAW.get(name) or (name if describe(name) else None)


def _structure(sighting: Sighting, media: str, fields: dict[str, str]) -> list[str]:
    """Returns the names of the formats that are not known."""
    if "(" in media or media.startswith("audio"):
        return []  # The same formats again, in another kind of memory.
    names = re.findall(r"\w+", re.sub(r"\(\w+\)", "", fields.get("format", "")))
    fourccs = {media: _ENCODED[media]} if media in _ENCODED else {n: _fourcc(n) for n in names}
    width, height = (
        [int(n) for n in re.findall(r"\d{1,9}", fields.get(side, ""))] for side in Size._fields
    )
    is_range = "[" in fields.get("width", "") + fields.get("height", "")
    rates = [
        Fract(int(seconds) & U32, int(frames) & U32)
        for frames, seconds in re.findall(r"(\d{1,10})/(\d{1,10})", fields.get("framerate", ""))
    ]
    usable = [r for r in rates if 0 < r.denominator < _MOST_RATE * r.numerator]
    for fourcc in filter(None, fourccs.values()):
        sighting.listed(fourcc)
        if is_range and width and height:
            most = Size(max(width[:2]), max(height[:2]))
            offered = [sighting.sized(fourcc, Size(width[0], height[0]), most)]
            if width[2:] or height[2:]:
                offered[0].step = Size(*(side[2] if side[2:] else 1 for side in (width, height)))
        else:
            offered = [sighting.sized(fourcc, Size(a, b)) for a in width[:32] for b in height[:32]]
        for sizes in offered:
            if "[" not in fields.get("framerate", ""):
                add_intervals(sizes, usable)
            elif len(rates) > 1 and rates[1] in usable:
                slowest = rates[0] if rates[0] in usable else Fract(1, 1)
                sizes.interval_range = rates[1], slowest, None
    return [name for name, fourcc in (fourccs or {media: None}).items() if not fourcc]
