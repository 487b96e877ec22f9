"""The formats on the pads of a sub-device."""

from . import abi
from ._node import Node
from ._sizes import Size, SizeRange
from .abi import MbusCode, MbusFramefmt, SubdevWhich


def _size(entry: abi.SubdevFrameSizeEnum) -> Size | SizeRange:
    low, high = Size(entry.min_width, entry.min_height), Size(entry.max_width, entry.max_height)
    return low if low == high else SizeRange(low, high, continuous=True)


class Pads(Node):
    def enum_mbus_codes(self, pad: int = 0) -> list[MbusCode]:
        request = abi.SubdevMbusCodeEnum(pad=pad, which=SubdevWhich.ACTIVE)
        entries = self._handle.enumerate(abi.VIDIOC_SUBDEV_ENUM_MBUS_CODE, request)
        return [entry.code for entry in entries]

    def enum_pad_sizes(self, code: MbusCode, pad: int = 0) -> list[Size | SizeRange]:
        """Sizes and ranges. A sub-device names no steps, so try a size before relying on it."""
        request = abi.SubdevFrameSizeEnum(pad=pad, code=code, which=SubdevWhich.ACTIVE)
        return list(map(_size, self._handle.enumerate(abi.VIDIOC_SUBDEV_ENUM_FRAME_SIZE, request)))

    def get_pad_format(self, pad: int = 0) -> MbusFramefmt:
        request = abi.SubdevFormat(SubdevWhich.ACTIVE, pad)
        return self._handle.call(abi.VIDIOC_SUBDEV_G_FMT, request).format

    def set_pad_format(self, format: MbusFramefmt, pad: int = 0) -> MbusFramefmt:
        """Ask for a format on a pad, and return the one that was granted."""
        request = abi.SubdevFormat(SubdevWhich.ACTIVE, pad, format)
        return self._handle.call(abi.VIDIOC_SUBDEV_S_FMT, request).format

    def try_pad_format(self, format: MbusFramefmt, pad: int = 0) -> MbusFramefmt:
        """What `set_pad_format` would return. A read-only node allows this."""
        request = abi.SubdevFormat(SubdevWhich.TRY, pad, format)
        return self._handle.call(abi.VIDIOC_SUBDEV_S_FMT, request).format
