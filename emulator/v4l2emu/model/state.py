"""The names by which a rule reads the state of a node."""

import contextlib
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from v4l2kit import abi, standards
from v4l2kit.timings import preset

from .errors import did_you_mean
from .signal import Reception
from .values import Fourcc, FrameSize, Ratio, Size, member, string

TOTAL = "total"
_PATH = re.compile(r"(?:(?!control\.)([\w-]{1,32})\.)?(?:control\.(.{1,64})|(\w{1,32}))", re.ASCII)


def _whole(value: object) -> int:
    if type(value) not in (int, bool):
        raise ValueError("must be a whole number")
    assert isinstance(value, int)
    return value


def _as(kind: Any) -> Callable[[object], object]:
    def parse(value: object) -> object:
        try:
            return TypeAdapter(kind).validate_python(value)
        except ValidationError as error:
            raise ValueError(str(error.errors()[0].get("ctx", {}).get("error"))) from None

    return parse


def _fraction(value: object) -> Fraction:
    ratio = _as(Ratio)(value)
    assert isinstance(ratio, abi.Fract)
    if not ratio.denominator:
        raise ValueError("must not be infinite")
    return Fraction(ratio.numerator, ratio.denominator)


def _mode(value: object) -> str:
    """The name that the cards use for some timings, a standard, or the lack of a signal."""
    name = string(value, "1920x1080p60")
    if name.lower() in [state.value for state in Reception]:
        return name.lower()
    with contextlib.suppress(ValueError):
        return standards.name_of(standards.parse(name))
    try:
        return preset(name).name
    except ValueError:
        if re.fullmatch(r"\d+x\d+[pi][\d.]+", name):
            return name
        raise


class Quantity(NamedTuple):
    parse: Callable[[object], object]
    example: object
    """A value of its kind, to see whether it fits a field."""
    meaning: str


# fmt: off
STATE = {
    "fourcc": Quantity(_as(Fourcc), "YUYV", "The format; of a codec, that of its capture side"),
    "output_fourcc": Quantity(_as(Fourcc), "H264", "That of a codec's output side"),
    "size": Quantity(_as(FrameSize), Size(1, 1), "Width and height together"),
    "width": Quantity(_whole, 1, "In pixels"),
    "height": Quantity(_whole, 1, "In lines"),
    "bytesperline": Quantity(_whole, 1, "Of the first plane"),
    "sizeimage": Quantity(_whole, 1, "Of all planes"),
    "rate": Quantity(_fraction, Fraction(1), "The frames per second that G_PARM states"),
    "interval": Quantity(_fraction, Fraction(1), "The same, as seconds between frames"),
    "pixel_rate": Quantity(_whole, 1, "Pixels per second"),
    "bandwidth": Quantity(_whole, 1, "Bytes per second; 2 bits a pixel if it is compressed"),
    "input": Quantity(_whole, 1, "The index of the current input or output"),
    "setting": Quantity(_mode, "PAL", "The timings or the standard that it is set to"),
    "signal": Quantity(_mode, "PAL", "What its cable carries"),
    "streaming": Quantity(_whole, 1, "true or false"),
    "buffers": Quantity(_whole, 1, "How many are allocated"),
    "handles": Quantity(_whole, 1, "How many are open"),
    "control": Quantity(_whole, 1, "With a dot and an id, as in `control.gain`: its value"),
}
# fmt: on


class StateName(NamedTuple):
    node: int | str | None
    """Another node, by its place or its name; or TOTAL."""
    name: str
    control: int = 0

    @property
    def quantity(self) -> Quantity:
        return STATE[self.name]


def parse_state_name(written: object) -> StateName:
    """Such as "width", "control.gain", "video1.streaming" or "total.bandwidth"."""
    text = string(written, "width")
    found = _PATH.fullmatch(text)
    if not found or not (found[2] or (found[3] in STATE and found[3] != "control")):
        hint = did_you_mean(text.rpartition(".")[2], STATE)
        raise ValueError(f"{text[:60]!r} is no state of a node{hint}")
    node = int(found[1]) if found[1] and found[1].isdecimal() else found[1]
    if found[2]:
        return StateName(node, "control", int(member(abi.Cid, found[2])))
    if node == TOTAL and not isinstance(STATE[found[3]].example, int | Fraction):
        raise ValueError(f"{found[3]} is not a number, so it has no total")
    return StateName(node, found[3])
