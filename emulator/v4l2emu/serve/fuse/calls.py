"""A request that became a call of the core, and how each kind is answered."""

import abc
import errno
from typing import Generic, TypeVar

from ...core.base.refusal import Refusal, WouldBlock
from ...core.buffers.slot import State
from ...core.ioctls.call import Call
from .channel import Channel
from .open_file import OpenFile
from .process import is_blocking
from .protocol import InHeader, IoctlOut, WriteOut

_T = TypeVar("_T")
_ERESTARTSYS = 512
_SUCCESS = IoctlOut().pack()
_MAY_WAIT = "DQBUF", "DQEVENT"


class Pending(abc.ABC, Generic[_T]):
    def __init__(self, channel: Channel, header: InHeader, file: OpenFile, call: Call[_T]) -> None:
        self.channel, self.header, self.file, self.call = channel, header, file, call

    @abc.abstractmethod
    def succeed(self, result: _T) -> None: ...

    def refuse(self, refusal: Refusal) -> None:
        self.channel.fail(self.header.unique, refusal.errno)

    def attempt(self) -> bool:
        """Returns whether the request has been answered."""
        try:
            result = self.call.attempt()
        except Refusal as refusal:
            self.refuse(refusal)
            return True
        if isinstance(result, WouldBlock):
            return False
        self.succeed(result)
        return True

    def begin(self) -> bool:
        """The first attempt."""
        return self.attempt()

    def interrupt(self) -> None:
        self.call.interrupt()
        self.channel.fail(self.header.unique, errno.EINTR)


class Ioctl(Pending[bytes]):
    def answer(self, result: int, data: bytes) -> None:
        """Unlike an error in the header, a negative result lets the argument be copied back."""
        self.channel.reply(
            self.header.unique, IoctlOut(result).pack() if result else _SUCCESS, data
        )

    def succeed(self, result: bytes) -> None:
        self.answer(0, result)

    def refuse(self, refusal: Refusal) -> None:
        self.answer(-refusal.errno, refusal.answer.pack() if refusal.answer else b"")

    def begin(self) -> bool:
        # The request does not tell of O_NONBLOCK. Finding out is dear, so only a call that would
        # wait does, or one whose trace says whether it might have.
        call = self.call
        traced = call.node.system.observer is not None and call.name in _MAY_WAIT
        if not traced and self.attempt():
            return True
        blocking = is_blocking(self.header.pid, call.handle.node_name)
        call.blocking = self.file.blocking if blocking is None else blocking
        return self.attempt()

    def interrupt(self) -> None:
        self.call.interrupt()
        # As from a driver: the kernel makes it EINTR, or calls again after a stop or SA_RESTART.
        self.answer(-_ERESTARTSYS, b"")


class Read(Pending[memoryview]):
    def succeed(self, result: memoryview) -> None:
        self.channel.reply(self.header.unique, data=result)
        slots = self.call.context.streams[0].queue.slots.values()
        self.file.moved(len(result), all(slot.state is not State.DEQUEUED for slot in slots))


class Write(Pending[int]):
    def succeed(self, result: int) -> None:
        self.channel.reply(self.header.unique, WriteOut(result).pack())
        frame_size = self.call.context.streams[0].format.planes[0].sizeimage
        self.file.moved(result, self.file.within_frame + result >= frame_size)
