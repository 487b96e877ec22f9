"""What the kernel does around every ioctl: copying, clearing, and checking the priority."""

import errno
from collections.abc import Sequence
from typing import Any, TypeVar

from v4l2kit import abi
from v4l2kit.abi import Struct

from ...model.arguments import Argument
from ...model.node import NodeType
from ...model.unemulated import UNEMULATED_NAMES
from ..base.caller import IOC_READ, Caller
from ..base.refusal import Refusal, WouldBlock
from ..device.handle import Handle
from ..device.node import Node
from .call import IoctlCall
from .row import Pointer, Row, unpack_all
from .table import TABLES

_T = TypeVar("_T")

_KINDS = {NodeType.SUBDEV: "sub-device", NodeType.MEDIA: "media node"}


def ioctl_name(number: int) -> str:
    known = abi.IOCTLS.get(number)
    return known.name if known else f"{number:#010x}"


class Rows(dict[int, Row[Any]]):
    """The ioctls that one node has, by number."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._kind = _KINDS.get(node.spec.type, "video node")
        self._table = TABLES[self._kind]
        super().__init__((row.ioctl.number, row) for row in self._table if not self._lack(row))
        self.names = {row.ioctl.name for row in self.values()}

    def _lack(self, row: Row[Any]) -> str:
        name, node = row.ioctl.name, self._node
        if name in node.level.missing_ioctls:
            return f"Linux {node.level.name} does not have it yet"
        if name in node.spec.unsupported:
            return "this driver does not implement it"
        return "" if row.need.met(node.spec) else row.need.lack

    def pointer(self, number: int) -> Pointer | None:
        """Also of an ioctl that the node lacks, which a rule may answer."""
        row = self.get(number) or next((r for r in self._table if r.ioctl.number == number), None)
        return row.pointer if row else None

    def refusal(self, number: int) -> Refusal:
        """The answer to an ioctl that the node does not have."""
        known = next((row for row in self._table if row.ioctl.number == number), None)
        alike = [r.ioctl for r in self._table if r.ioctl.number & 0xFFFF == number & 0xFFFF]
        if known:
            reason = self._lack(known)
        elif number in UNEMULATED_NAMES:
            reason = f"{UNEMULATED_NAMES[number]} is not emulated"
        elif alike and number not in abi.IOCTLS:
            reason = (
                f"its size or direction is wrong for {alike[0].name}, which is "
                f"{alike[0].number:#010x}; the program's struct may be for another architecture"
            )
        else:
            reason = f"it is not an ioctl that this {self._kind} has"
        code: int = getattr(errno, self._node.card.model.unsupported_errno.value)
        return Refusal(code, reason)


class Dispatch(IoctlCall):
    def __init__(
        self, handle: Handle, rows: Rows, number: int, data: bytes, caller: Caller, blocking: bool
    ) -> None:
        super().__init__(handle, ioctl_name(number), blocking)
        self.caller = caller
        self._number, self._data = number, data
        self._rows, self._row = rows, rows.get(number)
        self._argument: Struct | None = None
        self._array_address = 0
        self._array_before = b""

    def _perform(self) -> bytes | WouldBlock:
        row = self._row
        if self.faults and (faked := self._faked()) is not None:
            return faked
        if row is None:
            self.request = self._peek()
            raise self._rows.refusal(self._number)
        argument = self._argument or self._copy_in(row)
        try:
            answer = row.handler(self, argument)
        except Refusal as refusal:
            if row.copies_back_on_error:
                refusal.answer = refusal.answer or argument
                self._copy_array_out()
            raise
        if isinstance(answer, WouldBlock):
            return answer
        return self._copy_out(row.ioctl, answer or argument)

    def _faked(self) -> bytes | None:
        """The answer, if a rule stands in for the driver. A private ioctl has no other."""
        ioctl = abi.IOCTLS.get(self._number)
        if not any(f.do.ignore or (f.do.answer and not ioctl) for f in self.faults):
            return None
        if ioctl is None:
            size = self._number >> 16 & 0x3FFF if self._number & IOC_READ else 0
            return bytes(self._changed("answer", self._data[:size].ljust(size, b"\0")))
        self.request = self._peek()
        if self.request and any(fault.do.answer for fault in self.faults):
            self._copy_array_in(self.request)
        return self._copy_out(ioctl, self.request or ioctl.struct())

    def _changed(self, part: str, value: _T) -> _T:
        """The argument as the rules want it. They change the array in place."""
        faults = [fault for fault in self.faults if getattr(fault.do, part)]
        if not faults:
            return value
        request = Argument(None, self._unpacked(self._array_before))
        argument = Argument(value, self._unpacked(self.array) if self._array_before else ())
        for fault in faults:
            argument = fault.changed(part, self.name, argument, request, self.subject)
        if argument.items:
            self.array[:] = b"".join(
                i if isinstance(i, bytes) else i.pack() for i in argument.items
            )
        changed: _T = argument.value
        return changed

    def _unpacked(self, array: bytes | bytearray) -> Sequence[Struct | bytes]:
        pointer = self._rows.pointer(self._number)
        if not (pointer and array):
            return ()
        return unpack_all(pointer.item, array) if pointer.item else [bytes(array)]

    def _given(self) -> Argument | None:
        if self._number not in abi.IOCTLS:
            return Argument(self._data)
        if not (request := self._peek()):
            return None
        pointer = self._rows.pointer(self._number)
        try:
            address, size = pointer.locate(request) if pointer else (0, 0)
            return Argument(
                request, self._unpacked(bytes(self.caller.read(address, size)) if size else b"")
            )
        except Refusal:
            return Argument(request)

    def _copy_out(self, ioctl: abi.Ioctl[Any], answer: Struct) -> bytes:
        if self.faults and ioctl.copies_out:
            answer = self._changed("answer", answer)
        self._copy_array_out()
        if not ioctl.copies_out:
            return b""
        self.answer = answer
        return answer.pack()

    def _peek(self) -> Struct | None:
        ioctl = abi.IOCTLS.get(self._number)
        if ioctl is None or not ioctl.copies_in or len(self._data) < ioctl.struct.sizeof:
            return None
        request: Struct = ioctl.struct.unpack(self._data)
        return request

    def _copy_in(self, row: Row[Any]) -> Struct:
        cls: type[Struct] = row.ioctl.struct
        if not row.ioctl.copies_in:
            argument = cls()
        elif len(self._data) < cls.sizeof:
            raise Refusal(errno.EFAULT, f"the argument must have {cls.sizeof} bytes")
        elif row.kept == cls.sizeof:
            self.request = argument = cls.unpack(self._data)
        else:
            argument = cls.unpack(self._data[: row.kept].ljust(cls.sizeof, b"\0"))
            if self.node.system.observer:
                self.request = self._peek()
        if self.faults:
            argument = self._changed("request", argument)
        if row.pointer:
            self._copy_array_in(argument)
            if self.faults:
                self._changed("request", argument)
        if row.checks_priority and self.handle.priority < self.node.card.priority:
            raise Refusal(
                errno.EBUSY,
                f"another handle has the higher priority {self.node.card.priority.name}",
            )
        self._argument = argument
        return argument

    def _copy_array_in(self, argument: Struct) -> None:
        if pointer := self._rows.pointer(self._number):
            self._array_address, size = pointer.locate(argument)
            self._array_before = bytes(self.caller.read(self._array_address, size)) if size else b""
            self.array = bytearray(self._array_before)

    def _copy_array_out(self) -> None:
        if self._array_before and self.array != self._array_before:
            self.caller.write(self._array_address, bytes(self.array))

    def _items(self) -> tuple[tuple[Struct, ...], tuple[Struct, ...]]:
        item = self._row.pointer.item if self._row and self._row.pointer else None
        if item is None or not self._array_before:
            return (), ()
        return unpack_all(item, self._array_before), unpack_all(item, self.array)
