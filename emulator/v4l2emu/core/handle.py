"""An open file description of a node: what the ways in call."""

import errno
from typing import TYPE_CHECKING

from v4l2kit import abi

from ..model.node import Io
from .call import Call
from .caller import Caller
from .context import Context
from .dispatch import IoctlCall
from .event_queue import EventQueue
from .file_calls import Mapping, Read, Write, immediately, map_plane
from .fileio import FileIo
from .observe import CallRecord
from .polling import POLLERR, POLLHUP, POLLPRI, READABLE, WRITABLE
from .refusal import Refusal

if TYPE_CHECKING:
    from .node import Node

MAX_HANDLES = 4096


class Handle:
    def __init__(self, node: "Node") -> None:
        node.machine.handles_made += 1
        self.id = node.machine.handles_made
        self.node = node
        self.context = Context(node) if node.spec.type.is_m2m else node.context
        self.events = EventQueue()
        self.priority = abi.Priority.DEFAULT
        self.trial_pads: dict[int, abi.MbusFramefmt] = {}
        self.client_caps = abi.SubdevClientCap(0)
        self._connected = node.present
        self._open = True
        self._holders = 1

    @staticmethod
    def open(node: "Node") -> "Handle":
        handle = node.machine.new_handle(node)
        immediately(handle, "open", handle._connect)
        return handle

    def _connect(self) -> None:
        node = self.node
        if node.machine.open_handles >= MAX_HANDLES:
            raise Refusal(errno.ENFILE, f"{MAX_HANDLES} handles are open already")
        node.machine.open_handles += 1
        node.handles.append(self)
        self.context.handles.append(self)
        node.card.priorities[self.priority] += 1

    def check_connected(self) -> None:
        if not self._connected:
            raise Refusal(errno.ENODEV, "the card was unplugged; close this handle and open anew")

    def ioctl(self, request: int, data: bytes, caller: Caller, *, blocking: bool) -> Call[bytes]:
        """`data` is the argument, if the request has one to pass in. So is the result."""
        return IoctlCall(self, request & 0xFFFFFFFF, data, caller, blocking)

    def read(self, count: int, *, blocking: bool) -> Call[memoryview]:
        """The result is valid until the next operation on the machine."""
        return Read(self, count, blocking)

    def write(self, data: bytes | memoryview, *, blocking: bool) -> Call[int]:
        return Write(self, data, blocking)

    def mmap(self, offset: int, length: int, prot: int, flags: int) -> Mapping:
        def work() -> Mapping:
            return map_plane(self, offset, length, prot, flags)

        return immediately(self, "mmap", work, offset=offset, length=length)

    def poll(self, events: int, *, passive: bool = False) -> int:
        """What the driver's poll gives. It depends on `events`, but is not masked by them.

        `passive` is for a look that the program did not ask for just now: it starts nothing.
        """
        ready = self._poll_buffers(events, passive) if self._connected else 0
        # Looking at an unpaced queue makes a frame, at which a fault may have struck.
        if not self._connected:
            return POLLERR | POLLHUP | POLLPRI
        return ready | (POLLPRI if self.events.pending else 0)

    def _poll_buffers(self, events: int, passive: bool) -> int:
        context = self.context
        if context.converter:
            return context.converter.poll() if events & (READABLE | WRITABLE) else 0
        if not context.streams:
            return 0 if "DQEVENT" in self.node.rows.names else POLLERR
        queue = context.streams[0].queue
        if not events & (WRITABLE if queue.stream.is_output else READABLE):
            return 0
        if not (queue.slots or passive) and Io.READ_WRITE in self.node.io:
            # The kernel takes such a poll for the first step of read() or write().
            try:
                FileIo(queue, self)
            except Refusal:
                return POLLERR
            self.node.machine.changed.add(self.node.card)
            self.node.note("poll-started-io", handle=self.id)
        return queue.poll()

    def close(self) -> None:
        """The last descriptor is gone."""
        if self._open:
            self._open = False
            self.record("close")
            self.let_go()

    def hold(self) -> None:
        self._holders += 1

    def let_go(self) -> None:
        self._holders -= 1
        if not self._holders:
            self.disconnect()

    def disconnect(self) -> None:
        """Give up all that the handle holds. Every later call fails."""
        if not self._connected:
            return
        self._connected = False
        node = self.node
        node.machine.changed.add(node.card)
        for stream in self.context.streams:
            if stream.queue.owner in (None, self):
                stream.queue.release()
        if node.overlay and node.overlay.owner is self:
            node.overlay.owner = None
        node.machine.open_handles -= 1
        node.handles.remove(self)
        self.context.handles.remove(self)
        node.card.priorities[self.priority] -= 1

    def record(self, call: str, **request: object) -> None:
        """Tell the observer of a call that cannot fail."""
        machine = self.node.machine
        if machine.observer:
            now = machine.now
            machine.observer(CallRecord(now, now, self.node.name, self.id, call, request, None))
