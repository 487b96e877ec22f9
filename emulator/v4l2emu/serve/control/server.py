"""The control socket: one JSON request and one JSON answer for each connection."""

import contextlib
import dataclasses
import json
import logging
import os
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Any

import trio

from ...core.base.state import OperatorError
from ...core.machine.machine import Machine
from ...model.errors import ModelError
from ..loop import Loop
from .address import MAX_MESSAGE, new_address, peer_user

_PATIENCE = 10
_NAMES = (
    "states state set_signal set_picture ask_for_pictures add unplug replug inject clear_faults"
)
_OPERATIONS = {name: getattr(Machine, name) for name in _NAMES.split()}


@contextlib.asynccontextmanager
async def serving(loop: Loop, tree: Path | None = None) -> AsyncIterator[str]:
    """Take an operator's requests, and mount the control tree at `tree`. Gives the address.

    OperatorError if the tree cannot be mounted.
    """
    address = new_address()
    async with contextlib.AsyncExitStack() as stack:
        listening = stack.enter_context(trio.socket.socket(trio.socket.AF_UNIX))
        await listening.bind(f"\0{address}")
        listening.listen()
        answer_files = None
        if tree is not None:
            from .mounting import mounted

            answer_files = stack.enter_context(mounted(loop, tree))
        try:
            async with trio.open_nursery() as nursery:
                listeners = [trio.SocketListener(listening)]
                nursery.start_soon(trio.serve_listeners, lambda s: _answer(loop, s), listeners)
                if answer_files:
                    nursery.start_soon(answer_files)
                yield address
                nursery.cancel_scope.cancel()
        except BaseExceptionGroup as group:
            # The nursery is ours alone; the caller should see its own error as it raised it.
            raise group.exceptions[0] if len(group.exceptions) == 1 else group from None


async def _answer(loop: Loop, stream: trio.SocketStream) -> None:
    with trio.move_on_after(_PATIENCE), contextlib.suppress(trio.BrokenResourceError):
        if peer_user(stream.socket.fileno()) not in (0, os.geteuid()):
            await stream.send_all(b'{"refused": "this emulator belongs to another user"}')
            return
        request = bytearray()
        while len(request) <= MAX_MESSAGE and (more := await stream.receive_some()):
            request += more
        await stream.send_all(json.dumps(_carry_out(loop, request), default=_plain).encode())


def _carry_out(loop: Loop, request: bytearray) -> dict[str, Any]:
    try:
        name, arguments = json.loads(request)
        operation = _OPERATIONS[name]
    except (ValueError, TypeError, KeyError, RecursionError):
        return {"refused": "that is not a request which this version of v4l2emu knows"}
    try:
        with loop as machine:
            return {"result": operation(machine, **arguments)}
    except ModelError as error:
        return {"bad_file": str(error)}
    except OperatorError as error:
        return {"refused": str(error)}
    except Exception as error:
        logging.getLogger("v4l2emu").exception("a bug in the emulator failed %s", name)
        return {"refused": f"a bug in the emulator: {error!r}"}


def _plain(value: Any) -> object:
    return vars(value) if dataclasses.is_dataclass(value) else str(value)
