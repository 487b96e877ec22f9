"""The memory and descriptors of a program, reached by asking its shim."""

import errno
import os
import socket
from collections import deque
from typing import NamedTuple, TypeVar

from ...core.base.caller import Caller, NotFetched
from ...core.base.refusal import Refusal
from ...core.base.storage import Storage
from ..run import locks
from . import wire

_ADDRESSES = 1 << 64
_T = TypeVar("_T")


class Question(NamedTuple):
    kind: int
    value: int = 0
    address: int = 0
    size: int = 0
    storage: Storage | None = None


_NO_QUESTION = Question(0)


class Store(NamedTuple):
    """Bytes on their way to the program: in `payload`, or else in the spool at `offset`."""

    address: int
    size: int
    payload: bytes = b""
    offset: int | None = None


class RemoteCaller(Caller):
    """Raises NotFetched for what it does not have. Then `ask`, `hear`, and attempt again."""

    def __init__(self, link: socket.socket) -> None:
        self.stores: deque[Store] = deque()
        self._link = link
        self._question = _NO_QUESTION
        self._answers: dict[Question, bytes | int | Storage | Refusal] = {}
        self._spool: int | None = None
        self._spooled = 0

    def forget(self) -> None:
        """The call is over."""
        self.stores.clear()
        self._answers.clear()
        self._question = _NO_QUESTION
        self._spooled = 0

    def close(self) -> None:
        self.forget()
        if self._spool is not None:
            os.close(self._spool)

    def read(self, address: int, size: int) -> bytes:
        if size == 0:
            return b""
        if not 0 < address <= _ADDRESSES - size:
            raise _fault(address)
        return self._answer(Question(wire.FETCH, 0, address, size), bytes)

    def write(self, address: int, data: bytes | memoryview) -> None:
        size = len(data) if isinstance(data, bytes) else data.nbytes
        if size == 0:
            return
        if not 0 < address <= _ADDRESSES - size:
            raise _fault(address)
        if size <= wire.MAX_PAYLOAD:
            self.stores.append(Store(address, size, bytes(data)))
            return
        if os.pwrite(self._spool_fd(), data, self._spooled) < size:
            raise Refusal(errno.ENOMEM, "no memory to carry the data to the program")
        self.stores.append(Store(address, size, offset=self._spooled))
        self._spooled += size

    def import_buffer(self, fd: int) -> Storage:
        return self._answer(Question(wire.LEND_FD, fd), Storage)

    def export_buffer(self, storage: Storage, flags: int) -> int:
        return self._answer(Question(wire.KEEP_FD, flags, storage=storage), int)

    def send(self, kind: int, value: int, store: Store) -> None:
        address, size, payload, offset = store
        spool = None if offset is None else self._spool
        wire.send(self._link, kind, value, address, size, payload, spool, offset or 0)

    def ask(self) -> None:
        kind, value, address, size, storage = self._question
        if storage is not None:
            assert storage.fd is not None
            fd = locks.reopen(storage.fd, value & os.O_ACCMODE)
            wire.send(self._link, kind, value & os.O_CLOEXEC, fd=fd)
            os.close(fd)
        else:
            spool = self._spool_fd() if size > wire.MAX_PAYLOAD else None
            wire.send(self._link, kind, value, address, size, fd=spool, offset=self._spooled)

    def hear(self, answer: wire.Message) -> None:
        try:
            self._answers[self._question] = self._understand(answer)
        except Refusal as refusal:
            self._answers[self._question] = refusal.with_traceback(None)

    def _understand(self, answer: wire.Message) -> bytes | int | Storage:
        kind, value, address, size, _ = self._question
        if kind == wire.LEND_FD:
            if answer.fd is None:
                raise Refusal(errno.EINVAL, f"descriptor {value} is not open")
            return _storage_behind(answer.fd)
        if answer.value == -errno.EFAULT:
            raise _fault(address)
        if answer.value < 0:
            raise Refusal(-answer.value, f"in the program: {os.strerror(-answer.value)}")
        if kind == wire.KEEP_FD:
            return answer.value
        if size > wire.MAX_PAYLOAD:
            return os.pread(self._spool_fd(), size, self._spooled)
        return answer.payload

    def _answer(self, question: Question, kind: type[_T]) -> _T:
        answer = self._answers.get(question)
        if isinstance(answer, kind):
            return answer
        if isinstance(answer, Refusal):
            raise Refusal(answer.errno, answer.reason)
        self._question = question
        raise NotFetched

    def _spool_fd(self) -> int:
        if self._spool is None:
            self._spool = os.memfd_create("v4l2emu-spool")
        return self._spool


def _fault(address: int) -> Refusal:
    return Refusal(errno.EFAULT, f"the program has no such memory at {address:#x}")


def _storage_behind(fd: int) -> Storage:
    # A device writes to a DMA buffer even if it was exported read-only.
    exported = os.readlink(f"/proc/self/fd/{fd}").startswith("/memfd:v4l2emu")
    return Storage.adopt(locks.reopen(fd, os.O_RDWR) if exported else os.dup(fd))
