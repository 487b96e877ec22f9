"""What rules do to the frames of a stream, once they are made."""

from collections.abc import Collection, Sequence

from v4l2kit.abi import BufFlag

from ....model.rules import Repeated, Segment
from ...base.timeline import nanoseconds
from ...buffers.slot import Plane, Slot
from ...faults.fault import Fault

_START_OF_SCAN = 0xDA


class Damage:
    """The content and the size of an output's frames are the program's, and are left alone."""

    def __init__(self, is_output: bool) -> None:
        self._is_output = is_output
        self._before: tuple[int, int] | None = None
        """The timestamp and the sequence number of the frame before."""

    def do(self, slot: Slot, faults: Sequence[Fault]) -> None:
        for fault in faults:
            if self._before and Repeated.TIMESTAMP in fault.do.repeat:
                slot.timestamp = self._before[0]
            if self._before and Repeated.SEQUENCE in fault.do.repeat:
                slot.sequence = self._before[1]
            _mislabel(slot, fault)
            if not self._is_output:
                _spoil(slot.planes[-1], fault)
        self._before = slot.timestamp, slot.sequence


def _mislabel(slot: Slot, fault: Fault) -> None:
    do, chance = fault.do, fault.random
    if do.timestamp is not None:
        slot.timestamp = nanoseconds(do.timestamp)
    offset = do.shift_timestamp + (chance.uniform(-do.jitter, do.jitter) if do.jitter else 0)
    slot.timestamp = max(0, slot.timestamp + nanoseconds(offset))
    sequence = slot.sequence if do.sequence is None else do.sequence
    slot.sequence = (sequence + do.shift_sequence) % 2**32
    slot.damaged |= BufFlag.ERROR in do.flag
    slot.flags |= do.flag & ~BufFlag.ERROR


def _spoil(plane: Plane, fault: Fault) -> None:
    do, chance = fault.do, fault.random
    if do.strip:
        stripped = _without(bytes(plane.view[: plane.bytesused]), do.strip)
        plane.view[: len(stripped)], plane.bytesused = stripped, len(stripped)
    if do.corrupt:
        length = do.corrupt.of(plane.bytesused)
        start = chance.randint(0, plane.bytesused - length)
        plane.view[start : start + length] = chance.randbytes(length)
    if do.shorten:
        plane.bytesused -= do.shorten.of(plane.bytesused)
    padding = plane.view[plane.bytesused : plane.bytesused + do.pad]
    padding[:] = bytes(len(padding))
    plane.bytesused += len(padding)


def _without(jpeg: bytes, segments: Collection[Segment]) -> bytes:
    """What is no JPEG stays as it is."""
    if not jpeg.startswith(b"\xff\xd8"):
        return jpeg
    kept, at = [jpeg[:2]], 2
    while jpeg[at : at + 1] == b"\xff" and at + 4 <= len(jpeg) and jpeg[at + 1] != _START_OF_SCAN:
        end = at + 2 + int.from_bytes(jpeg[at + 2 : at + 4])
        if jpeg[at + 1] not in segments:
            kept.append(jpeg[at:end])
        at = end
    rest = jpeg[at:].removesuffix(b"\xff\xd9") if Segment.EOI in segments else jpeg[at:]
    return b"".join((*kept, rest))
