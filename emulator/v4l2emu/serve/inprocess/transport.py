"""The SDK's transport straight into the core. It makes no call that only Linux has."""

import errno
import io
import weakref
from collections.abc import Callable
from typing import TypeVar

from v4l2kit.transport import POLLERR, POLLHUP, POLLPRI, Transport, counted, failure, ioctl_failure

from ...core.base.caller import IOC_WRITE
from ...core.base.refusal import WOULD_BLOCK, Refusal
from ...core.base.timeline import SECOND
from ...core.device.mapping import MAP_SHARED, PROT_READ, PROT_WRITE
from ...core.ioctls.call import Call
from ...core.ioctls.file import File
from .host import Host
from .own_memory import OwnMemory

T = TypeVar("T")
R = TypeVar("R")

_CALLER = OwnMemory()


class InProcessTransport(Transport):
    def __init__(self, host: Host, node: str) -> None:
        self.name = f"emu:{node}"
        self._host = host
        self._node = node
        with host.operation() as machine:
            try:
                self._handle = machine.open(machine.node(node))
            except Refusal as refusal:
                raise failure(refusal.errno, self.name, "open", refusal.reason) from None
        self._closer = weakref.finalize(self, host.later, self._handle.close)

    def reopen(self) -> "InProcessTransport":
        return InProcessTransport(self._host, self._node)

    def neighbours(self) -> dict[str, tuple[int, int]]:
        with self._host.operation() as machine:
            nodes = machine.by_name().items()
            return {f"emu:{name}": (node.major, node.minor) for name, node in nodes if node.present}

    def open_neighbour(self, name: str) -> "InProcessTransport":
        return InProcessTransport(self._host, name.removeprefix("emu:"))

    def _open_handle(self) -> File:
        if not self._closer.alive:
            raise ValueError(f"{self.name} is closed")
        return self._handle

    def _finish(self, begin: Callable[[File], Call[T]], take: Callable[[T], R]) -> R:
        """Make a call. Though the handle does not block, an injected delay can make it wait."""
        with self._host.operation():
            call = begin(self._open_handle())
            if (result := call.attempt()) is not WOULD_BLOCK:
                return take(result)

        def attempt() -> list[R]:
            result = call.attempt()
            return [] if result is WOULD_BLOCK else [take(result)]

        try:
            return self._host.wait(attempt, None)[0]
        except Refusal:
            raise
        except BaseException:
            with self._host.operation():
                call.interrupt()
            raise
        finally:
            self._host.time_passed()

    def ioctl(self, request: int, argument: bytes) -> bytes:
        data = argument if request & IOC_WRITE else b""
        try:
            answer = self._finish(lambda h: h.ioctl(request, data, _CALLER, blocking=False), bytes)
        except Refusal as refusal:
            left = refusal.answer.pack() if refusal.answer else argument
            raise ioctl_failure(refusal.errno, self.name, request, left, refusal.reason) from None
        return answer or argument

    def mmap(self, offset: int, length: int, writable: bool) -> memoryview:
        protection = PROT_READ | (PROT_WRITE if writable else 0)
        with self._host.operation():
            try:
                mapping = self._open_handle().mmap(offset, length, protection, MAP_SHARED)
            except Refusal as refusal:
                code = refusal.errno
                # As in the kernel, a sub-device has the errno of an unplug for "cannot be mapped".
                if code == errno.ENODEV and self._handle.node.is_subdev:
                    code = code if self._poll(POLLPRI) & POLLHUP else errno.ENOTTY
                raise failure(code, self.name, "mmap", refusal.reason) from None
        view = mapping.storage.view[:length]
        view = view if writable else view.toreadonly()
        weakref.finalize(view, self._host.later, mapping.release)
        return counted(view)

    def readinto(self, memory: bytearray) -> int:
        def take(data: bytes | memoryview) -> int:
            memoryview(memory)[: len(data)] = data
            return len(data)

        try:
            return self._finish(lambda handle: handle.read(len(memory), blocking=False), take)
        except Refusal as refusal:
            raise failure(refusal.errno, self.name, "read", refusal.reason) from None

    def write(self, data: memoryview) -> int:
        try:
            return self._finish(lambda handle: handle.write(data, blocking=False), int)
        except Refusal as refusal:
            raise failure(refusal.errno, self.name, "write", refusal.reason) from None

    def _poll(self, events: int) -> int:
        handle = self._open_handle()
        return events and handle.poll(events) & (events | POLLERR | POLLHUP)

    def wait(self, events: int, timeout: float | None) -> int:
        return self._host.wait(lambda: self._poll(events), timeout)

    async def wait_async(self, events: int, timeout: float | None) -> int:
        return await self._host.wait_async(lambda: self._poll(events), timeout)

    def now(self) -> float:
        return self._host.now() / SECOND

    def fileno(self) -> int:
        raise io.UnsupportedOperation(f"{self.name} is in this process and has no descriptor")

    def close(self) -> None:
        with self._host.operation():
            if self._closer.detach():
                self._handle.close()
