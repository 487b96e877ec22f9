"""Calls that get their recorded outcome. The model takes part too, to be ready to go on."""

import contextlib
import errno
from typing import Any

from v4l2kit import abi

from ..core.base.caller import Caller
from ..core.base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ..core.base.timeline import SECOND
from ..core.ioctls.call import Call
from ..core.ioctls.dispatch import Dispatch
from ..core.ioctls.file_calls import Read, Write
from ..core.ioctls.row import unpack_all
from ..core.ioctls.table import VIDEO_ROWS
from ..model.controls import MAX_PAYLOAD
from .file import Entry
from .likeness import difference, essence, sets_unit, unpacked
from .playback import PlayedHandle
from .pointers import ANSWERS_ON_ERROR, POINTERS, pointing_to
from .script import STREAMED, Track, track_of
from .steering import as_recorded, learn

# These speak of the replay's own memory, so the model answers them.
_ABOUT_MEMORY = ("QUERYBUF", "PREPARE_BUF", "EXPBUF")
_CHANGING = {
    *(row.ioctl.name for row in VIDEO_ROWS if row.checks_priority),
    *("SUBSCRIBE_EVENT", "UNSUBSCRIBE_EVENT", "SUBDEV_S_FMT", "SUBDEV_S_SELECTION"),
    *("SUBDEV_S_CROP", "SUBDEV_S_FRAME_INTERVAL", "SUBDEV_S_ROUTING", "SUBDEV_S_CLIENT_CAP"),
    "MEDIA_IOC_SETUP_LINK",
}
_TAKING = ("S_FMT", "S_PARM", "S_INPUT", "REQBUFS", "CREATE_BUFS")
# The model is asked for what the driver granted.
_GRANTED = (
    *("S_FMT", "S_PARM", "REQBUFS", "CREATE_BUFS", "S_CTRL", "S_DV_TIMINGS"),
    *("SUBDEV_S_FMT", "SUBDEV_S_SELECTION"),
)


def _failure(entry: Entry, answer: abi.Struct | None = None) -> Refusal:
    return Refusal(entry.errno, f"as in line {entry.line} of the recording", answer)


def _when_due(call: Call[object], handle: PlayedHandle, track: Track) -> Entry | WouldBlock | None:
    """The call's entry once it is due; None if the model has taken over."""
    playback = handle.playback
    if playback.following and call.name != "DQEVENT" and not playback.script.head(track):
        playback.wait_in_vain(handle.number)
    if not playback.following:
        return None
    if entry := playback.ready(track):
        if entry.errno:
            raise _failure(playback.script.take(track))
        return entry
    if call.blocking:
        return WOULD_BLOCK
    code = errno.ENOENT if call.name == "DQEVENT" else errno.EAGAIN
    raise Refusal(code, "the recording has nothing for this call yet")


class ReplayedRead(Read):
    def __init__(self, handle: PlayedHandle, count: int, blocking: bool) -> None:
        super().__init__(handle, count, blocking)
        self._replayed = handle

    def _perform(self) -> memoryview | WouldBlock:
        playback, track = self._replayed.playback, track_of(self._replayed.number, "read", b"")
        entry = _when_due(self, self._replayed, track)
        if not isinstance(entry, Entry):
            return entry or super()._perform()
        data = super()._perform()
        if isinstance(data, WouldBlock):
            return data
        pictures = playback.recording.pictures(playback.script.take(track), [self._count])
        return memoryview(pictures[0]) if pictures else data[: entry.count]


class ReplayedWrite(Write):
    def __init__(self, handle: PlayedHandle, data: bytes | memoryview, blocking: bool) -> None:
        super().__init__(handle, data, blocking)
        self._replayed = handle

    def _perform(self) -> int | WouldBlock:
        track = track_of(self._replayed.number, "write", b"")
        entry = _when_due(self, self._replayed, track)
        if isinstance(entry, Entry):
            self._replayed.playback.script.take(track)
        return entry if isinstance(entry, WouldBlock) else super()._perform()


class ReplayedIoctl(Dispatch):
    def __init__(
        self, handle: PlayedHandle, number: int, data: bytes, caller: Caller, blocking: bool
    ) -> None:
        super().__init__(handle, handle.rows, number, data, caller, blocking)
        self._replayed, self._playback = handle, handle.playback
        self._script = handle.playback.script

    def _perform(self) -> bytes | WouldBlock:
        if not self._playback.following:
            return super()._perform()
        self.request = self._peek()
        if self.name not in STREAMED:
            return self._in_order()
        track = track_of(self._replayed.number, self.name, self._data)
        if self.name == "QBUF":
            return self._qbuf(track)
        return self._dqbuf(track) if self.name == "DQBUF" else self._dqevent(track)

    def _qbuf(self, track: Track) -> bytes | WouldBlock:
        entry = self._script.head(track)
        if entry and entry.errno:
            raise _failure(self._script.take(track))
        answer = super()._perform()
        if entry:
            self._script.take(track)
        return answer

    def _dqbuf(self, track: Track) -> bytes | WouldBlock:
        stream = next((s for s in self.context.streams if s.type == track[2]), None)
        if not (stream and (stream.queue.streaming or self._script.head(track))):
            return super()._perform()
        entry = _when_due(self, self._replayed, track)
        if not isinstance(entry, Entry):
            return entry or super()._perform()
        if not isinstance(slot := stream.queue.next_done(self), WouldBlock):
            as_recorded(slot, stream, entry, self._script, self._playback.recording)
        answer = super()._perform()
        if answer is not WOULD_BLOCK:
            self._script.take(track)
        return answer

    def _dqevent(self, track: Track) -> bytes | WouldBlock:
        entry = _when_due(self, self._replayed, track)
        if not isinstance(entry, Entry):
            return entry or super()._perform()
        self.handle.events.pending.clear()
        now = abi.Timespec(*divmod(self.node.system.now, SECOND))
        event = unpacked(abi.Event, self._script.take(track).answer)
        return self._copy_out(abi.VIDIOC_DQEVENT, event.replace(timestamp=now))

    def _in_order(self) -> bytes | WouldBlock:
        ioctl, pointer = abi.IOCTLS.get(self._number), POINTERS.get(self._number)
        if (expected := self._script.expected) and expected.call == f"{self._number:#010x}":
            # It was recorded by its number, without being understood.
            self.name, ioctl, pointer = expected.call, None, None
        address, size = pointer.locate(self.request) if pointer and self.request else (0, 0)
        array = bytes(self.caller.read(address, size)) if size else b""
        entry = self._playback.expect(self._replayed.number, self.name)
        if entry and ioctl:
            then = essence(ioctl, entry.request, entry.array)
            if differs := difference(essence(ioctl, self._data, array), then):
                self._playback.depart(entry.line, f"in {self.name}, {differs}")
        if entry is None or not self._playback.following:
            return super()._perform()
        modelled = None if entry.errno else self._on_the_model(ioctl, entry)
        self._script.take_expected(self.node.system.now)
        learn(self._playback.signals[self._replayed.node], self, entry)
        if modelled is not None:
            return modelled
        if entry.errno and self.name not in ANSWERS_ON_ERROR:
            raise _failure(entry)
        if ioctl is None:
            size = self._number >> 16 & 0x3FFF if self._number >> 31 else 0
            return entry.answer.ljust(size, b"\0")[:size]
        answer = unpacked(ioctl.struct, entry.answer)
        if pointer:
            answer = pointing_to(answer, address)
            self._give_array(address, array, entry, isinstance(answer, abi.ExtControls))
        if entry.errno:
            raise _failure(entry, answer)
        return self._copy_out(ioctl, answer)

    def _on_the_model(
        self, ioctl: abi.Ioctl[Any] | None, entry: Entry
    ) -> bytes | WouldBlock | None:
        """Let the model do what the driver did. Returns its answer if that is the one to give."""
        if self.name in _ABOUT_MEMORY and self.node.implements(self.name):
            return super()._perform()
        for stream in self.context.streams if self.name in _TAKING else ():
            if not stream.queue.busy:
                stream.holder = None  # The driver let this handle in, whatever the model would do.
        if ioctl and (self.name in _CHANGING or sets_unit(self.request)):
            request = self.request
            if self.name in _GRANTED:
                self._data = unpacked(ioctl.struct, entry.answer).pack()
            with contextlib.suppress(Refusal):
                super()._perform()
            self.request = request
        return None

    def _give_array(self, address: int, given: bytes, entry: Entry, of_controls: bool) -> None:
        recorded = entry.array_answer.ljust(len(given), b"\0")[: len(given)]
        if of_controls:
            controls, payloads = [], iter(entry.payloads)
            pairs = zip(*(unpack_all(abi.ExtControl, a) for a in (given, recorded)), strict=True)
            for ours, theirs in pairs:
                payload = next(payloads, None) if ours.size and theirs.size else None
                if payload is not None and self.name == "G_EXT_CTRLS" and not entry.errno:
                    size = min(ours.size, theirs.size, MAX_PAYLOAD)
                    self.caller.write(ours.ptr.value, payload.ljust(size, b"\0")[:size])
                controls.append(theirs.replace(u=ours.u) if theirs.size else theirs)
            recorded = b"".join(control.pack() for control in controls)
        if recorded != given:
            self.caller.write(address, recorded)
