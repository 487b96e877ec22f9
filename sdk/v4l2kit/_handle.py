"""Typed ioctls on one file handle."""

import errno
import logging
from typing import TypeVar

from ._errors import DeviceError, InvalidArgumentError, UnpluggedError, UnsupportedError, failure
from .abi import Ioctl, Struct
from .transport import Transport

S = TypeVar("S", bound=Struct)

LONGEST_LIST = 10_000
MOST_FAILURES = 16
"""With more failing entries than this, it is the whole list that fails."""


def warn_left_out(what: str, error: DeviceError) -> None:
    logging.getLogger("v4l2kit").warning("%s; %s is left out", error, what)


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

    def probe(self, ioctl: Ioctl[S], argument: S | None = None) -> S | DeviceError | None:
        """As `find`, but a failure is a result too, unless the device is gone."""
        try:
            return self.find(ioctl, argument)
        except UnpluggedError:
            raise
        except DeviceError as error:
            return error

    def enumerate(self, ioctl: Ioctl[S], request: S) -> list[S]:
        """The entries of a list that goes by `index`. One that fails does not hide the others."""
        entries: list[S] = []
        failed: dict[int, DeviceError] = {}
        for index in range(LONGEST_LIST + 1):
            entry = self.probe(ioctl, request.replace(index=index))
            if entry is None:
                break
            if not isinstance(entry, DeviceError):
                entries.append(entry)
            elif len(failed) < MOST_FAILURES:
                failed[index] = entry
            else:
                raise entry
        else:
            raise self.endless(ioctl)
        for index, error in failed.items():
            if not entries:
                raise error
            warn_left_out(f"entry {index}", error)
        return entries

    def endless(self, ioctl: Ioctl[S]) -> DeviceError:
        return self.failure(errno.EOVERFLOW, ioctl.name, "the driver's list has no end")

    def failure(self, code: int, operation: str, reason: str) -> DeviceError:
        return failure(code, self.transport.name, operation, reason)
