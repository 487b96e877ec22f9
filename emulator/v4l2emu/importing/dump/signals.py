"""Analog standards and digital timings."""

import re
from fractions import Fraction
from typing import Any

from v4l2kit import abi, standards
from v4l2kit.abi import DvFlag, DvPolarity, Fract, Std
from v4l2kit.timings import PRESETS, Timings, preset

from ...model.signal import Reception
from . import words
from .block import U32, U64, Block
from .grammar import Record

_ONLY_GETS = re.compile("get-dv-timings(?!-cap)(?!.*query)")
_PORCHES = {
    f"{word} {part}": word[0].lower() + part
    for word in ("Horizontal", "Vertical")
    for part in ("frontporch", "sync", "backporch")
}
_TIMING_NUMBERS = _PORCHES | {
    "Active width": "width",
    "Active height": "height",
    "Width": "width",
    "Height": "height",
    "Pixelclock": "pixelclock",
    "CEA-861 VIC": "cea861_vic",
    "CTA-861 VIC": "cea861_vic",
    "HDMI VIC": "hdmi_vic",
}
_LIMITS = {
    f"{end}imum {word}": f"{end.lower()}_{name}"
    for word, name in (("Width", "width"), ("Height", "height"), ("PClock", "pixelclock"))
    for end in ("Min", "Max")
}


class Standards(Block):
    OPENED_BY = ("Frame period",)

    def open(self) -> None:
        self._entries: list[dict[str, Any]] = []

    def take(self, record: Record) -> bool:
        key = record.key
        if key == "Index" and self.paste.next_key not in ("ID", None):
            return False
        short = re.fullmatch(r"(0x[0-9a-fA-F]{1,16}) +(.*)", record.text) if key == "item" else None
        if short:
            self._entries.append({"ID": int(short[1], 16), "Name": short[2]})
        elif key in ("Index", "ID", "Name", "Frame period", "Frame lines"):
            if not self._entries or key in self._entries[-1]:
                self._entries.append({})
            values = {"Name": record.text, "Frame period": record.numbers}
            self._entries[-1][key] = values.get(key, record.number)
        else:
            return record is self.first and key == "ioctl"
        return True

    def close(self) -> None:
        listed = self.paste.node.port.standards
        known = {entry.id for entry in listed}
        for entry in self._entries:
            id = Std(entry.get("ID", 0) & U64)
            if not id and entry.keys() - {"Index"}:
                self.paste.note(self.first.line, "a standard of this list lacks its ID")
            if id and id not in known:
                known.add(id)
                period = entry.get("Frame period") or standards.frame_period(id).as_integer_ratio()
                lines = entry.get("Frame lines", standards.frame_lines(id)) & U32
                name = entry.get("Name", standards.name_of(id))
                listed.append(abi.Standard(0, id, name, Fract(*(n & U32 for n in period)), lines))


class Mode(Block):
    """One set of timings: what is set, what is detected, or an entry of the list."""

    OPENED_BY = ("DV timings", "Active width")

    def open(self) -> None:
        self._fields: dict[str, Any] = {}
        self._totals: dict[str, int] = {}
        self._second = ""

    def take(self, record: Record) -> bool:
        key, fields = record.key, self._fields
        if record is self.first and key not in _TIMING_NUMBERS:
            return True
        if not self.is_new(self._second * key.startswith("Vertical") + key + record["index"]):
            return False
        if key in _TIMING_NUMBERS:
            name = self._second * key.startswith("Vertical") + _TIMING_NUMBERS[key]
            most = U64 if name == "pixelclock" else 0xFF if name.endswith("vic") else U32
            fields[name] = record.number & most
        elif key == "Field of timings":
            self._second = "il_" if record["index"] == "2" else ""
        elif key.startswith("Total "):
            self._totals[key.removeprefix("Total ")] = record.number
        elif key == "Frame format":
            fields["interlaced"] = record.value.lower() == "interlaced"
        elif key == "Polarities":
            signs = ("+v" in record.value) + 2 * ("+h" in record.value)
            fields["polarities"] = DvPolarity(signs or record.number & 3)
        elif key == "Standards":
            fields["standards"] = words.TIMING_STANDARDS.bits(record.value)
        elif key == "Flags":
            fields["flags"] = words.TIMING_FLAGS.bits(record.value)
        elif key == "Picture aspect":
            across, down = (abs(n) & U32 for n in record.numbers)
            fields["picture_aspect"] = Fraction(across, down) if across and down else None
        else:
            return False
        return True

    def close(self) -> None:
        if not self._fields:
            return
        port, command = self.paste.node.port, self.paste.command
        timings = self._timings()
        if timings is None:
            self.paste.note(self.first.line, "these timings are cut too short to be used")
        elif self.first.key == "Index":
            self.paste.list_mode(self.first.number, timings)
        elif self.first.key == "DV timings" or _ONLY_GETS.search(command):
            port.timings = timings
        elif self.paste.query_failed:
            # v4l2-ctl prints its struct all the same: zeros, or what G_DV_TIMINGS left there.
            self.paste.query_failed = False
        elif timings.width:
            port.signal = timings
        elif re.search("--all|--silent|^$", command):
            # These options hide the error, which may be that the node has no timings at all.
            self.paste.node.blank_queries.add(self.paste.node.input)
        elif not isinstance(port.signal, Reception):
            port.signal, port.digital = Reception.NO_CABLE, True

    def _timings(self) -> Timings | None:
        fields = self._fields
        if not fields.keys() >= {"width", "height"}:
            return None
        if fields.keys() >= {"pixelclock", "standards", "flags", *_PORCHES.values()}:
            return Timings(**fields)
        self.paste.note(self.first.line, "these timings are not whole: the rest is assumed")
        totals = {f"total_{side}": total for side, total in self._totals.items()}
        known = {k: v for k, v in (fields | totals).items() if k not in ("flags", "standards")}
        like = [t for t in PRESETS.values() if all(getattr(t, k) == v for k, v in known.items())]
        if like:
            return min(like, key=lambda timings: abs(timings.field_rate - 60))
        if "pixelclock" not in fields:
            return None
        for side, sync in (("width", "hsync"), ("height", "vsync")):
            blank = Timings(**fields)
            missing = self._totals.get(side, 0) - getattr(blank, f"total_{side}")
            fields[sync] = fields.get(sync, 0) + max(missing, 0) & U32
        return Timings(**fields)


class ShortModes(Block):
    """--list-dv-timings --concise, or the heading of the long list."""

    def take(self, record: Record) -> bool:
        short = record.key == "item" and re.match(r"\d+x\d+[pi][\d.]+", record.text)
        if not short:
            return record is self.first
        reduced = DvFlag.REDUCED_BLANKING & words.TIMING_FLAGS.bits(record.value[short.end() :])
        try:
            self.paste.list_mode(int(record["index"]), preset(short[0] + "-rb" * bool(reduced)))
        except ValueError:
            self.paste.note(record.line, f"{short[0]} is no preset, so it is left out")
        return True


class Limits(Block):
    OPENED_BY = ("DV timings capabilities", *_LIMITS)

    def take(self, record: Record) -> bool:
        key, limits = record.key, self.paste.node.port.limits
        if not self.is_new(key):
            return False
        if key in _LIMITS:
            limits[_LIMITS[key]] = record.number
        elif key == "Standards":
            limits["standards"] = words.TIMING_STANDARDS.bits(record.value)
        elif key == "Capabilities":
            limits["capabilities"] = words.TIMING_CAPABILITIES.bits(record.value)
        else:
            return record is self.first
        return True
