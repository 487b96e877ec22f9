"""What the server keeps for one open file description."""

import os

from v4l2kit.transport import POLLERR, POLLHUP, POLLPRI

from ...core.base.polling import READABLE, WRITABLE
from ...core.ioctls.file import File
from ..loop import Loop
from .channel import Channel
from .protocol import POLL_SCHEDULE_NOTIFY, Notify, NotifyPollWakeupOut, PollIn, ReadIn, WriteIn


class OpenFile:
    def __init__(self, loop: Loop, channel: Channel, handle: File, flags: int) -> None:
        self.handle = handle
        self.blocking = not flags & os.O_NONBLOCK
        """As it was opened."""
        self.can_map = False
        self.cached = False
        """Whether even its read() goes through the kernel's page cache."""
        self.within_frame = 0
        """How much of the current frame read() or write() has moved."""
        self._loop, self._channel = loop, channel
        self._offset = 0
        self._frame_end: int | None = None
        self._wakeup = b""
        self._seen: dict[int, int] = {}
        self._ticks = loop.ticks

    def close(self) -> None:
        self._loop.discard(self._wake_pollers)
        self.handle.close()

    def overruns_frame(self, piece: ReadIn | WriteIn) -> bool:
        """The kernel cuts a long read() or write() into pieces; it must end with its frame."""
        frame_end, self._frame_end, self._offset = self._frame_end, None, piece.offset
        # Every call starts at offset 0, unless it appends.
        return 0 < piece.offset == frame_end and not piece.flags & os.O_APPEND

    def moved(self, count: int, ends_frame: bool) -> None:
        self.within_frame = 0 if ends_frame else self.within_frame + count
        self._frame_end = self._offset + count if ends_frame else None

    def poll(self, request: PollIn) -> int:
        events = request.events & (READABLE | WRITABLE | POLLPRI) | POLLERR | POLLHUP
        ready = self.handle.poll(events)
        if request.flags & POLL_SCHEDULE_NOTIFY:
            # The watch stays: an edge-triggered epoll does not ask again until it is woken.
            self._wakeup = NotifyPollWakeupOut(request.kh).pack()
            self._seen[events] = ready & events
            self._loop.add(self._wake_pollers, [self.handle.node.card])
        return ready

    def _wake_pollers(self) -> bool:
        # A driver wakes them for each frame, also when an earlier one has not been taken.
        again = READABLE | WRITABLE if self._ticks != self._loop.ticks else 0
        self._ticks = self._loop.ticks
        news = 0
        for events, seen in self._seen.items():
            self._seen[events] = ready = self.handle.poll(events, passive=True) & events
            news |= ready & (~seen | again)
        if news:
            self._channel.notify(Notify.POLL, self._wakeup)
        return False
