"""One buffer type of a node: its format, its frame interval and its queue."""

import dataclasses
import errno
from collections.abc import Callable

from v4l2kit.abi import BufType, EventType, Field, Fract, MbusFramefmt, Rect
from v4l2kit.links import LinkEnd

from ...model.formats import Formats
from ...model.node import Kept
from ...model.values import Size
from ..base.refusal import Refusal
from ..buffers import fileio
from ..buffers.ops import Owner
from ..buffers.queue import MAX_QUEUE_MEMORY, Queue
from ..buffers.slot import Slot
from . import intervals
from .frontend import Frontend, event_types
from .negotiation import Granted, Side, Wish, negotiate


def _inside(rect: Rect, frame: Size) -> Rect:
    width, height = min(rect.width, frame.width), min(rect.height, frame.height)
    left, top = min(rect.left, frame.width - width), min(rect.top, frame.height - height)
    return Rect(max(left, 0), max(top, 0), width, height)


class Stream:
    """It is the `Driver` of its queue."""

    format: Granted
    interval: Fract
    crop: Rect | None
    """On the output side of memory-to-memory: the part of each frame that is used, if not all."""
    visible: Rect | None
    """On the output side of a decoder: the part that is picture, once the stream has told."""

    def __init__(
        self,
        node: Frontend,
        type: BufType,
        on_switch: Callable[[], None],
        peer: "Stream | None" = None,
    ) -> None:
        """`peer` is the output side, if this is the capture side of memory-to-memory."""
        self.node, self._on_switch = node, on_switch
        self.type = type
        self.is_output = "OUTPUT" in type.name
        self.is_mplane = "MPLANE" in type.name
        self.peer = peer
        if peer:
            peer.peer = self
        spec = node.spec
        self.holder: Owner | None = None
        """The handle that has taken an exclusive node."""
        self._in_vain = ""
        self.still = False
        self.extended_mode = 0
        self.fileio_buffers = spec.parm.buffers
        self.wished_interval = intervals.seconds(spec.start.rate) if spec.start.rate else None
        limits = spec.buffers
        least = max(limits.min, limits.min_queued + node.level.spare_buffers)
        most = min(limits.max, node.level.max_buffers)
        # Both queues of a memory-to-memory context are mapped through one descriptor.
        offset = MAX_QUEUE_MEMORY if peer else 0
        self.queue = Queue(
            self, node.system, self.is_output, least, most, limits.min_queued, offset
        )
        wish = Wish(spec.start.fourcc, spec.start.size, strides=(spec.start.bytesperline,))
        self.set_format(negotiate(self.side, wish))

    @property
    def formats(self) -> Formats:
        """What ENUM_FMT lists now."""
        spec, port = self.node.spec, self.node.port
        if self.still and spec.parm.high_quality:
            return spec.parm.high_quality.formats
        if self.is_output and spec.output_formats:
            return spec.output_formats
        return port.spec.formats if port and port.spec.formats else spec.formats

    @property
    def side(self) -> Side:
        source = self.peer.passed_on if self.peer and not self.is_output else None
        return Side(self.node, self.formats, self.is_output, source)

    @property
    def passed_on(self) -> Granted:
        """The format of its frames when they have been cropped."""
        if self.crop is None:
            return self.format
        return dataclasses.replace(self.format, size=Size(self.crop.width, self.crop.height))

    @property
    def follows_source(self) -> bool:
        """Whether timings or a standard give its rate."""
        feed = self.node.feed
        listed = intervals.declared(self.format.spec, self.format.size)
        return bool(feed and feed.has_source and not (listed or intervals.of_path(self.node)))

    def set_format(self, granted: Granted) -> None:
        self.format = granted
        self.crop = self.visible = None
        self.compose(self.node.compose)
        self.update_interval()
        if self.is_output and self.peer:
            self.peer.renegotiate()

    def compose(self, rect: Rect | None) -> None:
        """Put the picture there, as far as the frame allows. If it fills one, it fills the next."""
        inside = rect and _inside(rect, self.format.size)
        self.node.compose = None if inside == Rect(0, 0, *self.format.size) else inside

    def update_interval(self) -> None:
        offer = intervals.offered(self.node, self.format.spec, self.format.size)
        self.interval = intervals.choose(offer, self.wished_interval, self.node.spec.parm.rounding)

    def renegotiate(self, keep_size: bool = True) -> None:
        """Adapt the format to a new input, standard, timings, crop or mode."""
        now = self.format
        if not keep_size:
            self.node.compose = None
        spec = self.side.find_format(now.spec.fourcc) or self.formats[0]
        scales = spec.size_range and self.node.cropped_size
        size = now.size if keep_size or (now.spec.sizes and not scales) else None
        wish = Wish(now.spec.fourcc, size, now.field, sizeimage=now.room)
        self.set_format(negotiate(self.side, wish))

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

    def take(self, handle: Owner) -> None:
        """On an exclusive node, a call that may change the stream begins with this."""
        if self.node.spec.exclusive and self.holder is None:
            self.holder = handle
        self.check_holder(handle)

    def check_holder(self, handle: Owner) -> None:
        if self.node.spec.exclusive and self.holder is not handle:
            reason = "another handle has taken the device; it must call REQBUFS(0) or close"
            raise Refusal(
                errno.EBUSY, reason if self.holder else "call REQBUFS on this handle first"
            )

    def start_fileio(self, owner: Owner) -> None:
        if self.queue.slots:
            raise Refusal(errno.EBUSY, "buffers are allocated; free them with REQBUFS(0)")
        if self.format.field is Field.ALTERNATE:
            raise Refusal(errno.EINVAL, "a byte stream cannot tell ALTERNATE fields apart")
        if len(self.format.planes) > 1:
            raise Refusal(errno.EBUSY, "a byte stream needs a format with one memory plane")
        self.check_link()
        fileio.start(self.queue, owner, self.fileio_buffers, self.format.planes[0].sizeimage)

    def padding(self) -> int:
        return self.node.system.faults.padding(self.node.name)

    def check_link(self) -> None:
        if self.node.pipelines:
            self.node.pipelines.check(self.node.index)

    @property
    def link_end(self) -> LinkEnd | None:
        """Its format, as far as the other end of its link must agree."""
        granted = self.format
        if not granted.size.width:
            return None
        format = MbusFramefmt(*granted.size, field=granted.field, **granted.colour._asdict())
        checks_colour = Kept.CHECKED_COLOUR in self.node.spec.keeps
        return LinkEnd(format, granted.spec.fourcc, granted.spec.mbus_codes, checks_colour)

    def note(self, kind: str, **details: object) -> None:
        """The owner is part of a queue's name: memory-to-memory has queues for each handle."""
        owner = self.queue.owner
        self.node.note(kind, handle=owner.id if owner else 0, type=self.type, **details)

    def awaited(self, reason: str = "") -> None:
        """A wait in vain is noted once. The sides of a codec always wait for each other."""
        if self.node.system.observer and not self.peer:
            reason = reason or self.queue.hindrance()
            if reason and reason != self._in_vain:
                self.note(
                    "in-vain", reason=reason, empty=not (self.queue.queued or self.queue.done)
                )
            self._in_vain = reason

    def switched(self) -> None:
        self._in_vain = ""
        if not self.queue.streaming:
            self.note("stream-off")
        elif self.node.system.observer:
            self._note_start()
        if not (self.is_output and self.peer):
            self.node.system.faults.switched(self.node.name, self.queue.streaming)
        self.node.switched(self.queue.streaming)
        self._on_switch()

    def _note_start(self) -> None:
        node, queue, receiver = self.node, self.queue, self.node.source or self.node
        announces = EventType.SOURCE_CHANGE in event_types(receiver.spec)
        self.note(
            "stream-on",
            pixelformat=self.format.spec.fourcc,
            width=self.format.size.width,
            height=self.format.size.height,
            interval=self.interval,
            buffers=len(queue.slots),
            io=("write" if self.is_output else "read") if queue.fileio else queue.memory,
            queued=tuple(slot.index for slot in queue.queued),
            digital=bool(node.feed and node.feed.timings),
            source_change=announces and receiver.implements("SUBSCRIBE_EVENT"),
            **node.reception,
        )

    def completed(self, slot: Slot) -> None:
        self.node.system.changed.add(self.node.card)
        if self.node.system.observer:
            self._in_vain = ""
            self.note(
                "frame",
                index=slot.index,
                sequence=slot.sequence,
                timestamp=slot.timestamp,
                bytesused=sum(plane.bytesused for plane in slot.planes),
                damaged=slot.damaged,
            )
