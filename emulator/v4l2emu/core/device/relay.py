"""A loopback node: one handle produces frames, and any number of others consume them."""

import errno
from collections.abc import Callable, Iterable
from typing import NamedTuple

from v4l2kit.abi import BufType, Cap, Fract

from ...model.formats import Formats, SizeSpec
from ..base.polling import READABLE, WRITABLE
from ..base.refusal import Refusal
from ..buffers.ops import Owner
from .frontend import Frontend
from .negotiation import Granted, Side
from .stream import Stream


class Sent(NamedTuple):
    data: bytes
    sequence: int
    timestamp: int
    flags: int


class Relay:
    """What the handles share. Each has queues of its own."""

    def __init__(self, node: Frontend, streams: Callable[[], Iterable[Stream]]) -> None:
        """`streams` gives those of all open handles."""
        self._node, self.streams = node, streams
        self.format: Granted | None = None
        self.interval = node.spec.start.rate or Fract(1, 30)
        self.newest: Sent | None = None
        self.count = 0

    @property
    def is_fed(self) -> bool:
        return any(stream.is_output and stream.queue.streaming for stream in self.streams())

    @property
    def hidden_capability(self) -> Cap:
        if not self._node.spec.exclusive_caps:
            return Cap(0)
        return Cap.VIDEO_OUTPUT if self.is_fed else Cap.VIDEO_CAPTURE

    def poll(self, capture: Stream, output: Stream) -> int:
        """It starts no read() or write(), and gives no POLLERR."""
        if output.holder:
            return WRITABLE if output.queue.streaming or not output.queue.slots else 0
        if capture.queue.slots:
            return READABLE if capture.queue.done else 0
        return READABLE if self.newest and self.is_fed else 0


class RelayedStream(Stream):
    """Its format and its interval are the node's. The producer is the `holder` of its output."""

    def __init__(
        self, node: Frontend, type: BufType, on_switch: Callable[[], None], relay: Relay
    ) -> None:
        self._relay = relay
        self._is_new = True
        super().__init__(node, type, on_switch)
        self._is_new = False

    @property
    def format(self) -> Granted:
        assert self._relay.format
        return self._relay.format

    @format.setter
    def format(self, granted: Granted) -> None:
        relay = self._relay
        if relay.format is None or not (self._is_new or granted == relay.format):
            relay.format, relay.newest = granted, None

    @property
    def interval(self) -> Fract:
        return self._relay.interval

    @interval.setter
    def interval(self, interval: Fract) -> None:
        # It only tells consumers what to expect, and holds from one S_PARM to the next.
        if self.wished_interval and not self._is_new:
            self._relay.interval = interval
        self.wished_interval = None

    def _others(self) -> list[Stream]:
        """Those that depend on the format."""
        streams = (stream for stream in self._relay.streams() if stream is not self)
        return [stream for stream in streams if stream.holder or stream.queue.slots]

    @property
    def formats(self) -> Formats:
        fixed = self._relay.format if self._others() else None
        if fixed is None:
            return super().formats
        only = SizeSpec.model_construct(size=fixed.size, rates=(self._relay.interval,))
        return (fixed.spec.model_copy(update={"sizes": (only,), "size_range": None}),)

    @property
    def side(self) -> Side:
        return super().side._replace(fixed=self._relay.format if self._others() else None)

    def take(self, handle: Owner) -> None:
        """A handle can change sides until it has buffers."""
        others = self._others()
        for other in others:
            if other.queue.owner is handle:
                raise Refusal(errno.EINVAL, "a handle produces or consumes; open another")
            if other.is_output and self.is_output:
                raise Refusal(errno.EBUSY, "another handle is the producer; it must close")
        for other in others:
            if other.holder is handle:
                other.holder = None
        if self.is_output:
            self.holder = handle

    def start_fileio(self, owner: Owner) -> None:
        self.take(owner)
        super().start_fileio(owner)

    def check_link(self) -> None:
        if not (self.is_output or self._relay.is_fed):
            raise Refusal(errno.EIO, "no program sends frames to this node; start the producer")
