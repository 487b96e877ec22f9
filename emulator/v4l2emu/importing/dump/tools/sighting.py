"""What one run of another tool tells of one device."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from v4l2kit.abi import BufType, Cid, CtrlFlag, Fract

from ....model.controls import ControlSpec, standard_controls
from ....model.values import Size
from ...facts import Control, Facts, Listed, Queue, Sizes
from .. import grammar
from ..lines import Line

_MOST_INTERVALS = 255  # As many as a UVC camera can have.
_COMMAND = re.compile(r"(?:^|[$#%] |sudo )\s*(?:v4l2-c|media-ctl|ffmpeg -|lsusb|gst-|dmesg)")


@dataclass
class Sighting:
    tool: str
    line: int
    nodes: list[Facts] = field(default_factory=lambda: [Facts()])
    notes: list[str] = field(default_factory=list)
    """They hold if its card is the one that is imported."""
    name: str | None = None
    """For the card, if nothing else names it."""

    @property
    def facts(self) -> Facts:
        return self.nodes[-1]

    @property
    def queue(self) -> Queue:
        """None of these tools lists all that v4l2-ctl does."""
        queue = self.facts.queue(BufType.VIDEO_CAPTURE)
        queue.cut = True
        return queue

    def listed(self, fourcc: str) -> Listed:
        formats = self.queue.formats
        if not (known := [entry for entry in formats if entry.fourcc == fourcc]):
            formats.append(Listed(fourcc))
        return known[0] if known else formats[-1]

    def sized(self, fourcc: str, least: Size, most: Size | None = None) -> Sizes:
        """The entry for these sizes, which is added if it is new."""
        entry = self.listed(fourcc)
        entry.sizes = entry.sizes or []
        known = [each for each in entry.sizes[-200:] if (each.least, each.most) == (least, most)]
        if not known:
            entry.sizes.append(Sizes(least, most))
        return known[0] if known else entry.sizes[-1]


Reading = tuple[list[Sighting], list[Line]]
"""What a reader found, and the lines that it leaves to the others."""


def add_intervals(sizes: Sizes, intervals: list[Fract]) -> None:
    if len(sizes.intervals) < _MOST_INTERVALS:
        sizes.intervals = list(dict.fromkeys([*sizes.intervals, *intervals]))


def usual_control(id: int, **keys: object) -> Control:
    """A standard control whose range is not known."""
    spec = ControlSpec.model_validate({"id": Cid(id).name.lower(), **keys})
    numbers = {"min": spec.min, "max": spec.max, "step": spec.step, "default": spec.default_value}
    menu = {index: item for index, item in enumerate(spec.menu) if item is not None}
    name, flags = standard_controls()[id]["name"], spec.flags & ~CtrlFlag.SLIDER
    return Control(name, spec.type, id, id & 0x0FFF0000, numbers, None, flags, [], menu, True)


def stretches(lines: list[Line], is_sure: Callable[[str], object], gap: int) -> set[int]:
    """The places of the lines that are surely a tool's, and of the few that stand between two."""
    found: set[int] = set()
    last = None
    for at, line in enumerate(lines):
        text = line.text[:2000]
        if is_sure(text):
            found.update(range(at if last is None or at - last > gap else last, at + 1))
            last = at
        elif last is not None and at - last <= gap and _is_another_tool(text):
            last = None
    return found


def _is_another_tool(text: str) -> bool:
    return bool(_COMMAND.search(text) or grammar.SURE_BEGINNING.match(" ".join(text.split())))


def without(lines: list[Line], used: set[int]) -> list[Line]:
    return [line for at, line in enumerate(lines) if at not in used]
