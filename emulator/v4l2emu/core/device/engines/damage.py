"""What a rule does to a frame."""

from v4l2kit.abi import BufFlag

from ...base.timeline import nanoseconds
from ...buffers.slot import Slot
from ...faults.fault import Fault


def damage(slot: Slot, fault: Fault, is_output: bool) -> None:
    """The content and the size of an output's frames are the program's, and are left alone."""
    do, chance = fault.do, fault.random
    if do.timestamp is not None:
        slot.timestamp = nanoseconds(do.timestamp)
    offset = do.shift_timestamp + (chance.uniform(-do.jitter, do.jitter) if do.jitter else 0)
    slot.timestamp = max(0, slot.timestamp + nanoseconds(offset))
    sequence = slot.sequence if do.sequence is None else do.sequence
    slot.sequence = (sequence + do.shift_sequence) % 2**32
    slot.damaged |= BufFlag.ERROR in do.flag
    slot.flags |= do.flag & ~BufFlag.ERROR
    if is_output:
        return
    plane = slot.planes[-1]
    if do.corrupt:
        length = do.corrupt.of(plane.bytesused)
        start = chance.randint(0, plane.bytesused - length)
        plane.view[start : start + length] = chance.randbytes(length)
    if do.shorten:
        plane.bytesused -= do.shorten.of(plane.bytesused)
    padding = plane.view[plane.bytesused : plane.bytesused + do.pad]
    padding[:] = bytes(len(padding))
    plane.bytesused += len(padding)
