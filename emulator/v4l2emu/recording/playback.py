"""Whether a program still follows the recording, and what is due for it."""

import logging

from ..core.base.refusal import Refusal
from ..core.device.node import Node
from ..core.ioctls.dispatch import Rows
from ..core.ioctls.file import File
from ..core.machine.machine import Machine
from ..model.errors import printable
from .file import Entry, Recording
from .script import Script, Track

# How much longer than in the recording a program may wait for a frame that never came.
_GRACE = 1_000_000_000


class Playback:
    """Also a timer of the machine."""

    def __init__(self, recording: Recording, machine: Machine) -> None:
        self.recording, self.machine = recording, machine
        self.script = Script(recording.entries, recording.start, machine.now)
        self.following = True
        self.signals = {node: [port.signal for port in node.ports] for node in machine.nodes}
        """What the inputs carry once the model takes over."""
        self._pipelines = {node: node.pipelines for node in machine.nodes}
        self.due: int | None = None

    def fire(self) -> None:
        self.due = None
        self.machine.change_all()

    def reached(self, time: int) -> bool:
        """Whether it is that late. If not, those who wait are attempted again then."""
        if time > self.machine.now:
            self.due = min(time, self.due or time)
        return time <= self.machine.now

    def depart(self, line: int, how: str) -> None:
        self.following = False
        message = f"{self.recording.source}: line {line}: {how}; going on from the model"
        logging.getLogger("v4l2emu").warning("%s", printable(message))
        self.machine.nodes[0].note("departure", line=line, reason=how)
        self.machine.paced = True
        for node, signals in self.signals.items():
            node.pipelines = self._pipelines[node]
            for port, signal in zip(node.ports, signals, strict=True):
                port.signal = signal
        self.machine.nodes[0].rewired()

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


class PlayedHandle(File):
    """A handle with the number that it has in the recording."""

    def __init__(self, node: Node, rows: Rows, playback: Playback) -> None:
        super().__init__(node, rows)
        self.playback = playback
        self.number = 0

    def _connect(self) -> None:
        playback = self.playback
        entry = playback.expect(0, "open") if playback.following else None
        if entry and entry.node != self.node.index:
            nodes = self.node.siblings
            then = nodes[entry.node].name if entry.node < len(nodes) else "another node"
            playback.depart(
                entry.line, f"the program opens {self.node.name} where it opened {then}"
            )
        elif entry:
            entry = playback.script.take_expected(self.node.system.now)
            if entry.errno:
                raise Refusal(entry.errno, f"as in line {entry.line} of the recording")
            self.number = entry.handle
        super()._connect()
