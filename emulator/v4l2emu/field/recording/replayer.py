"""Playing the device's side of a recording, on top of its model."""

import errno
import logging

from v4l2kit import abi

from ...core.call import Call
from ...core.caller import Caller
from ...core.handle import Handle
from ...core.machine import Machine
from ...core.node import Node
from ...core.polling import POLLERR, POLLHUP, POLLPRI, READABLE, WRITABLE
from ...core.refusal import Refusal
from ...model.errors import printable
from ...model.signal import Reception, Signal
from .file import Entry, Recording
from .replayed import ReplayedIoctl, ReplayedRead, ReplayedWrite
from .script import Script, Track

# How much longer than in the recording a program may wait for a frame that never came.
_GRACE = 1_000_000_000
_GONE = POLLERR | POLLHUP | POLLPRI
_LOCKED = Signal(Reception.LOCKED.value)


class Replayer:
    """Also a timer of the machine. Until the program departs, the model makes frames on demand."""

    def __init__(self, recording: Recording, machine: Machine) -> None:
        self.recording, self.machine = recording, machine
        self.script = Script(recording.entries, recording.start, machine.now)
        self.following = True
        self._node = machine.nodes[0]
        self.signals = [port.signal for port in self._node.ports]
        """What the inputs carry once the model takes over."""
        for port in self._node.ports:
            port.signal = _LOCKED
        machine.paced = False
        machine.new_handle = lambda node: ReplayedHandle(node, self)
        machine.timers.append(self)
        self.due: int | None = None

    def fire(self) -> None:
        self.due = None

    def reached(self, time: int) -> bool:
        """Whether it is that late. If not, those who wait are attempted again then."""
        if time > self.machine.now:
            self.due = min(time, self.due or time)
        return time <= self.machine.now

    def depart(self, line: int, how: str) -> None:
        self.following = False
        message = f"{self.recording.source}: line {line}: {how}; going on from the model"
        logging.getLogger("v4l2emu").warning("%s", printable(message))
        self._node.note("departure", line=line, reason=how)
        self.machine.paced = True
        for port, signal in zip(self._node.ports, self.signals, strict=True):
            port.signal = signal
        self._node.refresh()

    def expect(self, handle: int, call: str) -> Entry | None:
        """The next recorded call if it is this one. Otherwise the program has departed."""
        entry = self.script.expected
        if entry is None:
            self.depart(self.script.line, f"the recording has ended, and the program calls {call}")
        elif entry.call != call:
            self.depart(entry.line, f"the program calls {call} where it called {entry.call}")
        elif entry.handle != handle and call != "open":
            self.depart(entry.line, f"the program calls {call} on another handle than it did")
        else:
            return entry
        return None

    def ready(self, track: Track) -> Entry | None:
        """The next call of a track, if it is due."""
        entry = self.script.head(track)
        return entry if entry and self.reached(self.script.due(entry)) else None

    def wait_in_vain(self, handle: int) -> None:
        """No frame is left for a program that waits. It gets none for as long as it did then."""
        end, ending = self.script.silence_ends(handle)
        if self.reached(end + _GRACE):
            self.depart(ending.line, "the program waits for more frames than were recorded")

    def finish(self) -> None:
        if self.following and (entry := self.script.expected):
            message = "%s: line %d: the program ended where it called %s"
            source, call = self.recording.source, printable(entry.call)
            logging.getLogger("v4l2emu").warning(message, source, entry.line, call)


class ReplayedHandle(Handle):
    def __init__(self, node: Node, replayer: Replayer) -> None:
        super().__init__(node)
        self.replayer = replayer
        self.number = 0

    def _connect(self) -> None:
        replayer = self.replayer
        if replayer.following and replayer.expect(0, "open"):
            entry = replayer.script.take_expected(self.node.machine.now)
            if entry.errno:
                raise Refusal(entry.errno, f"as in line {entry.line} of the recording")
            self.number = entry.handle
        super()._connect()

    def ioctl(self, request: int, data: bytes, caller: Caller, *, blocking: bool) -> Call[bytes]:
        return ReplayedIoctl(self, request & 0xFFFFFFFF, data, caller, blocking)

    def read(self, count: int, *, blocking: bool) -> Call[memoryview]:
        return ReplayedRead(self, count, blocking)

    def write(self, data: bytes | memoryview, *, blocking: bool) -> Call[int]:
        return ReplayedWrite(self, data, blocking)

    def poll(self, events: int, *, passive: bool = False) -> int:
        replayer = self.replayer
        if not replayer.following:
            return super().poll(events, passive=passive)
        recorded, frames_to_come = 0, False
        for track in replayer.script.tracks:
            if track[0] == self.number and (readiness := _readiness(track)):
                frames_to_come |= readiness != POLLPRI and bool(replayer.script.head(track))
                if entry := replayer.ready(track):
                    recorded |= _GONE if entry.errno == errno.ENODEV else readiness
        # The model knows whether a queue is streaming at all, and the recording when it is ready.
        modelled = super().poll(events, passive=passive)
        if events & (READABLE | WRITABLE) and not (frames_to_come or modelled & POLLERR):
            replayer.wait_in_vain(self.number)
        if not replayer.following:
            return super().poll(events, passive=passive)
        return recorded | modelled & POLLERR


def _readiness(track: Track) -> int:
    _, call, type = track
    if call == "DQBUF":
        return WRITABLE if "OUTPUT" in abi.BufType(type).name else READABLE
    return {"DQEVENT": POLLPRI, "read": READABLE, "write": WRITABLE}.get(call, 0)
