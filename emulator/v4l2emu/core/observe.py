"""What the core tells whoever watches it: every call, and what happens between calls."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from v4l2kit import standards
from v4l2kit.abi import EventType, Struct

from ..picture.look import Defect

if TYPE_CHECKING:
    from .machine import Machine
    from .node import Node
    from .port import Port
    from .stream import Stream


@dataclass(frozen=True)
class CallRecord:
    """A call that has returned. Times are monotonic nanoseconds."""

    began: int
    time: int
    node: str
    handle: int
    call: str
    """An ioctl's name without VIDIOC_, or open, close, read, write, mmap or munmap."""
    request: Struct | Mapping[str, object] | None
    answer: Struct | Mapping[str, object] | None
    errno: int = 0
    reason: str = ""
    request_items: tuple[Struct, ...] = ()
    """The planes or controls that the request points to."""
    answer_items: tuple[Struct, ...] = ()
    blocking: bool = False


@dataclass(frozen=True)
class Note:
    """Something that the card did by itself, or that was done to it."""

    time: int
    node: str
    kind: str
    details: Mapping[str, object]


class Observer(Protocol):
    def __call__(self, entry: CallRecord | Note, /) -> None: ...


def reception(port: "Port | None") -> dict[str, object]:
    """What the cable of an input carries, beside what the input is set to."""
    if port is None:
        return {}
    facts: dict[str, object] = {"input": port.index, "signal": port.signal.name}
    if port.has_source:
        facts["setting"] = port.timings.name if port.timings else standards.name_of(port.std)
    wrong = port.defect in (Defect.WRONG_LINES, Defect.WRONG_COLOUR)
    return facts | {"reception": "mismatch" if wrong else port.reception.value}


def _feed(node: "Node") -> dict[str, object]:
    return {} if node.spec.transmits else reception(node.feed)


def watch(machine: "Machine", observer: Observer) -> None:
    """Attach an observer, and tell it what there is."""
    machine.observer = observer
    for node in machine.nodes:
        node.note(
            "node",
            card=node.card.model.card,
            driver=node.driver,
            kernel=node.level.name,
            kind=node.spec.type.value,
            paced=machine.paced,
            **({"source": node.source.name} if node.source else {}),
            **_feed(node),
        )


def note_of_queue(stream: "Stream", kind: str, **details: object) -> None:
    """The owner is part of a queue's name: memory-to-memory has queues for each handle."""
    owner = stream.queue.owner
    stream.node.note(kind, handle=owner.id if owner else 0, type=stream.type, **details)


def note_stream_on(stream: "Stream") -> None:
    from .ioctls.events import event_types

    node, queue, granted = stream.node, stream.queue, stream.format
    if not node.machine.observer:
        return
    receiver = node.source or node
    announces = EventType.SOURCE_CHANGE in event_types(receiver)
    announces &= "SUBSCRIBE_EVENT" in receiver.rows.names
    note_of_queue(
        stream,
        "stream-on",
        pixelformat=granted.spec.fourcc,
        width=granted.size.width,
        height=granted.size.height,
        interval=stream.interval,
        buffers=len(queue.slots),
        io=("write" if stream.is_output else "read") if queue.fileio else queue.memory,
        queued=tuple(slot.index for slot in queue.queued),
        digital=bool(node.feed and node.feed.timings),
        source_change=announces,
        **_feed(node),
    )
