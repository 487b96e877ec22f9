"""A cable from an output to an input."""

from collections.abc import Sequence
from fractions import Fraction

from v4l2kit.pixels import FrameLayout

from ...model.signal import Reception, Signal
from ...picture.drawing import Still, load_painters
from ..device.node import Node


class Loopback:
    """The input gets the output's timings or standard, and the last frame that was sent."""

    cycle = None

    def __init__(self, sender: Node, receiver: Node, input: int) -> None:
        self._sender, self._receiver, self._input = sender, receiver, input
        self._frame: Still | None = None
        # Now, and for any format: at the receiver's REQBUFS it would hold up a sender that streams.
        load_painters("MJPG")
        sender.sinks.append(self._keep)
        sender.cable_updates.append(self.update)
        receiver.cable_updates.append(self.update)
        receiver.cables[input] = self
        self.update()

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
        """A buffer goes back to the program and is copied. What is in `bytes` stays as it is."""
        kept = [p if isinstance(p.obj, bytes) else memoryview(bytes(p)) for p in planes]
        self._frame = kept, layout

    def frame(self, number: int, period: Fraction, layout: FrameLayout) -> Still | None:
        return self._frame
