"""G_PARM and S_PARM."""

import errno
import functools
from dataclasses import dataclass
from fractions import Fraction

from . import abi
from ._fractions import from_fract, to_fract
from ._node import Node
from .abi import BufType, ParmCap, ParmMode


@dataclass(frozen=True, kw_only=True)
class Parm:
    """The streaming parameters of a capture or an output queue."""

    capability: ParmCap
    mode: ParmMode
    interval: Fraction
    """Seconds per frame; 0 where the driver does not say."""
    extended_mode: int
    buffers: int
    """How many buffers read() or write() uses."""

    @functools.cached_property
    def frame_rate(self) -> Fraction:
        """Frames per second; 0 where the driver does not say."""
        return 1 / self.interval if self.interval else self.interval


@functools.cache
def _question(type: BufType) -> bytes:
    return abi.StreamParm(type).pack()


# Programs ask for the rate in loops, and the answer is nearly always the last one.
@functools.lru_cache(maxsize=64)
def _decode(answer: bytes) -> Parm:
    # The two members of the union differ only in the names of their fields.
    parm = abi.StreamParm.unpack(answer).capture
    return Parm(
        capability=parm.capability,
        mode=parm.capturemode,
        interval=from_fract(parm.timeperframe),
        extended_mode=parm.extendedmode,
        buffers=parm.readbuffers,
    )


class Parameters(Node):
    def get_parm(self, type: BufType | None = None) -> Parm:
        """The streaming parameters, among them the frame rate."""
        question = _question(self._type(type))
        return _decode(self._handle.transport.ioctl(abi.VIDIOC_G_PARM.number, question))

    def set_parm(
        self,
        type: BufType | None = None,
        *,
        interval: Fraction | float | None = None,
        mode: ParmMode | None = None,
        extended_mode: int | None = None,
        buffers: int | None = None,
    ) -> Parm:
        """Change the named parameters, and return what the driver chose.

        An `interval` of 0 brings back the nominal one.
        """
        type = self._type(type)
        current = self.get_parm(type)
        if ParmCap.TIMEPERFRAME in current.capability:
            interval = current.interval if interval is None else interval
        elif interval is not None:
            reason = "the frame interval is fixed: the driver does not report TIMEPERFRAME"
            raise self._handle.failure(errno.ENOTTY, "S_PARM", reason)
        wish = abi.CaptureParm(
            capturemode=current.mode if mode is None else mode,
            timeperframe=to_fract(interval or 0),
            extendedmode=current.extended_mode if extended_mode is None else extended_mode,
            readbuffers=buffers or 0,
        )
        request = abi.StreamParm(type, wish.pack()).pack()
        return _decode(self._handle.transport.ioctl(abi.VIDIOC_S_PARM.number, request))

    def set_frame_rate(self, rate: Fraction | float, type: BufType | None = None) -> Fraction:
        """Ask for frames per second, and return the rate that the driver chose."""
        if not 0 < rate < 2**32:
            raise ValueError(f"{rate} is not a frame rate")
        return self.set_parm(type, interval=1 / Fraction(rate)).frame_rate
