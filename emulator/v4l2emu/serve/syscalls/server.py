"""Takes the system calls that the filter stops, and gives each to its handler."""

import contextlib
import os
import select
import signal
import time
from collections.abc import Iterator, Mapping, Sequence

import trio

from ...core.base.refusal import WOULD_BLOCK
from ...core.device.system import PLUGS
from ..loop import Loop
from ..run import grafts
from ..run.loans import Loans
from ..run.runtime import Runtime
from ..run.switchboard import Switchboard
from ..run.watches import Watches
from . import filter, launch
from .devices import Devices
from .epoll import Epoll
from .lifeline import Lifeline
from .listener import Listener, Notice, new_ledger
from .numbers import NAMES
from .outcome import Opened, Wait
from .paths import Paths
from .polling import Polling
from .request import Request
from .view import View
from .waiting import Waiters, failure

# Calls come in bursts, and a turn of trio costs more than most. Both are in nanoseconds.
_LINGER, _LONGEST_BURST = 200_000, 1_000_000


@contextlib.contextmanager
def open_server(loop: Loop, allow_other: bool) -> Iterator["Server"]:
    with Runtime.open(loop.machine, allow_other) as runtime:
        yield Server(loop, runtime)


class Server:
    def __init__(self, loop: Loop, runtime: Runtime) -> None:
        self._loop, self._grafts = loop, runtime.grafts
        self._switchboard = Switchboard()
        self._loans = Loans(loop, self._switchboard)
        self._waiters = Waiters(loop)
        self._lifeline = Lifeline()
        self._view = View(runtime)
        self._listener: Listener | None = None
        self._started = trio.Event()
        watches = Watches(loop)
        self._devices = devices = Devices(loop, self._loans, watches)
        self._handlers = {
            **devices.handlers(self._settle, self._waiters),
            **Paths(self._view, devices, self._settle, runtime.allow_other).handlers(),
            **Polling(devices).handlers(),
            **Epoll(devices, watches, self._lifeline, self._settle).handlers(),
        }
        loop.add(runtime.hotplug.update, [PLUGS])

    def spawn(
        self,
        program: str,
        arguments: Sequence[str],
        environment: Mapping[str, str],
        mask: set[int | signal.Signals],
    ) -> int:
        if outer := environment.get(grafts.VARIABLE):
            environment = {**environment, grafts.VARIABLE: self._grafts.withheld_from(outer)}
        code = filter.program(self._handlers)
        pid, listener = launch.spawn(code, program, arguments, environment, mask)
        ledger = new_ledger()
        self._lifeline.start(listener, ledger)
        self._listener = Listener(listener, ledger)
        os.close(ledger)
        trio.from_thread.run_sync(self._started.set)
        return pid

    async def run(self) -> None:
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self._loans.run)
                nursery.start_soon(self._switchboard.run)
                nursery.start_soon(self._waiters.run)
                await self._started.wait()
                assert self._listener
                await self._listen(self._listener)
        finally:
            self._close()

    def _close(self) -> None:
        listener = self._listener
        self._lifeline.cut(needed=bool(listener and not listener.poll() & select.POLLHUP))
        with self._loop:
            self._waiters.abandon()
            self._devices.close_all()
        if listener:
            os.close(listener.fd)
        self._view.close()
        self._loans.close()
        self._switchboard.close()

    async def _listen(self, listener: Listener) -> None:
        events = 0
        while not events & select.POLLHUP:
            await trio.lowlevel.wait_readable(listener.fd)
            end, events = time.monotonic_ns() + _LONGEST_BURST, listener.poll()
            while events & select.POLLIN:
                if notice := listener.receive():
                    self._serve(listener, notice)
                events = listener.poll(_LINGER) if time.monotonic_ns() < end else 0

    def _settle(self) -> Loop:
        """A close does not wait for us, yet the next call of that program must find it done."""
        self._switchboard.dispatch()
        if self._loans.doubted or self._waiters:
            with self._loop:
                self._waiters.drop_ended()
                self._loans.release_ended()
        return self._loop

    def _serve(self, listener: Listener, notice: Notice) -> None:
        request = Request(listener, notice)
        try:
            outcome = self._handlers[NAMES[notice.number]](request)
            if isinstance(outcome, Opened):
                try:
                    listener.give(notice.id, *outcome, as_result=True)
                    return
                finally:
                    os.close(outcome.fd)
            if isinstance(outcome, Wait):
                with self._loop:
                    outcome = self._waiters.begin(request, outcome)
        except Exception as error:
            outcome = failure(error)
        # Only now that the loop has settled, so the program finds its epoll sets up to date.
        if outcome is not WOULD_BLOCK:
            listener.answer(notice.id, outcome)
