"""One buffer type of a node: its format, its frame interval and its queue."""

import errno
from typing import TYPE_CHECKING

from v4l2kit.abi import BufType, Fract

from ..model.formats import Formats, FormatSpec
from . import intervals
from .negotiation import Granted, Wish, negotiate
from .queue import Queue
from .refusal import Refusal

if TYPE_CHECKING:
    from .node import Node


class Stream:
    format: Granted
    interval: Fract

    def __init__(self, node: "Node", type: BufType, peer: "Stream | None" = None) -> None:
        """`peer` is the output side, if this is the capture side of memory-to-memory."""
        self.node = node
        self.type = type
        self.is_output = "OUTPUT" in type.name
        self.is_mplane = "MPLANE" in type.name
        self.peer = peer
        if peer:
            peer.peer = self
        spec = node.spec
        self.still = False
        self.extended_mode = 0
        self.fileio_buffers = spec.parm.buffers
        self.wished_interval = intervals.seconds(spec.start.rate) if spec.start.rate else None
        self.queue = Queue(self)
        wish = Wish(spec.start.fourcc, spec.start.size, strides=(spec.start.bytesperline,))
        self.set_format(negotiate(self, wish))

    @property
    def formats(self) -> Formats:
        """What ENUM_FMT lists now."""
        spec, port = self.node.spec, self.node.port
        if self.still and spec.parm.high_quality:
            return spec.parm.high_quality.formats
        if self.is_output and spec.output_formats:
            return spec.output_formats
        return port.spec.formats if port and port.spec.formats else spec.formats

    def find_format(self, fourcc: str | None) -> FormatSpec | None:
        return next((spec for spec in self.formats if spec.fourcc == fourcc), None)

    @property
    def follows_source(self) -> bool:
        """Whether timings or a standard give its rate."""
        feed = self.node.feed
        listed = intervals.declared(self.format.spec, self.format.size)
        return feed is not None and feed.has_source and not listed

    def set_format(self, granted: Granted) -> None:
        self.format = granted
        self.update_interval()
        if self.is_output and self.peer:
            self.peer.renegotiate()

    def update_interval(self) -> None:
        offer = intervals.offered(self, self.format.spec, self.format.size)
        self.interval = intervals.choose(offer, self.wished_interval, self.node.spec.parm.rounding)

    def renegotiate(self, keep_size: bool = True) -> None:
        """Adapt the format to a new input, standard, timings, crop or mode."""
        now = self.format
        size = now.size if keep_size or now.spec.sizes else None
        self.set_format(negotiate(self, Wish(now.spec.fourcc, size, now.field, sizeimage=now.room)))

    def refuse_if_busy(self, what: str) -> None:
        """`what` would change the size of frames, which buffers that exist must not see."""
        if self.queue.fileio:
            verb = "write" if self.is_output else "read"
            way_out = f"{verb}() holds the buffers until its handle is closed"
        elif self.queue.busy:
            way_out = f"{len(self.queue.slots)} buffers are allocated; free them with REQBUFS(0)"
        else:
            return
        raise Refusal(errno.EBUSY, f"{what} cannot change now: {way_out}")
