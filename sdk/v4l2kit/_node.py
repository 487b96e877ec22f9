"""What every topic builds on: the identity of a node, its priority, and the raw calls."""

import errno
from dataclasses import dataclass
from typing import overload

from . import abi
from ._handle import Handle, S
from .abi import BufType, Cap, Priority
from .transport import Transport

_TYPES = {
    BufType.VIDEO_CAPTURE: Cap.VIDEO_CAPTURE | Cap.VIDEO_M2M,
    BufType.VIDEO_CAPTURE_MPLANE: Cap.VIDEO_CAPTURE_MPLANE | Cap.VIDEO_M2M_MPLANE,
    BufType.VIDEO_OUTPUT: Cap.VIDEO_OUTPUT | Cap.VIDEO_M2M,
    BufType.VIDEO_OUTPUT_MPLANE: Cap.VIDEO_OUTPUT_MPLANE | Cap.VIDEO_M2M_MPLANE,
    BufType.SDR_CAPTURE: Cap.SDR_CAPTURE,
    BufType.SDR_OUTPUT: Cap.SDR_OUTPUT,
    BufType.META_CAPTURE: Cap.META_CAPTURE,
    BufType.META_OUTPUT: Cap.META_OUTPUT,
    BufType.VIDEO_OVERLAY: Cap.VIDEO_OVERLAY,
}
MULTI_PLANAR = {
    BufType.VIDEO_CAPTURE: BufType.VIDEO_CAPTURE_MPLANE,
    BufType.VIDEO_OUTPUT: BufType.VIDEO_OUTPUT_MPLANE,
}
MPLANE_TYPES = frozenset(MULTI_PLANAR.values())
CAPTURE_TYPES = frozenset(type for type in _TYPES if "CAPTURE" in type.name)
OUTPUT_TYPES = frozenset(type for type in _TYPES if "OUTPUT" in type.name)


@dataclass(frozen=True, kw_only=True)
class Info:
    """Who a node is. A sub-device has no names and no `capabilities`."""

    driver: str = ""
    card: str = ""
    bus_info: str = ""
    version: tuple[int, int, int]
    """Of the kernel; all zero for a sub-device that is too old to tell."""
    capabilities: Cap = Cap(0)
    """What this node can do."""
    card_capabilities: Cap = Cap(0)
    """What all nodes of the card can do together."""
    subdevice: bool = False
    read_only: bool = False
    """A sub-device node that refuses every change."""
    media: bool = False
    """A media node, which has a graph and nothing else."""

    @property
    def types(self) -> tuple[BufType, ...]:
        """The node's buffer types. The first is the default wherever a `type` may be left out."""
        return tuple(type for type, caps in _TYPES.items() if self.capabilities & caps)


def _version(number: int) -> tuple[int, int, int]:
    return number >> 16, number >> 8 & 0xFF, number & 0xFF


def _acts_as_a_subdevice(handle: Handle) -> bool:
    """Old kernels lack SUBDEV_QUERYCAP. A sub-device still has pads, controls or a signal."""

    def answers(ioctl: abi.Ioctl[S], request: S | None = None) -> bool:
        return isinstance(handle.probe(ioctl, request), abi.Struct)

    active = abi.SubdevWhich.ACTIVE
    # Every video node has a priority, and no sub-device.
    return not answers(abi.VIDIOC_G_PRIORITY) and (
        answers(abi.VIDIOC_SUBDEV_G_FMT, abi.SubdevFormat(active))
        or answers(abi.VIDIOC_SUBDEV_ENUM_MBUS_CODE, abi.SubdevMbusCodeEnum(which=active))
        or answers(abi.VIDIOC_QUERYCTRL, abi.QueryCtrl(int(abi.CtrlFlag.NEXT_CTRL)))
        or answers(abi.VIDIOC_G_DV_TIMINGS)
        or answers(abi.VIDIOC_G_STD)
    )


def _identify(handle: Handle) -> Info:
    if node := handle.find(abi.VIDIOC_QUERYCAP):
        own = node.device_caps if Cap.DEVICE_CAPS in node.capabilities else node.capabilities
        return Info(
            driver=node.driver,
            card=node.card,
            bus_info=node.bus_info,
            version=_version(node.version),
            capabilities=own,
            card_capabilities=node.capabilities,
        )
    if subdevice := handle.find(abi.VIDIOC_SUBDEV_QUERYCAP):
        read_only = abi.SubdevCap.RO_SUBDEV in subdevice.capabilities
        return Info(version=_version(subdevice.version), subdevice=True, read_only=read_only)
    if media := handle.find(abi.MEDIA_IOC_DEVICE_INFO):
        return Info(
            driver=media.driver,
            card=media.model,
            bus_info=media.bus_info,
            version=_version(media.driver_version),
            media=True,
        )
    if _acts_as_a_subdevice(handle):
        return Info(version=(0, 0, 0), subdevice=True)
    raise handle.failure(errno.ENOTTY, "QUERYCAP", "this is not a V4L2 node")


class Node:
    name: str
    """The path of the node, or "emu:" and its name."""
    info: Info

    def __init__(self, transport: Transport) -> None:
        self._handle = Handle(transport)
        self.name = transport.name
        try:
            self.info = _identify(self._handle)
        except BaseException:
            transport.close()
            raise
        self._types = self.info.types

    def _type(self, type: BufType | None) -> BufType:
        """The type that a caller means. A multi-planar node takes the plain names too."""
        if type is None:
            return self._types[0] if self._types else BufType.VIDEO_CAPTURE
        if type not in self._types and MULTI_PLANAR.get(type) in self._types:
            return MULTI_PLANAR[type]
        return BufType(type)

    @property
    def _transmits(self) -> bool:
        return bool(self._types) and self._types[0] in OUTPUT_TYPES

    def get_priority(self) -> Priority:
        """The highest priority among the handles of the card."""
        return Priority(self._handle.call(abi.VIDIOC_G_PRIORITY).value)

    def set_priority(self, priority: Priority) -> None:
        """While this handle has the highest priority, others cannot change the settings."""
        self._handle.call(abi.VIDIOC_S_PRIORITY, abi.IntArg(priority))

    def log_status(self) -> None:
        """Have the driver write its state to the kernel's log."""
        self._handle.call(abi.VIDIOC_LOG_STATUS)

    @overload
    def ioctl(self, request: abi.Ioctl[S], argument: S | None = None) -> S: ...
    @overload
    def ioctl(self, request: int, argument: bytes | None = None) -> bytes: ...
    def ioctl(self, request: abi.Ioctl[S] | int, argument: S | bytes | None = None) -> S | bytes:
        """Any ioctl: one of `v4l2kit.abi` with its struct, or a number with bytes. Never waits."""
        if isinstance(request, abi.Ioctl):
            if argument is not None and not isinstance(argument, request.struct):
                raise TypeError(f"{request.name} takes {request.struct.__name__}")
            return self._handle.call(request, argument)
        request &= 0xFFFFFFFF
        size = request >> 16 & 0x3FFF
        if isinstance(argument, abi.Struct):
            argument = argument.pack()
        if argument is not None and len(argument) != size:
            raise ValueError(f"ioctl {request:#010x} takes {size} bytes, not {len(argument)}")
        return self._handle.transport.ioctl(request, bytes(argument or size))

    def mmap(self, offset: int, length: int) -> memoryview:
        """Map a buffer that raw ioctls made. It is unmapped with the last view of it."""
        return self._handle.transport.mmap(offset, length, writable=True)

    def poll(self, events: int, timeout: float | None = None) -> int:
        """What poll() reports of `events`, such as `POLLIN`; 0 after `timeout` seconds."""
        return self._handle.transport.wait(events, None if timeout is None else max(timeout, 0))

    @property
    def transport(self) -> Transport:
        """The handle below the SDK, for calls with raw bytes."""
        return self._handle.transport

    def fileno(self) -> int:
        """The descriptor. An in-process card has none and raises `io.UnsupportedOperation`."""
        return self._handle.transport.fileno()
