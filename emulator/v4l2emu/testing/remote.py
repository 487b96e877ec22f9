"""An emulator in another process: that of `v4l2emu run` or `v4l2emu serve`."""

import contextlib
import json
import os
import socket
import tempfile
from fractions import Fraction
from typing import Any

from ..core.base.state import NodeState, OperatorError
from ..model.errors import ModelError
from ..serve.control.address import VARIABLE, peer_user, running
from .operator import Operator

_PATIENCE = 30


class RemoteEmulator(Operator):
    """What `connect` gives. It holds no connection between operations."""

    def __init__(self, address: str) -> None:
        self._address = address

    def _exchange(self, request: bytes) -> bytes:
        with socket.socket(socket.AF_UNIX) as connection:
            connection.settimeout(_PATIENCE)
            connection.connect(f"\0{self._address}")
            if os.geteuid() not in (0, owner := peer_user(connection.fileno())) and owner != 0:
                raise OperatorError("that emulator belongs to another user")
            # An emulator that refuses us answers without listening.
            with contextlib.suppress(BrokenPipeError):
                connection.sendall(request)
                connection.shutdown(socket.SHUT_WR)
            answer = b""
            with contextlib.suppress(ConnectionResetError):
                while more := connection.recv(65536):
                    answer += more
            return answer

    def _operate(self, operation: str, **arguments: object) -> Any:
        try:
            answer = json.loads(self._exchange(json.dumps([operation, arguments]).encode()))
        except TimeoutError:
            raise OperatorError(f"the emulator gave no answer in {_PATIENCE} s") from None
        except (OSError, json.JSONDecodeError):
            raise OperatorError("the emulator has ended") from None
        if "refused" in answer:
            raise OperatorError(answer["refused"])
        if "bad_file" in answer:
            raise ModelError(answer["bad_file"])
        result = answer["result"]
        return [*map(_state, result)] if isinstance(result, list) else result and _state(result)

    def _show(self, node: str | None, picture: object) -> None:
        from ..picture import asked, given

        with tempfile.TemporaryDirectory(prefix="v4l2emu-") as folder:
            path = os.path.join(folder, "picture")
            if not callable(picture):
                given.as_image(picture).save(path, "TIFF")
                self._operate("set_picture", node=node, path=path)
                return
            with socket.socket(socket.AF_UNIX) as listener, asked.address(path) as address:
                listener.bind(address)
                listener.listen()
                self._operate("ask_for_pictures", node=node, path=path)
                asked.answer(listener.accept()[0], given.Computed(picture))


def _state(plain: dict[str, Any]) -> NodeState:
    for key, kind in (("size", tuple), ("faults", tuple), ("frame_rate", Fraction)):
        if plain[key] is not None:
            plain[key] = kind(plain[key])
    return NodeState(**plain)


def connect(pid: int | None = None) -> Operator:
    """The running emulator with this process id; ValueError if there is none.

    Default: the one that this program runs under, or else the user's only one.
    """
    if pid is None and (inherited := os.environ.get(VARIABLE)):
        return RemoteEmulator(inherited)
    found = running()
    chosen = [address for address, owner in found.items() if pid in (None, owner)]
    if len(chosen) == 1:
        return RemoteEmulator(chosen[0])
    if not found:
        raise OperatorError("no emulator is running; start one with `v4l2emu run` or `serve`")
    problem = "several emulators are running" if chosen else f"process {pid} is no emulator"
    raise OperatorError(
        f"{problem}; choose by process id: {', '.join(map(str, sorted(found.values())))}"
    )
