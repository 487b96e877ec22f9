"""The argument of an ioctl on its way from a program to a real driver, and back."""

import contextlib
import errno
from typing import Any

from v4l2kit import abi
from v4l2kit.abi import Struct
from v4l2kit.transport import Block

from ..core.base.caller import Caller
from ..core.base.refusal import Refusal
from ..core.ioctls.row import unpack_all
from ..model.controls import MAX_PAYLOAD
from .link import Link
from .pointers import (
    MPLANE,
    POINTERS,
    array_without_addresses,
    planes_of,
    pointing_to,
    without_addresses,
    without_clips,
)


def queried_planes(link: Link, type: abi.BufType, index: int) -> list[abi.Plane]:
    array = Block.holding(bytes(abi.Plane.sizeof * abi.VIDEO_MAX_PLANES))
    query = abi.Buffer(index, type, m=array.address, length=abi.VIDEO_MAX_PLANES)
    answer = abi.Buffer.unpack(link.device.ioctl(abi.VIDIOC_QUERYBUF.number, query.pack()))
    return planes_of(answer, bytes(array.view))


class Passage:
    """The driver gets our memory for all that the argument points to."""

    def __init__(
        self, link: Link, number: int, name: str, argument: Struct, caller: Caller
    ) -> None:
        self._link, self._name, self._argument, self._caller = link, name, argument, caller
        self._pointer = POINTERS.get(number)
        self._address, size = self._pointer.locate(argument) if self._pointer else (0, 0)
        self._given = bytes(caller.read(self._address, size)) if size else b""
        self._array = Block.holding(self._given)
        self._payloads: list[tuple[int, bytes, Block]] = []
        self.pictures: list[memoryview] = []
        self.kept: dict[str, Any] = {
            "request": without_addresses(argument).pack(),
            "array": array_without_addresses(self._pointer, self._given),
        }

    def _store(self, items: list[Any]) -> None:
        packed = b"".join(item.pack() for item in items)
        self._array.view[: len(packed)] = packed

    def _with_planes(self, buffer: abi.Buffer, planes: list[abi.Plane]) -> abi.Buffer:
        if buffer.type not in MPLANE:
            return buffer.replace(m=planes[0].m)
        self._store(planes)
        return buffer

    def outgoing(self) -> Struct:
        argument = without_clips(self._argument)
        if isinstance(argument, abi.ExtControls):
            self._store(
                [self._with_our_payload(c) for c in unpack_all(abi.ExtControl, self._given)]
            )
        elif isinstance(argument, abi.Buffer) and self._name in ("QBUF", "PREPARE_BUF"):
            mirror, planes = self._link.mirror, planes_of(argument, self._given)
            argument = self._with_planes(argument, mirror.to_driver(argument, planes, self._caller))
            if "OUTPUT" in argument.type.name and argument.memory is abi.Memory.MMAP:
                # A bad index is for the driver to refuse.
                with contextlib.suppress(OSError):
                    mirror.send(queried_planes(self._link, argument.type, argument.index))
        return pointing_to(argument, self._array.address) if self._given else argument

    def _with_our_payload(self, control: abi.ExtControl) -> abi.ExtControl:
        if not (control.size and self._has_payload(control.id)):
            return control
        if control.size > MAX_PAYLOAD:
            raise Refusal(errno.ENOMEM, f"a control holds at most {MAX_PAYLOAD >> 20} MiB")
        given = bytes(self._caller.read(control.ptr.value, control.size))
        self._payloads.append((control.ptr.value, given, block := Block.holding(given)))
        return control.replace(u=abi.ValuePointer(block.address).pack())

    def _has_payload(self, id: int) -> bool:
        """Programs leave rubbish in `size`, which counts only for strings and arrays."""
        query = abi.QueryExtCtrl(id & abi.CTRL_ID_MASK).pack()
        try:
            answer = self._link.device.ioctl(abi.VIDIOC_QUERY_EXT_CTRL.number, query)
        except OSError as error:
            return error.errno == errno.ENOTTY
        return abi.CtrlFlag.HAS_PAYLOAD in abi.QueryExtCtrl.unpack(answer).flags

    def incoming(self, answer: Struct) -> Struct:
        if isinstance(answer, abi.ExtControls):
            self._return_payloads()
        elif isinstance(answer, abi.Buffer):
            mirror, planes = self._link.mirror, planes_of(answer, bytes(self._array.view))
            if self._name == "DQBUF" and "CAPTURE" in answer.type.name:
                self.pictures = mirror.deliver(answer, planes, self._caller)
            answer = self._with_planes(answer, mirror.to_program(answer, planes))
        if self._given:
            answer, array = pointing_to(answer, self._address), bytes(self._array.view)
            self.kept["array_answer"] = array_without_addresses(self._pointer, array)
            if array != self._given:
                self._caller.write(self._address, array)
        self.kept["answer"] = without_addresses(answer).pack()
        return answer

    def _return_payloads(self) -> None:
        theirs = {block.address: address for address, _, block in self._payloads}
        controls = list(unpack_all(abi.ExtControl, bytes(self._array.view)))
        for index, control in enumerate(controls):
            if (address := theirs.get(control.ptr.value)) is not None:
                controls[index] = control.replace(u=abi.ValuePointer(address).pack())
        self._store(controls)
        for address, given, block in self._payloads:
            if block.view != given:
                self._caller.write(address, bytes(block.view))
        self.kept["payloads"] = tuple(bytes(block.view) for _, _, block in self._payloads)
