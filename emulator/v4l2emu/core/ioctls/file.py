"""A handle with its system calls, as the kernel's file_operations: what the ways in call."""

from typing import Self

from ..base.caller import Caller
from ..device.handle import Handle
from ..device.mapping import Mapping, map_plane
from ..device.node import Node
from .call import Call
from .dispatch import Dispatch, Rows
from .file_calls import Read, Write, immediately


class File(Handle):
    def __init__(self, node: Node, rows: Rows) -> None:
        super().__init__(node)
        self.rows = rows

    def open(self) -> Self:
        immediately(self, "open", self._connect)
        return self

    def ioctl(self, request: int, data: bytes, caller: Caller, *, blocking: bool) -> Call[bytes]:
        """`data` is the argument, if the request has one to pass in. So is the result."""
        return Dispatch(self, self.rows, request & 0xFFFFFFFF, data, caller, blocking)

    def read(self, count: int, *, blocking: bool) -> Call[memoryview]:
        """The result is valid until the next operation on the machine."""
        return Read(self, count, blocking)

    def write(self, data: bytes | memoryview, *, blocking: bool, whole: bool = True) -> Call[int]:
        """Without `whole`, more of the same write() may follow."""
        return Write(self, data, blocking, whole)

    def mmap(self, offset: int, length: int, prot: int, flags: int) -> Mapping:
        def work() -> Mapping:
            return map_plane(self, offset, length, prot, flags)

        return immediately(self, "mmap", work, offset=offset, length=length)
