"""Playing the device's side of a recording, on top of its model."""

import errno
import logging

from v4l2kit import abi
from v4l2kit.transport import POLLERR, POLLHUP, POLLPRI

from ..core.base.caller import Caller
from ..core.base.polling import READABLE, WRITABLE
from ..core.ioctls.call import Call
from ..core.machine.machine import Machine
from ..model.errors import printable
from ..model.node import NodeType
from ..model.signal import Reception, Signal
from .file import Recording
from .playback import Playback, PlayedHandle
from .pointers import READING_THE_GRAPH
from .replayed import ReplayedIoctl, ReplayedRead, ReplayedWrite
from .script import Track

_GONE = POLLERR | POLLHUP | POLLPRI
_LOCKED = Signal(Reception.LOCKED.value)


class Replayer(Playback):
    """Takes over a machine. Until the program departs, the model makes frames on demand."""

    def __init__(self, recording: Recording, machine: Machine) -> None:
        super().__init__(recording, machine)
        for node in machine.nodes:
            for port in node.ports:
                port.signal = _LOCKED
            if node.spec.type is not NodeType.MEDIA:
                node.pipelines = None  # Whether the links agreed is in the recording.
        machine.paced = False
        machine.new_file = lambda node, rows: ReplayedHandle(node, rows, self)
        machine.timers.append(self)

    def finish(self) -> None:
        if self.following and (entry := self.script.expected):
            message = "%s: line %d: the program ended where it called %s"
            source, call = self.recording.source, printable(entry.call)
            logging.getLogger("v4l2emu").warning(message, source, entry.line, call)


class ReplayedHandle(PlayedHandle):
    def ioctl(self, request: int, data: bytes, caller: Caller, *, blocking: bool) -> Call[bytes]:
        if self.node.spec.type is NodeType.MEDIA and request & 0xFFFFFFFF in READING_THE_GRAPH:
            return super().ioctl(request, data, caller, blocking=blocking)
        return ReplayedIoctl(self, request & 0xFFFFFFFF, data, caller, blocking)

    def read(self, count: int, *, blocking: bool) -> Call[memoryview]:
        return ReplayedRead(self, count, blocking)

    def write(self, data: bytes | memoryview, *, blocking: bool, whole: bool = True) -> Call[int]:
        return ReplayedWrite(self, data, blocking)

    def poll(self, events: int, *, passive: bool = False) -> int:
        playback = self.playback
        if not playback.following:
            return super().poll(events, passive=passive)
        recorded, frames_to_come = 0, False
        for track in playback.script.tracks:
            if track[0] == self.number and (readiness := _readiness(track)):
                frames_to_come |= readiness != POLLPRI and bool(playback.script.head(track))
                if entry := playback.ready(track):
                    recorded |= _GONE if entry.errno == errno.ENODEV else readiness
        # The model knows whether a queue is streaming at all, and the recording when it is ready.
        modelled = super().poll(events, passive=passive)
        if events & (READABLE | WRITABLE) and not (frames_to_come or modelled & POLLERR):
            playback.wait_in_vain(self.number)
        if not playback.following:
            return super().poll(events, passive=passive)
        return recorded | modelled & POLLERR


def _readiness(track: Track) -> int:
    _, call, type = track
    if call == "DQBUF":
        return WRITABLE if "OUTPUT" in abi.BufType(type).name else READABLE
    return {"DQEVENT": POLLPRI, "read": READABLE, "write": WRITABLE}.get(call, 0)
