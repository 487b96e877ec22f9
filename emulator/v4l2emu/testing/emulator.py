"""Emulated cards in this process."""

import contextlib
import os
import weakref
from collections.abc import Mapping, Sequence
from typing import Any, Self

from v4l2kit import Device

from ..core.machine.assembly import assemble
from ..core.machine.machine import Machine
from ..model.card import Model
from ..serve.inprocess.clock import RealClock, VirtualClock
from ..serve.inprocess.host import Host
from ..serve.inprocess.transport import InProcessTransport
from ..trace.advice import Advice
from ..trace.calls import TracedCall
from ..trace.file import TraceFile
from ..trace.tracer import Keeper, Tracer
from .operator import Operator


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
        # With Any in the place of None, `emulator.clock.advance(1)` needs no assertion.
        self.clock: VirtualClock | Any = clock
        """The virtual clock that was given, or None."""
        time = clock or RealClock()
        self._observer: Keeper | Tracer | None = None
        with contextlib.ExitStack() as stack:

            def make(loaded: Sequence[Model]) -> Machine:
                machine = Machine(loaded, now=time.now_ns(), kernel=kernel, paced=paced)
                if trace is True:
                    self._observer = Keeper()
                elif trace:
                    file = stack.enter_context(contextlib.closing(TraceFile(trace)))
                    self._observer = Tracer(file.add)
                if self._observer:
                    machine.watch(self._observer)
                return machine

            machine = assemble(make, models, [] if scenario is None else [scenario], seed)
            self._resources = stack.pop_all()
        self._host = Host(machine, time)
        self._devices: weakref.WeakSet[Device] = weakref.WeakSet()
        self._closed = False

    def _operate(self, operation: str, **arguments: object) -> Any:
        with self._host.operation() as machine:
            return getattr(machine, operation)(**arguments)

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
        if not isinstance(self._observer, Keeper):
            raise ValueError("calls are kept only by an Emulator that is made with trace=True")
        with self._host.operation():
            return self._observer.calls()

    @property
    def advice(self) -> tuple[Advice, ...]:
        """The mistakes that all the calls so far show. A correct program has none."""
        if self._observer is None:
            raise ValueError("advice is given only by an Emulator that is made with a trace")
        with self._host.operation():
            return self._observer.advice()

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
