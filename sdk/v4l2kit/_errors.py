"""Errors: each is an OSError that says which call failed and what that means."""

import errno
import os

from .abi import IOCTLS, Struct


class DeviceError(OSError):
    """A call on a device failed. `errno` is the driver's and `filename` is the node."""

    operation: str = ""
    """The ioctl without VIDIOC_, such as "S_FMT", or a system call, such as "open"."""
    reason: str | None = None
    """Why, where more is known than the errno says. An in-process card always says why."""
    answer: Struct | None = None
    """The argument as the failed ioctl left it. A few ioctls answer even when they fail."""

    def __str__(self) -> str:
        code = errno.errorcode.get(self.errno or 0, self.errno)
        text = f"{self.filename}: {self.operation}: {self.strerror} ({code})"
        return f"{text}: {self.reason}" if self.reason else text


class NoSignalError(DeviceError):
    """Nothing arrives at the input, or a pipeline lacks a link (ENOLINK)."""


class NotLockedError(DeviceError):
    """There is a signal, but the receiver cannot lock to it (ENOLCK)."""


class OutOfRangeError(DeviceError):
    """A signal or a value is outside what the device can do (ERANGE)."""


class BusyError(DeviceError):
    """Buffers exist, or another handle owns the queue or has a higher priority (EBUSY)."""


class UnpluggedError(DeviceError):
    """The device is gone; this handle will never work again (ENODEV)."""


class UnsupportedError(DeviceError):
    """The device (ENOTTY), or its current input or output (ENODATA), cannot do this."""


class InvalidArgumentError(DeviceError):
    """The driver does not accept the request (EINVAL)."""


class DeniedError(DeviceError, PermissionError):
    """The node or the control is read-only, or not for this user (EACCES, EPERM)."""


class NotFoundError(DeviceError, FileNotFoundError):
    """There is no such node, or no pending event (ENOENT)."""


class WouldBlockError(DeviceError, BlockingIOError):
    """A raw ioctl has nothing to give yet (EAGAIN)."""


class TimedOutError(DeviceError, TimeoutError):
    """Nothing came in time (ETIMEDOUT). The stream can still be used."""


class EndOfStreamError(DeviceError):
    """The last frame has been taken (EPIPE). This ends a `for` loop quietly."""


class PipeError(EndOfStreamError):
    """A USB device stalled, or the formats along a pipeline do not match (EPIPE).

    No stream has ended, so a loop raises it. Catch it before `EndOfStreamError` to tell them apart.
    """


class SourceChangedError(DeviceError):
    """The source no longer has the timings, standard or size of the stream's start (ESTALE)."""


class ReleasedError(ValueError):
    """The pixels of a frame were asked for after its buffer went back to the driver."""


_MEANINGS: dict[int, tuple[type[DeviceError], str]] = {
    errno.ENOLINK: (NoSignalError, "no link"),
    errno.ENOLCK: (NotLockedError, "no lock"),
    errno.ERANGE: (OutOfRangeError, "out of range"),
    errno.EBUSY: (BusyError, "busy"),
    errno.ENODEV: (UnpluggedError, "unplugged"),
    errno.ENOTTY: (UnsupportedError, "not supported"),
    errno.ENODATA: (UnsupportedError, "no data"),
    errno.EINVAL: (InvalidArgumentError, "invalid argument"),
    errno.EACCES: (DeniedError, "permission denied"),
    errno.EPERM: (DeniedError, "not permitted"),
    errno.ENOENT: (NotFoundError, "not found"),
    errno.EAGAIN: (WouldBlockError, "not ready"),
    errno.ETIMEDOUT: (TimedOutError, "timed out"),
    errno.EPIPE: (PipeError, "the device stalled or refused the request"),
    errno.ESTALE: (SourceChangedError, "stale file handle"),
}

_TAKING = "DQBUF read"
# With too few buffers queued, the driver starts at a later QBUF than STREAMON.
_STARTING = "STREAMON QBUF write"
_DETECTING = "QUERY_DV_TIMINGS QUERYSTD"
_OF_A_CONNECTOR = (
    f"{_DETECTING} G_DV_TIMINGS S_DV_TIMINGS ENUM_DV_TIMINGS DV_TIMINGS_CAP G_STD S_STD ENUMSTD "
    "CROPCAP G_CROP S_CROP G_SELECTION S_SELECTION"
)
_MEANINGS_IN_A_CALL: dict[tuple[int, str], tuple[type[DeviceError], str]] = {
    (code, operation): (kind, meaning)
    for code, operations, kind, meaning in (
        (errno.EPIPE, _TAKING, EndOfStreamError, "the stream has ended"),
        (errno.EPIPE, _STARTING, PipeError, "the pipeline's formats differ, or the device stalled"),
        (errno.ENOLINK, f"{_DETECTING} {_TAKING}", NoSignalError, "no signal"),
        (errno.ENOLINK, _STARTING, NoSignalError, "no signal, or the pipeline lacks a link"),
        (errno.ENOLCK, f"{_DETECTING} {_TAKING} {_STARTING}", NotLockedError,
            "not locked to the signal"),
        (errno.ENODATA, _OF_A_CONNECTOR, UnsupportedError, "not supported by this input or output"),
        (errno.ENOSPC, "STREAMON", DeviceError, "not enough bandwidth or memory"),
        (errno.EBADMSG, "DQEVENT", DeviceError, "nothing to decode"),
        (errno.ESTALE, "DQEVENT", SourceChangedError, "the source has changed"),
    )
    for operation in operations.split()
}  # fmt: skip

SIGNAL_ERRORS = (NoSignalError, NotLockedError, OutOfRangeError)


def failure(code: int | None, node: str, operation: str, reason: str | None = None) -> DeviceError:
    """The error that stands for an errno of this call."""
    code = code or errno.EIO
    known = _MEANINGS_IN_A_CALL.get((code, operation)) or _MEANINGS.get(code)
    kind, meaning = known or (DeviceError, os.strerror(code).lower())
    error = kind(code, meaning, node)
    error.operation = operation
    error.reason = reason
    return error


def ioctl_failure(
    code: int | None, node: str, request: int, argument: bytes, reason: str | None = None
) -> DeviceError:
    """The same for an ioctl, which left `argument` behind."""
    ioctl = IOCTLS.get(request)
    error = failure(code, node, ioctl.name if ioctl else f"ioctl {request:#010x}", reason)
    if ioctl:
        error.answer = ioctl.struct.unpack(argument)
    return error
