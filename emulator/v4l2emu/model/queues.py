"""The keys of a node about its queues: where they start, their buffers and their rates."""

import enum
from typing import Annotated

from pydantic import Field

from v4l2kit import abi

from .document import Spec
from .formats import Formats
from .rectangles import Rectangle
from .values import U32, Fourcc, FrameSize, Rate, Size, Switch, flags_of, one_of


class Rounding(enum.Enum):
    NEAREST = "nearest"
    FASTER = "faster"
    UVC = "uvc"


_Count = Annotated[U32, Field(ge=1, le=abi.VIDEO_MAX_FRAME)]


class Start(Spec):
    """What a node is set to at first."""

    input: U32 = 0
    """The index of the current input or output."""
    fourcc: Fourcc | None = None
    """Default: the first format."""
    size: FrameSize | None = None
    """Default: the format's first size, or 640x480 as far as its range allows."""
    bytesperline: U32 = 0
    """A stride of the first plane that a program left behind. The next S_FMT forgets it."""
    crop: Rectangle | None = None
    """Where `crop` is adjustable. Default: the bounds."""
    compose: Rectangle | None = None
    """Where the node has `compose`. Default: the whole frame."""
    rate: Rate | None = None
    """Default: the highest."""


class BuffersSpec(Spec):
    """The limits of a buffer queue."""

    min: _Count = 2
    """REQBUFS grants at least this many."""
    max: Annotated[U32, Field(ge=abi.VIDEO_MAX_FRAME, le=1024)] = abi.VIDEO_MAX_FRAME
    """And at most this many. Linux 5.15 always stops at 32."""
    min_queued: Annotated[U32, Field(lt=abi.VIDEO_MAX_FRAME)] = 0
    """After STREAMON, frames begin once this many are queued."""
    start_of_exposure: Switch = False
    """Whether a timestamp is that of the start of a frame, and not of its end."""
    empty_until_done: Switch = False
    """Whether `bytesused` of a queued capture buffer is 0, and not yet the size of a frame."""
    flags_keyframes: Switch = True
    """Whether a compressed frame that is captured has the flag KEYFRAME."""
    stops_at_unplug: Switch = False
    """Whether a DQBUF that waits at an unplug gets EINVAL, as at STREAMOFF, and not ENODEV."""


class StillMode(Spec):
    """What changes in MODE_HIGHQUALITY."""

    formats: Formats = Field(min_length=1)
    """The formats, sizes and rates of stills."""
    read_only: Switch = True
    """Whether stills come by read() alone."""


class ParmSpec(Spec):
    """Streaming parameters."""

    timeperframe: Switch = True
    """Whether S_PARM can set the frame interval."""
    max_skip: Annotated[U32, Field(ge=1, le=1000)] = 1
    """Where timings or a standard give the rate: it can be divided by up to this."""
    rounding: Annotated[Rounding, *one_of(Rounding)] = Rounding.NEAREST
    """Which rate is chosen when the request is not on offer. uvc is the nearest in units of 100 ns,
    the slower of two that are equally near, and the slowest for a denominator of 0."""
    reset_by_format: Switch = False
    """Whether S_FMT sets the rate back to the highest of the new size."""
    while_streaming: Switch = False
    """Whether the rate can change during streaming; else that is EBUSY."""
    buffers: _Count = 2
    """How many buffers read() and write() use."""
    max_buffers: _Count | None = None
    """How many S_PARM can ask for. Default: `buffers` cannot be changed."""
    extended_modes: tuple[U32, ...] = ()
    """The values of `extendedmode` that the driver keeps."""
    high_quality: StillMode | None = None
    """A still-image mode."""


class OverlaySpec(Spec):
    """A video overlay, which can be negotiated and switched on. Nothing is drawn."""

    formats: Formats = Field(min_length=1)
    """The formats of the screen."""
    screen: FrameSize = Size(1920, 1080)
    """The size of the screen."""
    capabilities: Annotated[abi.FbufCap, *flags_of(abi.FbufCap)] = abi.FbufCap.EXTERNOVERLAY
    """What G_FBUF reports."""
