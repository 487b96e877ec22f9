"""Emulated cards in this process."""

import contextlib
import os
import weakref
from collections.abc import Mapping
from typing import Self

from v4l2kit import Device

from ._clock import RealClock, VirtualClock
from .core.machine import Machine, NodeState
from .model.load import load_model, parse_model
from .serve.host import Host
from .serve.inprocess import InProcessTransport


class Emulator:
    """One or more cards, each from a bundled name, the path of a model, or a model as a dict.

    It starts no thread and needs no device node. Any thread may use it. Where a method takes a
    `node`, the default is "video0", or the first node if there is no video node.
    """

    def __init__(
        self,
        *models: str | os.PathLike[str] | Mapping[str, object],
        kernel: str | None = None,
        paced: bool = True,
        clock: VirtualClock | None = None,
        trace: str | os.PathLike[str] | None = None,
    ) -> None:
        """`kernel` overrides the models' level; `trace` is a file for every call, as JSON lines."""
        if not models:
            raise TypeError("an Emulator needs a model, such as 'hdmi-capture'")
        loaded = [parse_model(m) if isinstance(m, Mapping) else load_model(m) for m in models]
        time = clock or RealClock()
        with contextlib.ExitStack() as stack:
            observer = None
            if trace is not None:
                from .trace import TraceFile

                observer = stack.enter_context(contextlib.closing(TraceFile(trace)))
            machine = Machine(
                loaded, now=time.now_ns(), kernel=kernel, paced=paced, observer=observer
            )
            self._resources = stack.pop_all()
        self._host = Host(machine, time)
        self._devices: weakref.WeakSet[Device] = weakref.WeakSet()
        self._closed = False
        names = [node.name for node in machine.nodes]
        self._first = "video0" if "video0" in names else names[0]

    @property
    def nodes(self) -> tuple[str, ...]:
        """The names of the nodes that are plugged in, such as "video0"."""
        with self._host.operation() as machine:
            return tuple(node.name for node in machine.nodes if node.present)

    def open(self, node: str | None = None) -> Device:
        """A new file handle. All handles of a node share its card, as they do on a real one."""
        if self._closed:
            raise ValueError("the emulator is closed")
        device = Device(InProcessTransport(self._host, node or self._first))
        self._devices.add(device)
        return device

    def set_signal(self, signal: str, *, node: str | None = None, input: int | None = None) -> None:
        """Change what arrives at an input, by default the current one.

        A signal is timings ("1280x720p50"), a standard ("PAL"), "no-cable", "no-lock" or
        "out-of-range".
        """
        with self._host.operation() as machine:
            machine.set_signal(node or self._first, signal, input)

    def unplug(self, node: str | None = None) -> None:
        """Pull out the card that has this node. Its open handles fail from then on."""
        with self._host.operation() as machine:
            machine.unplug(node or self._first)

    def replug(self, node: str | None = None) -> None:
        """Plug the card in again. It has to be opened anew."""
        with self._host.operation() as machine:
            machine.replug(node or self._first)

    def state(self, node: str | None = None) -> NodeState:
        """A snapshot of what the node receives, what it is set to, and what it is doing."""
        with self._host.operation() as machine:
            return machine.state(node or self._first)

    def close(self) -> None:
        """Close every device that was opened here, and finish the trace."""
        self._closed = True
        with self._resources as stack:
            for device in self._devices:
                stack.callback(device.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
