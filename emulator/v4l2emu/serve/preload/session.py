"""One `run`: serve a machine for as long as a command runs."""

import functools
import signal
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path

import trio

from ...core.machine.machine import Machine
from ..control.address import VARIABLE
from ..control.server import serving
from ..loop import Loop
from . import command
from .errors import RunError
from .runtime import open_runtime
from .server import Server


async def serve_command(
    machine: Machine,
    program: str,
    arguments: Sequence[str],
    mask: set[int | signal.Signals],
    allow_other: bool,
    control_tree: Path | None,
    companion: Callable[[Loop], Awaitable[object]] | None,
) -> int:
    """Returns the command's exit status, or minus its signal. Needs `command.signals_held`."""
    with open_runtime(machine, allow_other) as runtime:
        loop = Loop(machine)
        server = Server(loop, runtime)
        async with serving(loop, control_tree) as address:
            environment = runtime.environment(command.inherited_environment()) | {VARIABLE: address}
            run = functools.partial(command.run, program, arguments, environment, mask)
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
