"""Whether a program's request is the one that was recorded."""

from collections.abc import Iterator, Mapping
from typing import Any

from v4l2kit import abi
from v4l2kit.abi import Struct

from ..core.ioctls.row import unpack_all
from ..core.ioctls.table import VIDEO_ROWS
from ..trace.plain import plain
from .pointers import without_addresses

# Programs leave rubbish in what a driver does not read, and it differs from run to run.
_READ = {
    "ENUM_FMT": "index type",
    "G_FMT": "type",
    "G_DV_TIMINGS": "",
    "REQBUFS": "count type memory",
    "CREATE_BUFS": "count memory",
    "QUERYBUF": "index type",
    "PREPARE_BUF": "index type",
    "EXPBUF": "type index plane",
    "G_SELECTION": "type target",
    "ENUM_FREQ_BANDS": "tuner type index",
    "G_EXT_CTRLS": "which count",
    "S_EXT_CTRLS": "which count",
    "TRY_EXT_CTRLS": "which count",
    "S_TUNER": "index audmode",
    "S_AUDIO": "index",
    "SUBDEV_G_FMT": "which pad",
    "SUBDEV_G_SELECTION": "which pad target",
    "SUBDEV_G_CROP": "which pad",
    "SUBDEV_G_FRAME_INTERVAL": "pad",
    "SUBDEV_G_ROUTING": "which len_routes",
    "SUBDEV_ENUM_MBUS_CODE": "pad index which",
    "SUBDEV_ENUM_FRAME_SIZE": "index pad code which",
}
_UNREAD = ("reserved", "sizeimage", "priv", "capability", "surplus")
_LAST_READ = {row.ioctl.name: row.reads_up_to for row in VIDEO_ROWS}


def unpacked(cls: type[Struct], recorded: bytes) -> Any:
    """A struct from bytes that lack their trailing zeros."""
    return cls.unpack(recorded.ljust(cls.sizeof, b"\0"))


def essence(ioctl: abi.Ioctl[Any], request: bytes, array: bytes) -> dict[str, object]:
    """The fields of a request that count, by their dotted names."""
    if not ioctl.copies_in:
        return {}
    argument = without_addresses(unpacked(ioctl.struct, request))
    fields = list(ioctl.struct.definition.fields)
    if ioctl.name in _READ:
        argument = ioctl.struct(
            **{name: getattr(argument, name) for name in _READ[ioctl.name].split()}
        )
    elif last := _LAST_READ.get(ioctl.name):
        argument = ioctl.struct(*(getattr(argument, n) for n in fields[: fields.index(last) + 1]))
    found = dict(_flat(plain(argument), ""))
    if isinstance(argument, abi.ExtControls):
        size = min(argument.count, abi.CID_MAX_CTRLS) * abi.ExtControl.sizeof
        for index, control in enumerate(
            unpack_all(abi.ExtControl, array.ljust(size, b"\0")[:size])
        ):
            found[f"controls.{index}.id"] = abi.Cid(control.id).name
            if ioctl.name != "G_EXT_CTRLS" and not control.size:
                found[f"controls.{index}.value"] = control.value.value
    elif isinstance(argument, abi.SubdevRouting) and ioctl.name == "SUBDEV_S_ROUTING":
        size = min(argument.num_routes, 256) * abi.SubdevRoute.sizeof
        for index, route in enumerate(unpack_all(abi.SubdevRoute, array.ljust(size, b"\0")[:size])):
            found |= _flat(plain(route), f"routes.{index}.")
    elif sets_unit(argument):
        found["data"] = array.ljust(argument.size, b"\0")[: argument.size].hex()
    return found


def sets_unit(argument: object) -> bool:
    """Whether it is a request that changes a control of an extension unit."""
    return isinstance(argument, abi.UvcControlQuery) and argument.query is abi.UvcRequest.SET_CUR


def _flat(value: object, path: str) -> Iterator[tuple[str, object]]:
    if isinstance(value, Mapping):
        for key, item in value.items():
            if not key.startswith(_UNREAD):
                yield from _flat(item, f"{path}{key}.")
    elif isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        yield from _flat({str(index): item for index, item in enumerate(value)}, path)
    else:
        yield path.removesuffix("."), value


def difference(now: Mapping[str, object], then: Mapping[str, object]) -> str:
    """The first field in which two requests differ, in words; empty if there is none."""
    for name in {**now, **then}:
        if now.get(name) != then.get(name):
            return f"{name} is {now.get(name)}, and was {then.get(name)}"
    return ""
