"""Typed ioctls on one file handle."""

import errno
from collections.abc import Callable
from typing import TypeVar

from ._errors import DeviceError, InvalidArgumentError, UnsupportedError, failure
from ._transport import Transport
from .abi import Ioctl, Struct

S = TypeVar("S", bound=Struct)

LONGEST_LIST = 10_000


class Handle:
    def __init__(self, transport: Transport) -> None:
        self.transport = transport

    def call(self, ioctl: Ioctl[S], argument: S | None = None) -> S:
        data = bytes(ioctl.struct.sizeof) if argument is None else argument.pack()
        return ioctl.struct.unpack(self.transport.ioctl(ioctl.number, data))

    def find(self, ioctl: Ioctl[S], argument: S | None = None) -> S | None:
        """The answer, or None where the driver says that there is no such thing."""
        try:
            return self.call(ioctl, argument)
        except (InvalidArgumentError, UnsupportedError):
            return None

    def chain(self, ioctl: Ioctl[S], request: Callable[[list[S]], S]) -> list[S]:
        """Every entry of a list. `request` asks for the entry after those found so far."""
        entries: list[S] = []
        while (entry := self.find(ioctl, request(entries))) is not None:
            if len(entries) == LONGEST_LIST:
                raise self.failure(errno.EOVERFLOW, ioctl.name, "the driver's list has no end")
            entries.append(entry)
        return entries

    def enumerate(self, ioctl: Ioctl[S], request: S) -> list[S]:
        """Every entry of a list that goes by `index`."""
        return self.chain(ioctl, lambda found: request.replace(index=len(found)))

    def failure(self, code: int, operation: str, reason: str) -> DeviceError:
        return failure(code, self.transport.name, operation, reason)
