"""The pads of a sub-device: their formats, rectangles, frame intervals and routes."""

import errno
from collections.abc import Sequence
from fractions import Fraction

from . import abi
from ._fractions import from_fract, to_fract
from ._memory import Block
from ._node import Node
from ._sizes import Size, SizeRange
from .abi import MbusCode, MbusFramefmt, Rect, SelTarget, SubdevRoute, SubdevWhich

_ACTIVE = SubdevWhich.ACTIVE
_MOST_ROUTES = 256


def _size(entry: abi.SubdevFrameSizeEnum) -> Size | SizeRange:
    low, high = Size(entry.min_width, entry.min_height), Size(entry.max_width, entry.max_height)
    return low if low == high else SizeRange(low, high, continuous=True)


class Pads(Node):
    def _stream(self, stream: int) -> int:
        """The kernel takes every stream for 0 until the handle says that it knows of streams."""
        if stream:
            wanted = abi.SubdevClientCapability(abi.SubdevClientCap.STREAMS)
            if self._handle.find(abi.VIDIOC_SUBDEV_S_CLIENT_CAP, wanted) != wanted:
                reason = "this kernel has no streams API, so a pad has only stream 0"
                raise self._handle.failure(errno.ENOTTY, "SUBDEV_S_CLIENT_CAP", reason)
        return stream

    def enum_mbus_codes(self, pad: int = 0, *, stream: int = 0) -> list[MbusCode]:
        """The bus codes that a pad can have."""
        request = abi.SubdevMbusCodeEnum(pad=pad, which=_ACTIVE, stream=self._stream(stream))
        entries = self._handle.enumerate(abi.VIDIOC_SUBDEV_ENUM_MBUS_CODE, request)
        return [entry.code for entry in entries]

    def enum_pad_sizes(
        self, code: MbusCode, pad: int = 0, *, stream: int = 0
    ) -> list[Size | SizeRange]:
        """Sizes and ranges. A sub-device names no steps, so try a size before relying on it."""
        request = abi.SubdevFrameSizeEnum(0, pad, code, which=_ACTIVE, stream=self._stream(stream))
        return list(map(_size, self._handle.enumerate(abi.VIDIOC_SUBDEV_ENUM_FRAME_SIZE, request)))

    def get_pad_format(self, pad: int = 0, *, stream: int = 0) -> MbusFramefmt:
        """The format that is in force on a pad."""
        request = abi.SubdevFormat(_ACTIVE, pad, stream=self._stream(stream))
        return self._handle.call(abi.VIDIOC_SUBDEV_G_FMT, request).format

    def set_pad_format(
        self, format: MbusFramefmt, pad: int = 0, *, stream: int = 0
    ) -> MbusFramefmt:
        """Ask for a format on a pad, and return the one that was granted."""
        request = abi.SubdevFormat(_ACTIVE, pad, format, self._stream(stream))
        return self._handle.call(abi.VIDIOC_SUBDEV_S_FMT, request).format

    def try_pad_format(
        self, format: MbusFramefmt, pad: int = 0, *, stream: int = 0
    ) -> MbusFramefmt:
        """What `set_pad_format` would return. A read-only node allows this."""
        request = abi.SubdevFormat(SubdevWhich.TRY, pad, format, self._stream(stream))
        return self._handle.call(abi.VIDIOC_SUBDEV_S_FMT, request).format

    def get_pad_selection(
        self, target: SelTarget = SelTarget.CROP, pad: int = 0, *, stream: int = 0
    ) -> Rect:
        """The rectangle that a pad crops or composes, or its default or bounds."""
        request = abi.SubdevSelection(_ACTIVE, pad, target, stream=self._stream(stream))
        return self._handle.call(abi.VIDIOC_SUBDEV_G_SELECTION, request).r

    def set_pad_selection(
        self, rect: Rect, target: SelTarget = SelTarget.CROP, pad: int = 0, *, stream: int = 0
    ) -> Rect:
        """Returns the rectangle that was granted. Set the format of a sink pad before this."""
        request = abi.SubdevSelection(_ACTIVE, pad, target, r=rect, stream=self._stream(stream))
        return self._handle.call(abi.VIDIOC_SUBDEV_S_SELECTION, request).r

    def enum_pad_intervals(
        self, code: MbusCode, width: int, height: int, pad: int = 0, *, stream: int = 0
    ) -> list[Fraction]:
        """The seconds between frames that a pad offers with this code and size."""
        request = abi.SubdevFrameIntervalEnum(
            0, pad, code, width, height, which=_ACTIVE, stream=self._stream(stream)
        )
        entries = self._handle.enumerate(abi.VIDIOC_SUBDEV_ENUM_FRAME_INTERVAL, request)
        return [from_fract(entry.interval) for entry in entries]

    def get_pad_interval(self, pad: int = 0, *, stream: int = 0) -> Fraction:
        """The seconds between frames; 0 if the driver does not know."""
        request = abi.SubdevFrameInterval(pad, stream=self._stream(stream))
        return from_fract(self._handle.call(abi.VIDIOC_SUBDEV_G_FRAME_INTERVAL, request).interval)

    def set_pad_interval(self, interval: Fraction, pad: int = 0, *, stream: int = 0) -> Fraction:
        """Ask for the seconds between frames, and return what was granted."""
        request = abi.SubdevFrameInterval(pad, to_fract(interval), self._stream(stream))
        return from_fract(self._handle.call(abi.VIDIOC_SUBDEV_S_FRAME_INTERVAL, request).interval)

    def get_routes(self) -> list[SubdevRoute]:
        """The ways of the streams through a sub-device. Few have routing."""
        return self._routing(abi.VIDIOC_SUBDEV_G_ROUTING, ())

    def set_routes(self, routes: Sequence[SubdevRoute]) -> list[SubdevRoute]:
        """Replace all routes, which resets the formats. Returns the routes that were granted."""
        return self._routing(abi.VIDIOC_SUBDEV_S_ROUTING, routes)

    def _routing(
        self, ioctl: abi.Ioctl[abi.SubdevRouting], routes: Sequence[SubdevRoute]
    ) -> list[SubdevRoute]:
        room, size = max(len(routes), _MOST_ROUTES), SubdevRoute.sizeof
        table = Block.holding(b"".join(route.pack() for route in routes).ljust(room * size, b"\0"))
        answer = self._handle.call(
            ioctl, abi.SubdevRouting(_ACTIVE, room, table.address, len(routes))
        )
        return [
            SubdevRoute.unpack(table.view, n * size) for n in range(min(answer.num_routes, room))
        ]
