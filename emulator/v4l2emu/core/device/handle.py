"""An open file description of a node, as the kernel's v4l2_fh."""

import errno

from v4l2kit import abi
from v4l2kit.transport import POLLERR, POLLHUP, POLLPRI

from ...model.node import Io, NodeType
from ..base.observer import CallRecord
from ..base.polling import READABLE, WRITABLE
from ..base.refusal import Refusal
from ..media.pads import Pads
from .context import Context
from .event_queue import EventQueue
from .frontend import event_types
from .node import Node

MAX_HANDLES = 4096


class Handle:
    def __init__(self, node: Node) -> None:
        node.system.handles_made += 1
        self.id = node.system.handles_made
        self.node = node
        self.node_name = node.name
        """As it was opened. The node may have another name after a replug."""
        self.context = Context(node, node.relay) if node.spec.type.has_two_sides else node.context
        self.events = EventQueue()
        self.priority = abi.Priority.DEFAULT
        self.trial_pads = Pads(node.spec, node)
        self.client_caps = abi.SubdevClientCap(0)
        self._connected = self._was_connected = node.present
        self._open = True
        self._poll_failure = ""
        self._holders = 1

    def _connect(self) -> None:
        node = self.node
        if node.system.open_handles >= MAX_HANDLES:
            raise Refusal(errno.ENFILE, f"{MAX_HANDLES} handles are open already")
        node.system.open_handles += 1
        node.handles.append(self)
        self.context.handles.append(self)
        node.card.priorities[self.priority] += 1

    def check_connected(self, was_waiting: bool = False) -> None:
        """`was_waiting` is for a call that has waited for a buffer."""
        if self._connected:
            return
        spec, code = self.node.spec, errno.ENODEV
        if was_waiting and spec.buffers.stops_at_unplug:
            code = errno.EINVAL
        elif spec.type is NodeType.MEDIA and self._was_connected:
            code = errno.EIO
        raise Refusal(code, "the card was unplugged; close this handle and open anew")

    def poll(self, events: int, *, passive: bool = False) -> int:
        """What the driver's poll gives. It depends on `events`, but is not masked by them.

        `passive` is for a look that the program did not ask for just now: it starts nothing.
        """
        ready = self._poll_buffers(events, passive) if self._connected else 0
        # Looking at an unpaced queue makes a frame, at which a fault may have struck.
        if not self._connected:
            ready = POLLERR | POLLHUP | (0 if self.node.spec.type is NodeType.MEDIA else POLLPRI)
        elif self.events.pending:
            ready |= POLLPRI
        if self.node.system.observer and not passive:
            self._note_poll(events, ready)
        return ready

    def _note_poll(self, events: int, ready: int) -> None:
        failure = self._why_poll_fails() if ready & POLLERR else ""
        if failure and failure != self._poll_failure:
            self.node.note("poll-failed", handle=self.id, reason=failure)
        self._poll_failure = failure
        if ready & (events | POLLERR) or not events & (READABLE | WRITABLE):
            return
        for stream in self.context.streams:
            if stream.queue.streaming:
                wanted, name = (WRITABLE, "POLLOUT") if stream.is_output else (READABLE, "POLLIN")
                stream.awaited("" if events & wanted else f"this queue is polled with {name}")

    def _why_poll_fails(self) -> str:
        queues = [stream.queue for stream in self.context.streams]
        if not self._connected:
            return "the card was unplugged"
        if not queues:
            return "this node has no events and no buffers"
        if any(queue.streaming for queue in queues):
            return "no buffer is queued; call QBUF first"
        return (
            f"the queue is not streaming; call {'' if queues[0].slots else 'REQBUFS and '}STREAMON"
        )

    def _poll_buffers(self, events: int, passive: bool) -> int:
        context = self.context
        if context.converter:
            return context.converter.poll() if events & (READABLE | WRITABLE) else 0
        if self.node.relay:
            return self.node.relay.poll(*context.streams)
        if self.node.spec.type is NodeType.MEDIA:
            return READABLE | WRITABLE
        if not context.streams:
            return 0 if event_types(self.node.spec) and self.node.implements("DQEVENT") else POLLERR
        stream = context.streams[0]
        queue = stream.queue
        if not events & (WRITABLE if queue.is_output else READABLE):
            return 0
        if not (queue.slots or passive) and Io.READ_WRITE in self.node.io:
            # The kernel takes such a poll for the first step of read() or write().
            try:
                stream.start_fileio(self)
            except Refusal:
                return POLLERR
            self.node.system.changed.add(self.node.card)
            self.node.note("poll-started-io", handle=self.id)
        return queue.poll()

    def close(self) -> None:
        """The last descriptor is gone."""
        if self._open:
            self._open = False
            self.record("close")
            self.let_go()

    @property
    def in_use(self) -> bool:
        """Whether a descriptor or a mapping is left of it."""
        return self._holders > 0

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
        node.system.changed.add(node.card)
        for stream in self.context.streams:
            if stream.queue.owner in (None, self):
                stream.queue.release()
            if stream.holder is self:
                stream.holder = None
        if node.overlay and node.overlay.owner is self:
            node.overlay.owner = None
        node.system.open_handles -= 1
        node.handles.remove(self)
        self.context.handles.remove(self)
        node.card.priorities[self.priority] -= 1

    def record(self, call: str, refusal: Refusal | None = None, **request: object) -> None:
        """Tell the observer of a call that cannot fail, or that was refused outside the driver."""
        if observer := self.node.system.observer:
            now, outcome = (
                self.node.system.now,
                (refusal.errno, refusal.reason) if refusal else (0, ""),
            )
            observer(CallRecord(now, now, self.node_name, self.id, call, request, None, *outcome))
