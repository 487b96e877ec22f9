"""Small structs that the others are made of, and the plain arguments of ioctls."""

from ._enums import Cap, Std
from ._struct import Struct, long, named, s32, text, u32, words


class NoArg(Struct):
    """The argument of an ioctl that takes none."""


class IntArg(Struct):
    """An argument that is one integer: an index, a buffer type, a priority or a switch."""

    value: int = u32()


class StdArg(Struct):
    """An argument that is a set of analog standards."""

    value: Std = named(Std, bits=64)


class Fract(Struct, c_name="v4l2_fract"):
    """A time in seconds, or a ratio."""

    numerator: int = u32()
    denominator: int = u32()


class Rect(Struct, c_name="v4l2_rect"):
    """A rectangle in pixels."""

    left: int = s32()
    top: int = s32()
    width: int = u32()
    height: int = u32()


class Area(Struct, c_name="v4l2_area"):
    """A size in pixels."""

    width: int = u32()
    height: int = u32()


class Timeval(Struct, c_name="timeval"):
    """The time of a frame."""

    tv_sec: int = long()
    tv_usec: int = long()


class Timespec(Struct, c_name="timespec"):
    """The time of an event."""

    tv_sec: int = long()
    tv_nsec: int = long()


class Capability(Struct, c_name="v4l2_capability"):
    """The identity of a device and what it can do."""

    driver: str = text(16)
    card: str = text(32)
    bus_info: str = text(32)
    version: int = u32()
    capabilities: Cap = named(Cap)
    device_caps: Cap = named(Cap)
    reserved: bytes = words(3)
