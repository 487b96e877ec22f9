"""From the lines of a paste to the graphs that it lists."""

import re
from dataclasses import dataclass, field
from typing import Any

from v4l2kit import abi
from v4l2kit.abi import EntityFunction, LinkFlag, PadFlag, SelTarget

from ....model.signal import Reception
from ...facts import Entity, Pad, Port, Setting
from ..block import U32
from ..lines import Line
from ..paste import Paste
from . import values
from .tokens import NAMES, Statement, statements

_SIGN = re.compile(r"entity \d|Media controller API")
_COMMAND = re.compile(r"\b(media|v4l2)-ctl +(?:-|/dev)")
_DEVICE = re.compile(r"(?:-[a-z]{0,3}d *|--device[= ])['\"]?(?:/dev/media)?(\d{1,3})\b")
_TARGETS = (SelTarget.CROP_BOUNDS, SelTarget.CROP, SelTarget.COMPOSE_BOUNDS, SelTarget.COMPOSE)
_FUNCTIONS = {
    "V4L2 subdev": (0x20000, "Unknown Sensor Flash Lens Decoder Tuner"),
    "Node": (0x10000, "Unknown V4L FB ALSA DVB"),
}
_RECEPTION = {"no-link": Reception.NO_CABLE, "no-lock": Reception.NO_LOCK}


@dataclass
class Arrow:
    """A link, as one of its ends prints it."""

    line: int
    outward: bool
    own_pad: int
    name: str
    pad: int
    flags: LinkFlag


@dataclass
class Printed:
    """One entity, as it is printed."""

    line: int
    entity: Entity
    pad_count: int
    typed: bool = False
    path: str | None = None
    routes: list[abi.SubdevRoute] | None = None
    port: Port = field(default_factory=Port)
    arrows: list[Arrow] = field(default_factory=list)


@dataclass
class Listing:
    """One run of media-ctl."""

    line: int
    path: str | None
    info: dict[str, Any] = field(default_factory=dict)
    entities: dict[int, Printed] = field(default_factory=dict)


def read_listings(lines: list[Line], paste: Paste) -> tuple[list[Listing], list[Line]]:
    """The listings, and the lines that are no part of them."""
    if not any(_SIGN.search(line.text) for line in lines):
        return [], lines
    reader = _Reader(paste)
    used = {id(line) for each in statements(lines) if reader.take(each) for line in each.lines}
    return reader.listings, [line for line in lines if id(line) not in used]


class _Reader:
    def __init__(self, paste: Paste) -> None:
        self.listings: list[Listing] = []
        self._paste, self._line = paste, 0
        self._path: str | None = None
        self._in_heading = False
        self._printed: Printed | None = None
        self._pad: int | None = None
        self._setting: Setting | None = None

    def take(self, statement: Statement) -> bool:
        self._line = statement.lines[0].number
        if command := _COMMAND.search(statement.before[:1000]):
            # What follows -V or -l looks like a listing.
            self._printed, self._in_heading = None, False
            if command[1] == "v4l2":
                return False
            device = _DEVICE.search(statement.before, command.start())
            self._path = f"/dev/media{device[1]}" if device else "/dev/media0"
            if not any(kind == "media_version" for kind, _ in statement.tokens):
                return True
        elif re.search(r"[\"'] ?: ?\d+ ?$", statement.before[-80:]):
            return False
        aligned = re.search(r"\bdriver {5,}[a-z]", statement.lines[0].text)
        if aligned and not self._in_heading and statement.before == "":
            self._begin()
        taken = [self._token(kind, found) for kind, found in statement.tokens]
        if any(taken) and re.search(r"[a-z]:[\w(]|\[\w", statement.after):
            self._paste.note(self._line, f"not understood: ... {statement.after.strip()[:80]}")
        return any(taken)

    def _begin(self) -> Listing:
        self.listings.append(Listing(self._line, self._path))
        self._in_heading, self._printed, self._path = True, None, None
        return self.listings[-1]

    def _token(self, kind: str, found: re.Match[str]) -> bool:
        if kind == "entity":
            return self._entity(found)
        if kind in ("media_version", "heading", "driver_version", "hw_revision", *NAMES):
            return self._heading(kind, found)
        if not self._printed:
            return False
        if kind in ("type", "flags", "node", "routes", "route", "pad"):
            return self._about_entity(self._printed, kind, found)
        if self._pad is None:
            return False
        if kind in ("colour", "rectangle"):
            return bool(self._setting and self._about_format(self._setting, kind, found))
        return self._about_pad(self._printed, self._pad, kind, found)

    def _heading(self, kind: str, found: re.Match[str]) -> bool:
        if kind == "media_version" or (kind == "heading" and not self._in_heading):
            self._begin()
        if not self._in_heading or kind in self.listings[-1].info:
            return False
        text, info = found.groupdict().get("value") or "", self.listings[-1].info
        if kind.endswith("version"):
            info[kind] = int.from_bytes(bytes(min(int(n), 255) for n in text.split(".")), "big")
        elif kind != "heading":
            info[kind] = int(text, 16) if kind == "hw_revision" else text
        return True

    def _entity(self, found: re.Match[str]) -> bool:
        entity = Entity(int(found["id"]), found["name"])
        last = self.listings[-1].entities.get(entity.id) if self.listings else None
        if not self.listings or last or (self._path and not self._in_heading):
            self._begin()
        self._printed = Printed(self._line, entity, int(found["pads"]))
        self.listings[-1].entities[entity.id] = self._printed
        self._in_heading, self._pad, self._setting = False, None, None
        return True

    def _about_entity(self, printed: Printed, kind: str, found: re.Match[str]) -> bool:
        entity = printed.entity
        if kind == "pad":
            self._pad, self._setting = int(found["index"]), None
            words = found["flags"].lower().replace("must connect", "must_connect")
            if self._pad in entity.pads or self._pad >= printed.pad_count:
                self._printed = None  # The heading of another entity was cut out.
                return False
            side = PadFlag.SINK if re.search("sink|input", words) else PadFlag.SOURCE
            others = values.flags(PadFlag, words.replace("internal", "0x8")) & ~3
            entity.pads[self._pad] = Pad(side | others)
        elif self._pad is not None and kind != "route":
            if kind in ("type", "node"):
                self._printed = None
            return False
        elif kind == "type":
            base, subtypes = _FUNCTIONS.get(found["type"], (0, ""))
            subtype = found["subtype"].split()[0]
            number = subtypes.split().index(subtype) if subtype in subtypes.split() else 0
            printed.typed, entity.subdevice = True, found["type"] == "V4L2 subdev"
            entity.function = EntityFunction(base + number if number or entity.subdevice else 0)
        elif kind == "flags":
            entity.flags = abi.EntityFlag(int(found["value"], 16))
        elif kind == "node":
            printed.path = found["value"]
        else:
            printed.routes = printed.routes or []
            if kind == "route":
                a, b, c, d = (int(number) & U32 for number in found.groups()[:4])
                active = abi.RouteFlag(found["state"] == "ACTIVE")
                printed.routes.append(abi.SubdevRoute(a, b, c, d, active))
        return True

    def _about_pad(self, printed: Printed, index: int, kind: str, found: re.Match[str]) -> bool:
        pad, port, self._setting = printed.entity.pads[index], printed.port, None
        if kind == "format":
            is_late = any(arrow.own_pad == index for arrow in printed.arrows[-1:])
            if is_late or int(found["stream"] or 0) in pad.streams:
                return False
            self._setting = pad.streams[int(found["stream"] or 0)] = self._format(found)
        elif kind == "link":
            outward = found["arrow"] in ("->", "\u2192")
            flags = values.flags(LinkFlag, found["flags"].replace("ACTIVE", "ENABLED")) & 7
            arrow = Arrow(self._line, outward, index, found["name"], int(found["pad"]), flags)
            printed.arrows.append(arrow)
        elif kind == "limits":
            port.limits, pad.has_timings = values.limits(found), True
        elif kind == "query":
            port.signal = _RECEPTION.get(found["value"], Reception.OUT_OF_RANGE)
            port.digital = True
        elif found["which"] == "current":
            port.timings = values.timings(found)
        else:
            port.signal = values.timings(found)
        return True

    def _format(self, found: re.Match[str]) -> Setting:
        word = found["code"] or found["old"]
        if not (code := values.bus_code(word)) and word != "unknown":
            self._paste.note(self._line, f"the bus code {word} is not known, and loses its name")
        width, height = (int(found[side]) & U32 for side in ("width", "height"))
        format = abi.MbusFramefmt(width, height, code or values.NAMELESS_CODE)
        now = Setting(format, asked=_TARGETS if found["code"] else ())
        if found["seconds"]:
            now.interval = abi.Fract(int(found["seconds"]) & U32, int(found["frames"]) & U32)
        if found["left"]:
            now.rectangles[SelTarget.CROP] = _rect(found)
        return now

    def _about_format(self, now: Setting, kind: str, found: re.Match[str]) -> bool:
        if kind == "rectangle":
            now.rectangles[SelTarget[found["target"].upper().replace(".", "_")]] = _rect(found)
        else:
            name, value = values.colour(found["key"], found["value"])
            now.format = now.format.replace(**{name: value})
            if value == values.NAMELESS:
                self._paste.note(self._line, f"media-ctl had no name for this {name}: it is 0xff")
        return True


def _rect(found: re.Match[str]) -> abi.Rect:
    left, top = (max(-(2**31), min(int(found[side]), 2**31 - 1)) for side in ("left", "top"))
    return abi.Rect(left, top, int(found["across"]) & U32, int(found["down"]) & U32)
