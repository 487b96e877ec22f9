"""The lines of a trace: plain JSON values, with names in the place of numbers."""

import enum
import errno
import functools
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from v4l2kit import abi, standards
from v4l2kit.abi import BufType, EventType, Struct
from v4l2kit.text import flag_names
from v4l2kit.timings import Timings

from ..core.base.observer import CallRecord, Note
from ..model.fields import FOURCC_FIELDS
from .lines import Line

_CONTROL_STRUCTS = abi.Control, abi.ExtControl, abi.QueryCtrl, abi.QueryExtCtrl, abi.QueryMenu
_NAMED_INTEGERS: dict[str, type[enum.Enum]] = {
    "STREAMON": BufType,
    "STREAMOFF": BufType,
    "G_PRIORITY": abi.Priority,
    "S_PRIORITY": abi.Priority,
}
_MAY_WAIT = frozenset({"DQBUF", "DQEVENT", "read", "write"})
_RARELY_USED = frozenset({"reserved", *(f"reserved{n}" for n in "1234"), "request_fd", "timecode"})
_UNUSED = 0, abi.Timecode()
_FORMAT_MEMBERS = {
    BufType.VIDEO_CAPTURE: "pix",
    BufType.VIDEO_OUTPUT: "pix",
    BufType.VIDEO_CAPTURE_MPLANE: "pix_mp",
    BufType.VIDEO_OUTPUT_MPLANE: "pix_mp",
    BufType.VIDEO_OVERLAY: "win",
    BufType.SDR_CAPTURE: "sdr",
    BufType.SDR_OUTPUT: "sdr",
    BufType.META_CAPTURE: "meta",
    BufType.META_OUTPUT: "meta",
}
_EVENT_MEMBERS = {
    EventType.VSYNC: "vsync",
    EventType.CTRL: "ctrl",
    EventType.FRAME_SYNC: "frame_sync",
    EventType.SOURCE_CHANGE: "src_change",
}


def union_member(value: Struct) -> str | None:
    """The name of the member of the struct's union that counts."""
    match value:
        case abi.Format():
            return _FORMAT_MEMBERS.get(value.type)
        case abi.StreamParm():
            return "output" if "OUTPUT" in value.type.name else "capture"
        case abi.FrmSizeEnum() | abi.FrmIvalEnum() if value.type:
            return "discrete" if value.type == abi.FrmSizeType.DISCRETE.value else "stepwise"
        case abi.DvTimings() | abi.DvTimingsCap():
            return "bt"
        case abi.Event():
            return _EVENT_MEMBERS.get(value.type)
        case abi.EventCtrl():
            return "value64"
        case abi.ExtControl():
            return "ptr" if value.size else "value64" if any(value.u[4:]) else "value"
        case abi.QueryMenu():
            # The struct does not say which; a number is rarely printable text.
            text = value.name.value
            return "name" if text.isprintable() and len(text) > 1 else "value"
    return None


def plain(value: object) -> Any:
    if type(value) is int:
        return value
    if isinstance(value, enum.Enum):
        name = _name_of(value)
        return list(name) if isinstance(name, tuple) else name
    if isinstance(value, abi.Fract):
        return f"{value.numerator}/{value.denominator}"
    if isinstance(value, Struct):
        return _plain_struct(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, bytes):
        return value.rstrip(b"\0").hex()
    return str(value) if isinstance(value, Fraction) else value


@functools.lru_cache(maxsize=1024, typed=True)
def _name_of(value: enum.Enum) -> str | tuple[str, ...]:
    if isinstance(value, abi.Std):
        return standards.name_of(value)
    return tuple(flag_names(value)) if isinstance(value, enum.Flag) else value.name


def _plain_struct(value: Struct) -> dict[str, Any]:
    """Reserved fields, padding and the like appear only if they are not zero."""
    result: dict[str, Any] = {}
    member = None if type(value) is abi.Buffer else union_member(value)
    reading = getattr(type(value), member) if member else None
    for name, item in vars(value).items():
        if member and reading and name == reading.union:
            inner = plain(getattr(value, member))
            only_value = isinstance(inner, dict) and inner.keys() == {"value"}
            result[member] = inner["value"] if only_value else inner
            if any(padding := item[reading.cls.sizeof :]):
                result["padding"] = plain(padding)
        elif name in FOURCC_FIELDS:
            result[name] = abi.fourcc_name(item)
        elif name == "id" and _is_about_a_control(value):
            result[name] = _control_name(item)
        elif name == "plane_fmt":
            result[name] = plain(item[: getattr(value, "num_planes")])  # noqa: B009
        elif any(item) if type(item) is bytes else name not in _RARELY_USED or item not in _UNUSED:
            result[name] = plain(item)
    if isinstance(value, abi.DvTimings) and value.type is abi.DvType.BT_656_1120:
        result["name"] = Timings.from_abi(value).name
    return result


def _control_name(id: int) -> str:
    control, flags = id & ~abi.CTRL_NEXT_FLAGS, abi.CtrlFlag(id & abi.CTRL_NEXT_FLAGS)
    return "|".join([abi.Cid(control).name if control else "0", *flag_names(flags)])


def _is_about_a_control(value: Struct) -> bool:
    if isinstance(value, abi.Event | abi.EventSubscription):
        return value.type is EventType.CTRL
    return isinstance(value, _CONTROL_STRUCTS)


def plain_entry(entry: CallRecord | Note) -> Line:
    """One line of a trace."""
    if isinstance(entry, Note):
        return {"time": entry.time, "node": entry.node, "note": entry.kind, **plain(entry.details)}
    line: dict[str, Any] = {
        "time": entry.time,
        "node": entry.node,
        "handle": entry.handle,
        "call": entry.call,
    }
    if entry.call in _MAY_WAIT:
        line["blocking"] = entry.blocking
    if entry.time != entry.began:
        line["waited"] = entry.time - entry.began
    for key, value, items in (
        ("request", entry.request, entry.request_items),
        ("answer", entry.answer, entry.answer_items),
    ):
        if isinstance(value, abi.IntArg) and entry.call in _NAMED_INTEGERS:
            line[key] = {"value": _NAMED_INTEGERS[entry.call](value.value).name}
        elif value:
            line[key] = plain(value) | ({"items": plain(items)} if items else {})
    if entry.errno:
        line["errno"] = errno.errorcode.get(entry.errno, str(entry.errno))
        line["reason"] = entry.reason
    return line
