"""The public names of the package."""

from . import abi, standards, timings
from ._capture import CaptureStream
from ._control_values import Control, ControlValue
from ._decoding import DecodeStream
from ._device import Device
from ._errors import (
    BusyError,
    DeniedError,
    DeviceError,
    EndOfStreamError,
    InvalidArgumentError,
    NoSignalError,
    NotFoundError,
    NotLockedError,
    OutOfRangeError,
    PipeError,
    ReleasedError,
    SourceChangedError,
    TimedOutError,
    UnpluggedError,
    UnsupportedError,
    WouldBlockError,
)
from ._events import Event, EventStream
from ._formats import Format, FormatDescription, PlaneFormat
from ._frame import Frame
from ._graph import Entity, Graph, Link, Pad
from ._node import Info
from ._opening import list_nodes, open
from ._output import OutputStream
from ._parm import Parm
from ._selection import CropLimits
from ._sizes import IntervalRange, Size, SizeRange
from ._tuners import FrequencyBand, Modulator, Tuner
from .abi import BufType, Cap, EventType, Field, Rect
from .timings import Timings
from .transport import POLLERR, POLLHUP, POLLIN, POLLOUT, POLLPRI

__all__ = [
    "POLLERR",
    "POLLHUP",
    "POLLIN",
    "POLLOUT",
    "POLLPRI",
    "BufType",
    "BusyError",
    "Cap",
    "CaptureStream",
    "Control",
    "ControlValue",
    "CropLimits",
    "DecodeStream",
    "DeniedError",
    "Device",
    "DeviceError",
    "EndOfStreamError",
    "Entity",
    "Event",
    "EventStream",
    "EventType",
    "Field",
    "Format",
    "FormatDescription",
    "Frame",
    "FrequencyBand",
    "Graph",
    "Info",
    "IntervalRange",
    "InvalidArgumentError",
    "Link",
    "Modulator",
    "NoSignalError",
    "NotFoundError",
    "NotLockedError",
    "OutOfRangeError",
    "OutputStream",
    "Pad",
    "Parm",
    "PipeError",
    "PlaneFormat",
    "Rect",
    "ReleasedError",
    "Size",
    "SizeRange",
    "SourceChangedError",
    "TimedOutError",
    "Timings",
    "Tuner",
    "UnpluggedError",
    "UnsupportedError",
    "WouldBlockError",
    "abi",
    "list_nodes",
    "open",
    "standards",
    "timings",
]
