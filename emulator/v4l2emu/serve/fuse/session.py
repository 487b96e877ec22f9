"""One `serve`: make the nodes, answer until told to stop, and leave nothing behind."""

import contextlib
import logging
import resource
import signal
from collections.abc import Awaitable, Callable
from pathlib import Path

import trio

from ...core.machine.machine import Machine
from ..control.server import serving
from ..loop import Loop
from .cuse import Devices
from .filesystem import Filesystem
from .mount import mounted

_Serve = Callable[[], Awaitable[None]]


async def serve_nodes(
    machine: Machine,
    folder: Path | None,
    allow_other: bool,
    control_tree: Path | None,
    on_ready: Callable[[], None],
) -> None:
    """Mount on `folder`, or without one make CUSE devices."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))  # Every buffer is a descriptor.
    endings = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        endings.append(signal.SIGHUP)
    loop = Loop(machine)
    with trio.open_signal_receiver(*endings) as signals, contextlib.ExitStack() as stack:
        serve = (
            _mount(stack, loop, folder, allow_other) if folder else _cuse(stack, loop, allow_other)
        )
        async with serving(loop, control_tree):
            on_ready()
            async with trio.open_nursery() as nursery:
                nursery.start_soon(loop.keep_time)
                nursery.start_soon(_serve_until_unmounted, serve, nursery.cancel_scope)
                await anext(signals)
                nursery.cancel_scope.cancel()


async def _serve_until_unmounted(serve: _Serve, session: trio.CancelScope) -> None:
    await serve()
    logging.getLogger("v4l2emu").warning("the folder was unmounted")
    session.cancel()


def _mount(stack: contextlib.ExitStack, loop: Loop, folder: Path, allow_other: bool) -> _Serve:
    channel = stack.enter_context(mounted(folder, allow_other))
    return stack.enter_context(contextlib.closing(Filesystem(loop, channel, allow_other))).serve


def _cuse(stack: contextlib.ExitStack, loop: Loop, allow_other: bool) -> _Serve:
    devices = stack.enter_context(contextlib.closing(Devices(loop, allow_other)))
    devices.create()
    return devices.serve
