"""The calls on a handle that are not ioctls: those that never wait, read and write."""

import errno
from collections.abc import Callable
from typing import TypeVar

from ...model.node import Io
from ..base.refusal import Refusal, WouldBlock
from ..buffers import fileio
from ..buffers.queue import Queue
from ..device.handle import Handle
from .call import Call

_T = TypeVar("_T")


class _Immediate(Call[_T]):
    def __init__(self, handle: Handle, name: str, work: Callable[[], _T]) -> None:
        super().__init__(handle, name, blocking=False)
        self._work = work

    def _perform(self) -> _T:
        return self._work()


def immediately(handle: Handle, name: str, work: Callable[[], _T], **request: object) -> _T:
    """Carry out a call that never waits."""
    call = _Immediate(handle, name, work)
    call.request = request or None
    result = call.attempt()
    assert not isinstance(result, WouldBlock)
    return result


def _queue(call: Call[object], writing: bool) -> Queue:
    streams = [stream for stream in call.context.streams if stream.is_output == writing]
    if not streams or Io.READ_WRITE not in call.node.io:
        raise Refusal(errno.EINVAL, f"this node has no {call.name}(); see QUERYCAP")
    queue = streams[0].queue
    queue.check_owner(call.handle)
    if not queue.fileio:
        if call.node.level.failed_fileio_disowns:
            queue.owner = None
        streams[0].start_fileio(call.handle)
    return queue


class Read(Call[memoryview]):
    def __init__(self, handle: Handle, count: int, blocking: bool) -> None:
        super().__init__(handle, "read", blocking)
        self._count = count
        self.request = {"count": count}

    def _perform(self) -> memoryview | WouldBlock:
        data = fileio.read(_queue(self, writing=False), self, self._count)
        if not isinstance(data, WouldBlock):
            self.answer = {"count": len(data)}
        return data


class Write(Call[int]):
    def __init__(
        self, handle: Handle, data: bytes | memoryview, blocking: bool, whole: bool = True
    ) -> None:
        super().__init__(handle, "write", blocking)
        self._data = data
        self._is_frame = whole and handle.node.relay is not None
        self.request = {"count": len(data)}

    def _perform(self) -> int | WouldBlock:
        count = fileio.write(_queue(self, writing=True), self, self._data, self._is_frame)
        if not isinstance(count, WouldBlock):
            self.answer = {"count": count}
        return count
