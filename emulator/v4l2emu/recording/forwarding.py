"""Passing one call of a program on to a real device."""

import contextlib
import errno
import logging
import os
from typing import Any, TypeVar

from v4l2kit import abi
from v4l2kit.abi import Struct
from v4l2kit.transport import POLLIN, POLLOUT, POLLPRI

from ..core.base.caller import Caller
from ..core.base.refusal import WOULD_BLOCK, Refusal, WouldBlock
from ..core.device.handle import Handle
from ..core.ioctls.call import Call
from .link import Link
from .passage import Passage, queried_planes
from .pointers import ANSWERS_ON_ERROR, READING_THE_GRAPH

_T = TypeVar("_T")

# Earlier forms of the routing ioctls hold an address, and a driver's own ioctls may.
_WITH_UNKNOWN_ADDRESSES = {38, 39, *range(192, 256)}


def refusal_of(error: OSError, answer: Struct | None = None) -> Refusal:
    reason = getattr(error, "reason", None) or "the real device said so"
    return Refusal(error.errno or errno.EIO, reason, answer)


class Forwarded(Call[_T]):
    def __init__(self, handle: Handle, link: Link, name: str, blocking: bool) -> None:
        super().__init__(handle, name, blocking)
        self.link = link

    def not_done(
        self, error: OSError, awaited: int, left: Struct | None = None, **fields: Any
    ) -> WouldBlock:
        """The device failed the call. If `awaited`, that only means not yet, and is not kept."""
        if not awaited:
            self.link.write_down(self.name, errno=error.errno, **fields)
        elif self.blocking:
            self.link.want(awaited)
            return WOULD_BLOCK
        raise refusal_of(error, left)


class ForwardedIoctl(Forwarded[bytes]):
    def __init__(
        self, handle: Handle, link: Link, number: int, data: bytes, caller: Caller, blocking: bool
    ) -> None:
        self._ioctl = None if number in READING_THE_GRAPH else abi.IOCTLS.get(number)
        name = self._ioctl.name if self._ioctl else f"{number:#010x}"
        super().__init__(handle, link, name, blocking)
        self._number, self._caller = number, caller
        self._data = data.ljust(number >> 16 & 0x3FFF, b"\0")

    def _perform(self) -> bytes | WouldBlock:
        if self._ioctl is None:
            return self._unknown()
        argument = self._ioctl.struct.unpack(self._data)
        self.request = argument if self._ioctl.copies_in else None
        if isinstance(argument, abi.ExportBuffer):
            return self._export(argument)
        self._before()
        passage = Passage(self.link, self._number, self.name, argument, self._caller)
        try:
            left = self.link.device.ioctl(self._number, passage.outgoing().pack())
        except OSError as error:
            answer = getattr(error, "answer", None) if self.name in ANSWERS_ON_ERROR else None
            answer = answer and passage.incoming(answer)
            return self.not_done(error, self._awaited(error, argument), answer, **passage.kept)
        answer = passage.incoming(self._ioctl.struct.unpack(left))
        if self.name == "STREAMON":
            self.link.started = True
        if isinstance(argument, abi.MediaLinkDesc) and self.node.pipelines:
            with contextlib.suppress(Refusal):
                self.node.pipelines.setup_link(argument)
        self.link.write_down(self.name, passage.pictures, **passage.kept)
        self.answer = answer if self._ioctl.copies_out else None
        return answer.pack() if self._ioctl.copies_out else b""

    def _before(self) -> None:
        if self.name in ("REQBUFS", "REMOVE_BUFS"):
            self.link.mirror.let_go_of_unmapped()
        if self.name == "STREAMOFF" and not self.node.spec.type.is_m2m:
            self.link.stop()

    def _awaited(self, error: OSError, argument: Struct) -> int:
        if isinstance(argument, abi.Buffer) and (self.name, error.errno) == ("DQBUF", errno.EAGAIN):
            return POLLOUT if "OUTPUT" in argument.type.name else POLLIN
        return POLLPRI if (self.name, error.errno) == ("DQEVENT", errno.ENOENT) else 0

    def _unknown(self) -> bytes | WouldBlock:
        number = self._number
        if number >> 8 & 0xFF != ord("V") or number & 0xFF in _WITH_UNKNOWN_ADDRESSES:
            if number not in self.link.warned and number >> 8 & 0xFF != ord("T"):
                self.link.warned.add(number)
                message = "ioctl %s is not passed on, as it may hold addresses; it gets ENOTTY"
                logging.getLogger("v4l2emu").warning(message, self.name)
            return self.not_done(OSError(errno.ENOTTY, os.strerror(errno.ENOTTY)), 0)
        try:
            answer = self.link.device.ioctl(number, self._data)
        except OSError as error:
            return self.not_done(error, 0, request=self._data)
        self.link.write_down(self.name, request=self._data, answer=answer)
        return answer if number >> 31 else b""

    def _export(self, argument: abi.ExportBuffer) -> bytes | WouldBlock:
        """The program gets our copy of the buffer, once the driver has agreed to export it."""
        device = self.link.device
        try:
            os.close(abi.ExportBuffer.unpack(device.ioctl(self._number, self._data)).fd)
            plane = queried_planes(self.link, argument.type, argument.index)[argument.plane]
            copy = self.link.mirror.plane(device, plane.m & 0xFFFFFFFF, plane.length, True)
        except OSError as error:
            return self.not_done(error, 0, request=self._data)
        assert copy.storage
        self.answer = argument.replace(fd=self._caller.export_buffer(copy.storage, argument.flags))
        self.link.write_down(self.name, request=self._data)
        return self.answer.pack()
