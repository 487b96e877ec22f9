"""Where a replay is in its recording, and what is due.

Most calls must come in their recorded order. Those of a running stream need not, since threads
and poll() mix them differently each time: each kind is a track of its own, and comes by the clock.
"""

import collections
from collections.abc import Sequence

from v4l2kit import abi

from .file import Entry
from .likeness import unpacked

STREAMED = ("QBUF", "DQBUF", "DQEVENT", "read", "write")
_MILESTONES = ("open", "STREAMON", "STREAMOFF", "REQBUFS", "SUBSCRIBE_EVENT")
_ENDINGS = ("STREAMOFF", "REQBUFS", "close", "end")

Track = tuple[int, str, int]
"""A handle, a call, and for buffers their type."""


def track_of(handle: int, call: str, request: bytes) -> Track:
    return handle, call, unpacked(abi.Buffer, request).type if call.endswith("QBUF") else 0


class Script:
    def __init__(self, entries: Sequence[Entry], start: int, now: int) -> None:
        """`start` is the time at which the recording began, and `now` that of the replay."""
        self._start = start
        self._offset, self._anchor = now, 0
        self._last = entries[-1] if entries else Entry(0, 0, "end")
        self._ordered: collections.deque[Entry] = collections.deque()
        self._milestones: collections.deque[Entry] = collections.deque()
        self._endings: collections.deque[Entry] = collections.deque()
        self.tracks: dict[Track, collections.deque[Entry]] = {}
        for entry in entries:
            if entry.call in STREAMED:
                track = track_of(entry.handle, entry.call, entry.request)
                self.tracks.setdefault(track, collections.deque()).append(entry)
            elif entry.call not in ("close", "end"):
                self._ordered.append(entry)
            if entry.call in _MILESTONES:
                self._milestones.append(entry)
            if entry.call in _ENDINGS:
                self._endings.append(entry)
        self.line = 1
        """The line of the latest call that was replayed."""

    @property
    def expected(self) -> Entry | None:
        """The next call that has to come in order."""
        return self._ordered[0] if self._ordered else None

    def take_expected(self, now: int) -> Entry:
        entry = self._ordered.popleft()
        self.line = max(self.line, entry.line)
        if entry.call in _MILESTONES:
            self._milestones.popleft()
            self._offset, self._anchor = now - entry.time, entry.time
        if entry.call == "STREAMOFF":
            # The program has stopped earlier than it did then.
            stopped = unpacked(abi.IntArg, entry.request).value
            for (_, _, type), track in self.tracks.items():
                while type == stopped and track and track[0].line < entry.line:
                    track.popleft()
        return entry

    def head(self, track: Track) -> Entry | None:
        """The next call of a track, unless it belongs to a later stream."""
        entries = self.tracks.get(track)
        if not entries or (self._milestones and self._milestones[0].line < entries[0].line):
            return None
        return entries[0]

    def take(self, track: Track) -> Entry:
        entry = self.tracks[track].popleft()
        self.line = max(self.line, entry.line)
        return entry

    def due(self, entry: Entry) -> int:
        """When the device had it ready: for a frame, that is before the program came for it."""
        time = entry.time
        if entry.call == "DQBUF" and not entry.errno:
            stamp = self.recorded_stamp(unpacked(abi.Buffer, entry.answer))
            # A frame can be older than the return of its STREAMON, but not by much.
            if stamp is not None and self._anchor - 10**9 <= stamp <= time:
                time = stamp
        return time + self._offset

    def recorded_stamp(self, buffer: abi.Buffer) -> int | None:
        """A monotonic timestamp, counted from the start of the recording."""
        stamp = buffer.timestamp.tv_sec * 10**9 + buffer.timestamp.tv_usec * 1000
        return (
            stamp - self._start
            if stamp and abi.BufFlag.TIMESTAMP_MONOTONIC in buffer.flags
            else None
        )

    def replayed_time(self, recorded: int) -> int:
        return recorded + self._offset

    def silence_ends(self, handle: int) -> tuple[int, Entry]:
        """When the program gave up waiting on a handle, and the call with which it did."""
        while self._endings and self._endings[0].line <= self.line:
            self._endings.popleft()
        ending = next((e for e in self._endings if e.handle in (0, handle)), self._last)
        return ending.time + self._offset, ending
