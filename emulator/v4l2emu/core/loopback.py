"""A cable from an output to an input."""

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from v4l2kit._pixels.table import FrameLayout

from ..model.signal import Reception, Signal

if TYPE_CHECKING:
    from ..picture.drawing import Still
    from .node import Node
    from .port import Port


class Loopback:
    """The input gets the output's timings or standard, and the last frame that was sent."""

    cycle = None

    def __init__(self, sender: "Node", receiver: "Node", input: int) -> None:
        self._sender, self._receiver, self._input = sender, receiver, input
        self._frame: Still | None = None
        sender.sinks.append(self._keep)
        sender.loops.append(self)
        receiver.loops.append(self)
        self.update()

    def ends_at(self, node: "Node", port: "Port | None") -> bool:
        return node is self._receiver and port is not None and port.index == self._input

    def update(self) -> None:
        """Put on the cable what the output is set to."""
        port, output = self._receiver.ports[self._input], self._sender.port
        signal = Signal(Reception.NO_CABLE.value, Reception.NO_CABLE)
        if output and self._sender.present:
            if not port.has_source:
                signal = Signal(Reception.LOCKED.value)
            elif (bool(port.timings), bool(port.std)) == (bool(output.timings), bool(output.std)):
                signal = output.sent
        self._receiver.set_signal(port, signal)

    def _keep(self, planes: Sequence[memoryview], layout: FrameLayout) -> None:
        self._frame = [memoryview(bytes(plane)) for plane in planes], layout

    def frame(self, number: int, period: Fraction, layout: FrameLayout) -> "Still | None":
        return self._frame
