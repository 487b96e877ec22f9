"""The engine of a metadata queue whose buffers describe the frames of another node."""

import struct

from ....picture.filler import fill
from ...base.timeline import SECOND
from ...buffers.ops import Engine
from ...buffers.slot import Slot
from ..stream import Stream

# struct uvc_meta_buf: the time and the USB frame at which the host got a payload header, and that
# header, with the camera's clock as it took the picture (PTS) and as it sent it (SCR).
_UVC_BLOCK = struct.Struct("<QHBBIIH")
_UVC_HEADER_SIZE = 12
_UVC_FLAGS = 0x8C  # end of header, SCR and PTS. The lowest bit changes with each frame.
_UVC_CLOCK = 48_000_000


class FollowingEngine(Engine):
    """It has no clock: a buffer is done with each frame, and has its sequence and timestamp."""

    def __init__(self, stream: Stream, place: int) -> None:
        self._stream, self._place = stream, place

    def start(self) -> None:
        self._stream.node.siblings[self._place].followers.append(self._describe)

    def stop(self) -> None:
        self._stream.node.siblings[self._place].followers.remove(self._describe)

    def wake(self) -> None:
        pass

    def hindrance(self) -> str:
        return (
            f"metadata comes only with the frames of {self._stream.node.siblings[self._place].name}"
        )

    def _describe(self, frame: Slot) -> None:
        queue = self._stream.queue
        if not queue.queued:
            return
        slot, granted = queue.queued[0], self._stream.format
        slot.sequence, slot.timestamp = frame.sequence, frame.timestamp
        slot.field, slot.damaged = frame.field, frame.damaged
        plane = slot.planes[0]
        if granted.spec.fourcc == "UVCH":
            block = _uvc_block(frame)[: plane.length]
            plane.view[: len(block)], plane.bytesused = block, len(block)
        else:
            [plane.bytesused] = fill([plane.view], [granted.planes[0].sizeimage], frame.sequence)
        queue.complete()


def _uvc_block(frame: Slot) -> bytes:
    usb_frame = frame.timestamp // 1_000_000 % 2048
    clock = frame.timestamp * _UVC_CLOCK // SECOND % 2**32
    flags = _UVC_FLAGS | frame.sequence % 2
    now = frame.timestamp % 2**64
    return _UVC_BLOCK.pack(now, usb_frame, _UVC_HEADER_SIZE, flags, clock, clock, usb_frame)
