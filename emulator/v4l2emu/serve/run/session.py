"""One `run`: serve a machine for as long as a command runs."""

import functools
import signal
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

import trio

from ...core.machine.machine import Machine
from ..control.address import VARIABLE
from ..control.server import serving
from ..loop import Loop
from . import command
from .errors import RunError

# Without this, libudev passes over devices whose files are not on a real sysfs.
_DEFAULTS = {"SYSTEMD_DEVICE_VERIFY_SYSFS": "0"}


class Server(Protocol):
    """A way in, for one command."""

    def spawn(
        self,
        program: str,
        arguments: Sequence[str],
        environment: Mapping[str, str],
        mask: set[int | signal.Signals],
    ) -> int:
        """Start a program so that it sees the cards: a `command.Spawn`. Called in a thread."""

    async def run(self) -> None:
        """Answer it until cancelled."""


Way = Callable[[Loop, bool], AbstractContextManager[Server]]
"""Is given the loop, and whether other users may open the nodes."""


async def serve_command(
    way: Way,
    machine: Machine,
    program: str,
    arguments: Sequence[str],
    mask: set[int | signal.Signals],
    allow_other: bool,
    control_tree: Path | None,
    companion: Callable[[Loop], Awaitable[object]] | None,
) -> int:
    """Returns the command's exit status, or minus its signal. Needs `command.signals_held`."""
    loop = Loop(machine)
    with way(loop, allow_other) as server:
        async with serving(loop, control_tree) as address:
            environment = _DEFAULTS | command.inherited_environment() | {VARIABLE: address}
            start = server.spawn, program, arguments, environment, mask
            run = functools.partial(command.run, *start)
            try:
                async with trio.open_nursery() as nursery:
                    nursery.start_soon(loop.keep_time)
                    nursery.start_soon(server.run)
                    if companion:
                        nursery.start_soon(companion, loop)
                    status = await trio.to_thread.run_sync(run, abandon_on_cancel=True)
                    nursery.cancel_scope.cancel()
            except BaseExceptionGroup as group:
                refused = group.subgroup(RunError)
                raise refused.exceptions[0] if refused else group from None
            return status
