"""The tests of v4l2-compliance. Its "Driver Info" is that of v4l2-ctl, and is read as such."""

import dataclasses
import re

from v4l2kit import abi
from v4l2kit.abi import BufCap

from ....model.controls import standard_controls
from ....model.values import Size
from ..lines import Line
from ..listing import interval_of
from ..paste import Paste
from .sighting import Reading, Sighting, add_intervals, stretches, usual_control

_HEADING = re.compile(r"Compliance test for (?:(\S{1,15}) |.{1,15} )?device (/dev/[\w-]{1,20})")
_TEST = re.compile(r"\btest (.{1,120}?): (OK|FAIL)( \(Not Supported\))?")
_SURE = re.compile(
    rf"{_TEST.pattern}|v4l2-compliance(?: [\d-]|$| SHA| /dev)|\b(?:fail|warn): .*\.cpp\(\d+\)|"
    r"\binfo: (?:checking|found)|\bTotal(?: for .*)?: \d+, Succeeded|ioctls(?: \(.*\))?:$|"
    r"Allow for multiple opens|\b(?:Inputs|Outputs): \d+ Audio|Standard (?:Compound )?Controls: \d|"
    r"^\W*Test (?:in|out)put \d+:|Stream using all formats|\btest \w+ for Format |Stride \d+, Field"
)
_STREAMED = re.compile(
    r"for Format (?P<fourcc>\w{2,4}(?:-BE)?) *, Frame Size (?P<width>\d{1,5})x(?P<height>\d{1,5})"
    r"(?:@(?P<rate>[1-9]\d{0,4}\.\d\d) Hz)?"
)
_FOUND = re.compile(
    r"for pixel format (?P<code>[0-9a-f]{8})(?: \(.{1,7}\))?"
    r"(?: and size (?P<width>\d{1,5})x(?P<height>\d{1,5}))?"
)
_CONTROL = re.compile(r"of control '(.{1,31})' \((0x[0-9a-f]{8})\)")
_COUNT = re.compile(r"Standard Controls: (\d{1,4}) Private Controls: (\d{1,4})")
# The ioctls that a driver lacks if a test of this name is not supported.
_LACKING = {
    "VIDIOC_LOG_STATUS": "LOG_STATUS",
    "VIDIOC_G/S_PARM": "G_PARM",
    "VIDIOC_G/S/ENUMINPUT": "ENUMINPUT G_INPUT",
    "VIDIOC_G/S/ENUMOUTPUT": "ENUMOUTPUT G_OUTPUT",
    "VIDIOC_TRY_FMT": "TRY_FMT",
    "VIDIOC_EXPBUF": "EXPBUF",
}
_MEMORY = re.compile(r"(MMAP|USERPTR|DMABUF)\b")


def read(lines: list[Line], paste: Paste) -> Reading:
    if not any("Compliance test for" in each.text or "test VIDIOC_" in each.text for each in lines):
        return [], lines
    used = stretches(lines, lambda text: _SURE.search(" ".join(text.split())), 6)
    runs: list[_Run] = []
    left: list[Line] = []
    info_at = None
    for at, line in enumerate(lines):
        text = " ".join(line.text[:400].split())
        if heading := _HEADING.search(text):
            runs.append(_Run(line.number, heading[2]))
            # Until 2018 the heading came after the driver's info.
            following = (each.text for each in lines[at + 1 : at + 5] if each.text.strip())
            info_follows = "Driver Info" in line.text + next(following, "")
            place = len(left) if info_follows or info_at is None else info_at
            command = dataclasses.replace(line, text=f"$ v4l2-ctl -d {heading[2]} --info")
            left.insert(place, command)
        elif at in used:
            if not runs and _TEST.search(text):
                runs.append(_Run(line.number, None))
            if runs:
                runs[-1].take(text)
            info_at = None if _TEST.search(text) else info_at
        elif not (runs and "media" in (runs[-1].sighting.facts.path or "") and _is_info(text)):
            info_at = len(left) if re.search(r"(?<!Media )Driver Info", text) else info_at
            left.append(line)
    return [run.finish() for run in runs if "media" not in (run.sighting.facts.path or "")], left


def _is_info(text: str) -> bool:
    return bool(
        re.match(r"(Media|Driver|Model|Serial|Bus|Hardware|Entit|Interface|Pad|Link)", text)
    )


class _Run:
    def __init__(self, line: int, path: str | None) -> None:
        self.sighting = Sighting("v4l2-compliance", line)
        self.sighting.facts.path = path
        self._failed: list[str] = []
        self._memory: dict[str, bool] = {}
        self._controls = 0

    def take(self, text: str) -> None:
        sighting, facts = self.sighting, self.sighting.facts
        if test := _TEST.search(text):
            if test[2] == "FAIL":
                self._failed.append(test[1].removeprefix("VIDIOC_"))
            if test[3]:
                facts.lacking |= dict.fromkeys(_LACKING.get(test[1], "").split())
            if memory := _MEMORY.match(test[1]):
                self._memory[memory[1]] = not test[3]
        elif found := _STREAMED.search(text):
            sizes = sighting.sized(found["fourcc"], Size(int(found["width"]), int(found["height"])))
            if rate := found["rate"]:
                add_intervals(sizes, [interval_of(f"{1 / float(rate):.3f}", rate)])
        elif found := _FOUND.search(text):
            sighting.listed(fourcc := abi.fourcc_name(int(found["code"], 16)))
            if found["width"]:
                sighting.sized(fourcc, Size(int(found["width"]), int(found["height"])))
        elif found := _CONTROL.search(text):
            id = int(found[2], 16)
            if id & 0xFFFF > 1 and id in standard_controls().keys() - {
                c.id for c in facts.controls
            }:
                facts.controls.append(dataclasses.replace(usual_control(id), name=found[1]))
        elif found := _COUNT.search(text):
            self._controls = int(found[1]) + int(found[2])

    def finish(self) -> Sighting:
        facts, notes = self.sighting.facts, self.sighting.notes
        if self._memory.get("MMAP"):
            kinds = ("MMAP", "USERPTR", "DMABUF")
            works = (BufCap[f"SUPPORTS_{kind}"] for kind in kinds if self._memory.get(kind, True))
            facts.buffer_caps = BufCap(sum(works))
        if self._failed:
            names = ", ".join(list(dict.fromkeys(self._failed))[:8])
            notes.append(f"the card fails tests that its model may pass: {names}")
        if facts.controls:
            notes.append("v4l2-compliance shows no ranges: those of the controls are assumed")
        elif self._controls:
            notes.append("v4l2-compliance only counts the controls; v4l2-ctl -L lists them")
        return self.sighting
