"""The addresses inside the argument of an ioctl, which mean nothing in another process."""

from typing import TypeVar

from v4l2kit import abi
from v4l2kit.abi import Struct

from ..core.ioctls.row import Pointer, unpack_all
from ..core.ioctls.table import MEDIA_ROWS, SUBDEV_ROWS, VIDEO_ROWS

_S = TypeVar("_S", bound=Struct)

POINTERS: dict[int, Pointer] = {
    row.ioctl.number: row.pointer for row in (*VIDEO_ROWS, *SUBDEV_ROWS) if row.pointer
}
ANSWERS_ON_ERROR = {row.ioctl.name for row in VIDEO_ROWS if row.copies_back_on_error}
READING_THE_GRAPH = {row.ioctl.number for row in MEDIA_ROWS} - {abi.MEDIA_IOC_SETUP_LINK.number}
"""The model answers these, since they name nodes by the device numbers that the program sees."""
MPLANE = abi.BufType.VIDEO_CAPTURE_MPLANE, abi.BufType.VIDEO_OUTPUT_MPLANE
_ADDRESS_FIELDS = {
    abi.Buffer: "m",
    abi.ExtControls: "controls",
    abi.Edid: "edid",
    abi.UvcControlQuery: "data",
    abi.SubdevRouting: "routes",
}
_OVERLAYS = abi.BufType.VIDEO_OVERLAY, abi.BufType.VIDEO_OUTPUT_OVERLAY


def pointing_to(argument: _S, address: int) -> _S:
    """The argument with another address for its array."""
    return argument.replace(**{_ADDRESS_FIELDS[type(argument)]: address})


def without_clips(argument: _S) -> _S:
    if isinstance(argument, abi.Format) and argument.type in _OVERLAYS:
        return argument.replace(fmt=argument.win.replace(clips=0, clipcount=0, bitmap=0).pack())
    return argument


def without_addresses(argument: _S) -> _S:
    """What is kept in a recording."""
    if type(argument) in _ADDRESS_FIELDS:
        return pointing_to(argument, 0)
    if isinstance(argument, abi.Plane):
        return argument.replace(m=0)
    if isinstance(argument, abi.ExtControl) and argument.size:
        return argument.replace(u=b"")
    return without_clips(argument)


def array_without_addresses(pointer: Pointer | None, array: bytes | bytearray) -> bytes:
    if pointer is None or pointer.item is None:
        return bytes(array)
    return b"".join(without_addresses(item).pack() for item in unpack_all(pointer.item, array))


def planes_of(buffer: abi.Buffer, array: bytes) -> list[abi.Plane]:
    if buffer.type in MPLANE:
        return list(unpack_all(abi.Plane, array)[: buffer.length])
    return [abi.Plane(buffer.bytesused, buffer.length, buffer.m)]
