"""The seam between the SDK and whatever serves a node: the kernel, or a card in this process."""

import abc
import errno

from ._errors import failure, ioctl_failure
from ._lease import counted
from ._loops import EventLoop
from ._memory import Block

__all__ = [
    "POLLERR", "POLLHUP", "POLLIN", "POLLOUT", "POLLPRI",
    "Block", "EventLoop", "Transport", "counted", "failure", "ioctl_failure",
]  # fmt: skip

# Linux's values; the select module lacks them on some systems.
POLLIN = 0x1
POLLPRI = 0x2
POLLOUT = 0x4
POLLERR = 0x8
POLLHUP = 0x10


class Transport(abc.ABC):
    """One non-blocking file handle. Calls fail with `DeviceError`, or ValueError once closed."""

    name: str

    @abc.abstractmethod
    def reopen(self) -> "Transport":
        """Another handle of the same node."""

    def neighbours(self) -> dict[str, tuple[int, int]]:
        """This node and those beside it, with the major and minor number of each."""
        return {}

    def open_neighbour(self, name: str) -> "Transport":
        """A handle of one of the `neighbours`."""
        raise failure(errno.ENOENT, name, "open")

    @abc.abstractmethod
    def ioctl(self, request: int, argument: bytes) -> bytes:
        """The argument as the driver leaves it."""

    @abc.abstractmethod
    def mmap(self, offset: int, length: int, writable: bool) -> memoryview:
        """A shared mapping, which lasts as long as the last view of it."""

    @abc.abstractmethod
    def readinto(self, memory: bytearray) -> int:
        """read(2) into `memory`. Returns how many bytes came."""

    @abc.abstractmethod
    def write(self, data: memoryview) -> int:
        """write(2). Returns how many bytes were taken."""

    @abc.abstractmethod
    def wait(self, events: int, timeout: float | None) -> int:
        """What poll() reports, or 0 after `timeout` seconds. With no events, it only sleeps."""

    @abc.abstractmethod
    async def wait_async(self, events: int, timeout: float | None) -> int:
        """The same under trio or asyncio."""

    @abc.abstractmethod
    def now(self) -> float:
        """Seconds on the clock that `wait` and the timestamps of frames go by."""

    def sync_dmabuf(self, fd: int, *, begin: bool, write: bool) -> None:  # noqa: B027
        """Bracket the processor's access to a DMA buffer, for caches that are not coherent."""

    @abc.abstractmethod
    def fileno(self) -> int:
        """The descriptor; `io.UnsupportedOperation` if there is none."""

    @abc.abstractmethod
    def close(self) -> None:
        """Close the handle. A second call does nothing."""
