"""Emulated cards in this process."""

import collections
import contextlib
import os
import weakref
from collections.abc import Mapping, Sequence
from typing import Any, Self

from v4l2kit import Device

from ._clock import RealClock, VirtualClock
from ._operator import Operator
from .core.machine import Machine
from .core.observe import CallRecord, Note
from .field.assembly import assemble
from .model.card import Model
from .serve.control.operations import OPERATIONS
from .serve.host import Host
from .serve.inprocess import InProcessTransport
from .trace import TraceFile
from .trace.calls import TracedCall, traced_calls
from .trace.plain import plain_entry

_MOST_KEPT = 100_000


class Emulator(Operator):
    """One or more cards, each from a bundled name, the path of a model, or a model as a dict.

    It starts no thread and needs no device node. Any thread may use it.
    """

    def __init__(
        self,
        *models: str | os.PathLike[str] | Mapping[str, object],
        kernel: str | None = None,
        paced: bool = True,
        clock: VirtualClock | None = None,
        trace: str | os.PathLike[str] | bool | None = None,
        scenario: str | os.PathLike[str] | Mapping[str, object] | None = None,
        seed: int | None = None,
    ) -> None:
        """`kernel` overrides the models' level, and `seed` that of the scenario.

        `trace` is a file for every call, as JSON lines, or True to keep them in `self.trace`.
        """
        if not models:
            raise TypeError("an Emulator needs a model, such as 'hdmi-capture'")
        self.clock = clock
        time = clock or RealClock()
        self._kept: collections.deque[CallRecord | Note] | None = None
        with contextlib.ExitStack() as stack:

            def make(loaded: Sequence[Model]) -> Machine:
                machine = Machine(loaded, now=time.now_ns(), kernel=kernel, paced=paced)
                if trace is True:
                    self._kept = collections.deque(maxlen=_MOST_KEPT)
                    machine.observer = self._kept.append
                elif trace:
                    machine.observer = stack.enter_context(contextlib.closing(TraceFile(trace)))
                return machine

            machine = assemble(make, models, [] if scenario is None else [scenario], seed)
            self._resources = stack.pop_all()
        self._host = Host(machine, time)
        self._devices: weakref.WeakSet[Device] = weakref.WeakSet()
        self._closed = False

    def _operate(self, operation: str, **arguments: object) -> Any:
        with self._host.operation() as machine:
            return OPERATIONS[operation](machine, **arguments)

    def open(self, node: str | None = None) -> Device:
        """A new file handle. All handles of a node share its card, as they do on a real one."""
        if self._closed:
            raise ValueError("the emulator is closed")
        device = Device(InProcessTransport(self._host, self.state(node).node))
        self._devices.add(device)
        return device

    def loop(self, output: str, receiver: str, *, input: int | None = None) -> None:
        """Plug the node `output` into an input of the node `receiver`, by default its current."""
        with self._host.operation() as machine:
            machine.loop(output, receiver, input)

    @property
    def trace(self) -> tuple[TracedCall, ...]:
        """The calls so far, as far as they are among the last 100,000 entries of the trace."""
        if self._kept is None:
            raise ValueError("calls are kept only by an Emulator that is made with trace=True")
        with self._host.operation():
            return traced_calls(map(plain_entry, tuple(self._kept)))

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
