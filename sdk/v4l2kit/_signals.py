"""Digital video timings, EDID and analog standards, on video and sub-device nodes alike."""

import errno

from . import abi, standards
from ._fractions import from_fract
from ._memory import Block
from ._node import Node
from .timings import Timings, preset


class Signals(Node):
    def enum_dv_timings(self, pad: int = 0) -> list[Timings]:
        """The timings that the current input or output, or a sub-device's pad, lists."""
        entries = self._handle.enumerate(abi.VIDIOC_ENUM_DV_TIMINGS, abi.EnumDvTimings(pad=pad))
        return [Timings.from_abi(entry.timings) for entry in entries]

    def get_dv_timings_cap(self, pad: int = 0) -> abi.BtTimingsCap:
        """The limits of the timings that can be set."""
        return self._handle.call(abi.VIDIOC_DV_TIMINGS_CAP, abi.DvTimingsCap(pad=pad)).bt

    def get_dv_timings(self) -> Timings:
        """What the receiver or transmitter is set to, which need not be what the cable carries."""
        return Timings.from_abi(self._handle.call(abi.VIDIOC_G_DV_TIMINGS))

    def set_dv_timings(self, timings: Timings | str) -> Timings:
        """Set timings, or a name such as "1280x720p60". Returns them as the driver has them."""
        wish = preset(timings) if isinstance(timings, str) else timings
        return Timings.from_abi(self._handle.call(abi.VIDIOC_S_DV_TIMINGS, wish.to_abi()))

    def query_dv_timings(self) -> Timings:
        """What the cable carries; else `NoSignalError`, `NotLockedError` or `OutOfRangeError`."""
        return Timings.from_abi(self._handle.call(abi.VIDIOC_QUERY_DV_TIMINGS))

    def get_edid(self, index: int | None = None) -> bytes:
        """The EDID of an input, output or pad: by default the current one. Empty if it has none."""
        request = abi.Edid(pad=self._edid_index(index))
        blocks = self._handle.call(abi.VIDIOC_G_EDID, request).blocks
        if not blocks:
            return b""
        memory = Block.holding(bytes(blocks * abi.EDID_BLOCK_SIZE))
        request = request.replace(blocks=blocks, edid=memory.address)
        blocks = self._handle.call(abi.VIDIOC_G_EDID, request).blocks
        return bytes(memory.view[: blocks * abi.EDID_BLOCK_SIZE])

    def set_edid(self, edid: bytes, index: int | None = None) -> None:
        """Tell the source what to send. An empty EDID also pulls the hot-plug line low."""
        blocks, rest = divmod(len(edid), abi.EDID_BLOCK_SIZE)
        if rest:
            raise ValueError(
                f"an EDID is whole blocks of {abi.EDID_BLOCK_SIZE} bytes, not {len(edid)}"
            )
        memory = Block.holding(edid)
        request = abi.Edid(pad=self._edid_index(index), blocks=blocks, edid=memory.address)
        self._handle.call(abi.VIDIOC_S_EDID, request)

    def _edid_index(self, index: int | None) -> int:
        if index is not None or self.info.subdevice:
            return index or 0
        current = self._handle.find(abi.VIDIOC_G_OUTPUT if self._transmits else abi.VIDIOC_G_INPUT)
        return current.value if current else 0

    def enum_standards(self) -> list[standards.Standard]:
        """The analog standards of the current input or output. Entries may overlap."""
        return [
            standards.Standard(
                entry.id, entry.name, from_fract(entry.frameperiod), entry.framelines
            )
            for entry in self._handle.enumerate(abi.VIDIOC_ENUMSTD, abi.Standard())
        ]

    def get_standard(self) -> abi.Std:
        """What the receiver or transmitter is set to, which need not be what the cable carries."""
        return self._handle.call(abi.VIDIOC_G_STD).value

    def set_standard(self, standard: abi.Std | standards.Standard | str) -> abi.Std:
        """Set a standard, or a name such as "PAL-B/G". Returns the one that the driver chose."""
        if isinstance(standard, str):
            standard = self._standard_named(standard)
        elif isinstance(standard, standards.Standard):
            standard = standard.id
        self._handle.call(abi.VIDIOC_S_STD, abi.StdArg(standard))
        return self.get_standard()

    def query_standard(self) -> abi.Std:
        """The standards that the signal may have; `NoSignalError` if there is none."""
        if detected := self._handle.call(abi.VIDIOC_QUERYSTD).value:
            return detected
        raise self._handle.failure(errno.ENOLINK, "QUERYSTD", "the driver detects no standard")

    def _standard_named(self, name: str) -> abi.Std:
        try:
            return standards.parse(name)
        except ValueError:
            # A driver's own standards are known only by the names that it lists.
            for entry in self.enum_standards():
                if entry.name == name:
                    return entry.id
            raise
