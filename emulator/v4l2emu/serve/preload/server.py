"""Accepts the sockets that programs hold as device descriptors, their channels and monitors."""

import contextlib
import errno
import itertools
import logging
import os
import select
import signal
import socket
from collections.abc import Iterator, Mapping, Sequence

import trio

from ...core.base.refusal import Refusal
from ...core.device.system import PLUGS
from ..loop import Loop
from ..run.command import IGNORED_BY_PYTHON
from ..run.files import OpenFile
from ..run.loans import Loans
from ..run.switchboard import Switchboard
from ..run.watches import Watches
from . import wire
from .channel import Channel
from .monitors import Monitors
from .runtime import ShimRuntime, open_runtime

_log = logging.getLogger("v4l2emu")
_EXHAUSTED = "refused a call: the emulator has too many open files; raise `ulimit -Hn`"


@contextlib.contextmanager
def open_server(loop: Loop, allow_other: bool) -> Iterator["Server"]:
    with open_runtime(loop.machine, allow_other) as runtime:
        yield Server(loop, runtime)


class Server:
    """Listens from the start; answers while `run` runs."""

    def __init__(self, loop: Loop, runtime: ShimRuntime) -> None:
        self.loop = loop
        self._runtime = runtime
        self.number = runtime.number
        self.switchboard = Switchboard()
        self.loans = Loans(loop, self.switchboard)
        self.watches = Watches(loop)
        self.monitors = Monitors(self.switchboard)
        self.files: dict[int, OpenFile] = {}
        self.channels: set[Channel] = set()
        self.anchors: set[Anchor] = set()
        self._handles = itertools.count(1)
        self._spare = os.open(os.devnull, os.O_RDONLY)
        self._listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        self._listener.bind(os.fspath(runtime.device_socket))
        runtime.device_socket.chmod(0o666)  # The directory says who gets this far.
        self._listener.listen(socket.SOMAXCONN)
        self._listener.setblocking(False)
        self.switchboard.add(self._listener.fileno(), self._accept)
        runtime.grafts.first()  # Here, and not in the thread that starts the command.
        runtime.hotplug.announce = self.monitors.announce
        loop.add(runtime.hotplug.update, [PLUGS])

    def spawn(
        self,
        program: str,
        arguments: Sequence[str],
        environment: Mapping[str, str],
        mask: set[int | signal.Signals],
    ) -> int:
        preloading = self._runtime.environment(environment)
        return os.posix_spawn(
            program, list(arguments), preloading, setsigmask=mask, setsigdef=IGNORED_BY_PYTHON
        )

    async def run(self) -> None:
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(self.loans.run)
                await self.switchboard.run()
        finally:
            self._listener.close()
            # Hang up on everyone first, or closing one device would answer calls on another.
            for channel in tuple(self.channels):
                channel.close()
            for anchor in tuple(self.anchors):
                anchor.close()
            self.monitors.close()
            self.loans.close()
            self.switchboard.close()
            os.close(self._spare)

    def _accept(self, _events: int) -> None:
        try:
            link, _ = self._listener.accept()
        except OSError as error:
            if error.errno in (errno.EMFILE, errno.ENFILE):
                self._turn_away()
            return
        self.anchors.add(Anchor(self, link, next(self._handles)))

    def _turn_away(self) -> None:
        """Even refusing a program takes a descriptor; one is kept for that."""
        os.close(self._spare)
        with self._listener.accept()[0] as link:
            wire.send(link, wire.RESULT, -errno.ENFILE)
            # Closing with the request unread would reset the connection and lose the result.
            link.shutdown(socket.SHUT_RD)
            if (request := wire.receive(link)) and request.fd is not None:
                os.close(request.fd)
        self._spare = os.open(os.devnull, os.O_RDONLY)
        _log.warning(_EXHAUSTED)


class Anchor:
    """The other end of a device descriptor. It hangs up when the last copy of that is closed."""

    def __init__(self, server: Server, link: socket.socket, handle: int) -> None:
        self._server = server
        self._link = link
        self._handle = handle
        self._warned = False
        self._relayed: int | None = None
        server.switchboard.add(link.fileno(), self._on_ready, first=True)

    def close(self) -> None:
        server = self._server
        server.switchboard.remove(self._link.fileno())
        server.anchors.discard(self)
        self._link.close()
        if self._relayed is not None:
            os.close(self._relayed)
        if file := server.files.pop(self._handle, None):
            with server.loop:
                server.watches.remove_all(file)
                file.let_go()

    def _on_ready(self, events: int) -> None:
        message = None if events & select.EPOLLHUP else wire.receive(self._link)
        if events & select.EPOLLHUP:
            self.close()
        elif message and message.kind == wire.OPEN and self._handle not in self._server.files:
            self._open(message)
        elif message and message.kind == wire.RELAY and self._relayed is None:
            self._relayed = message.fd
        elif message and message.kind == wire.MONITOR:
            self._monitor(message)
        elif message and message.kind == wire.ACCESS:
            self._access(message)
        elif message and message.fd is not None:
            self._server.channels.add(Channel(self._server, socket.socket(fileno=message.fd)))
        elif message and message.kind == wire.ATTACH:
            _log.warning(_EXHAUSTED)
        elif not self._warned:
            self._warned = True
            _log.warning("a program wrote to a device past the shim; the data was lost")

    def _monitor(self, request: wire.Message) -> None:
        if request.fd is None:
            _log.warning(_EXHAUSTED)
        else:
            self._server.monitors.add(request.fd, request.value, self._relayed)
            self._relayed = None
        wire.send(self._link, wire.RESULT, -errno.ENFILE if request.fd is None else 0)

    def _access(self, request: wire.Message) -> None:
        with self._server.loop as machine:
            node = machine.by_name().get(os.path.basename(request.payload.decode()))
            refusal = machine.access(node) if node else None
        wire.send(self._link, wire.RESULT, refusal.errno if refusal else 0)

    def _open(self, request: wire.Message) -> None:
        server, access = self._server, request.value & os.O_ACCMODE
        try:
            with server.loop as machine:
                node = machine.by_name().get(os.path.basename(request.payload.decode()))
                if node is None:
                    raise Refusal(errno.ENODEV, "the node has taken another number meanwhile")
                server.files[self._handle] = OpenFile(machine.open(node), access, request.fd)
        except Refusal as refusal:
            if request.fd is not None:
                os.close(request.fd)
            wire.send(self._link, wire.RESULT, -refusal.errno)
            return
        identity = wire.IDENTITY.pack(
            *(wire.IDENTITY_MAGIC, self._handle, server.number),
            *(access, node.major, node.minor, request.payload),
        )
        wire.send(self._link, wire.RESULT, 0, request.address, len(identity), identity)
