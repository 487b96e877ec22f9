"""The state of nodes, as rules read it."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction

from v4l2kit import standards
from v4l2kit.abi import FmtFlag

from ...model.state import TOTAL, StateName
from ..device import intervals
from ..device.context import Context
from ..device.node import Node
from ..device.stream import Stream

_COMPRESSED_BITS = 2


def _rate(stream: Stream) -> Fraction | None:
    interval = intervals.seconds(stream.interval)
    return 1 / interval if interval and stream.node.spec.type.is_video else None


def _pixel_rate(stream: Stream) -> int:
    return int(stream.format.size.width * stream.format.size.height * (_rate(stream) or 0))


def _sizeimage(stream: Stream) -> int:
    return sum(plane.sizeimage for plane in stream.format.planes)


def _bandwidth(stream: Stream) -> int:
    if FmtFlag.COMPRESSED in stream.format.spec.all_flags:
        return _pixel_rate(stream) * _COMPRESSED_BITS // 8
    return int(_sizeimage(stream) * (_rate(stream) or 0))


def _signal(node: Node) -> str | None:
    if not (node.feed and not node.spec.transmits):
        return None
    signal = node.feed.signal
    return standards.name_of(signal.std) if signal.std else signal.name


_OF_STREAM: dict[str, Callable[[Stream], object]] = {
    "fourcc": lambda stream: stream.format.spec.fourcc,
    "output_fourcc": lambda stream: stream.peer and stream.peer.format.spec.fourcc,
    "size": lambda stream: stream.format.size,
    "width": lambda stream: stream.format.size.width,
    "height": lambda stream: stream.format.size.height,
    "bytesperline": lambda stream: stream.format.planes[0].bytesperline,
    "sizeimage": _sizeimage,
    "rate": _rate,
    "interval": lambda stream: intervals.seconds(stream.interval),
    "pixel_rate": _pixel_rate,
    "bandwidth": _bandwidth,
    "streaming": lambda stream: stream.queue.streaming,
    "buffers": lambda stream: len(stream.queue.slots),
}
_OF_NODE: dict[str, Callable[[Node], object]] = {
    "input": lambda node: node.feed and node.feed.index,
    "setting": lambda node: node.feed and node.feed.setting,
    "signal": _signal,
    "handles": lambda node: len(node.handles),
}


def _contexts(node: Node) -> list[Context]:
    """Those of a codec's handles, or else the one that they share."""
    return [*dict.fromkeys(handle.context for handle in node.handles)] or [node.context]


def _streams(context: Context) -> bool:
    return any(stream.queue.streaming for stream in context.streams[:1])


def _value(node: Node, context: Context, name: StateName) -> object:
    if name.control:
        control = context.controls.by_id.get(name.control)
        return control.value if control and isinstance(control.value, int) else None
    if name.name in _OF_NODE:
        return _OF_NODE[name.name](node)
    if context.streams:
        return _OF_STREAM[name.name](context.streams[0])
    return any(fed.is_streaming for fed in node.fed_nodes) if name.name == "streaming" else None


class Reading:
    """For one rule on one of its nodes."""

    def __init__(self, node: Node, group: Sequence[Node], named: Mapping[int | str, Node]) -> None:
        """`group` are all nodes of the rule, and `named` those whose state it asks for."""
        self._node, self._group, self._named = node, group, named

    def __call__(self, name: StateName, subject: object) -> object:
        """`subject` is a stream of the context that the call or the frame belongs to."""
        node = self._node if name.node in (None, TOTAL) else self._named[name.node or 0]
        contexts = _contexts(node)
        own = max(contexts, key=lambda context: (subject in context.streams, _streams(context)))
        if name.node != TOTAL:
            return _value(node, own, name)
        values = [
            _value(each, context, name)
            for each in self._group
            for context in _contexts(each)
            if context is own or _streams(context)
        ]
        return sum(value for value in values if isinstance(value, int | Fraction))
