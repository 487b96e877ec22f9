"""What the core needs from the program that calls it. Each way in provides this."""

import abc
import errno

from v4l2kit.abi import Memory

from ...model.values import IOC_READ as IOC_READ
from ...model.values import IOC_WRITE as IOC_WRITE
from .refusal import Refusal
from .storage import Storage


class NotFetched(Exception):
    """The way in has to ask the program first, and will then attempt the call again.

    The core asks for all that a call needs before it changes anything, so this is safe from
    every method of `Caller` except `write` and `publish`.
    """


class Caller(abc.ABC):
    """The memory and descriptors of a calling program. A bad address is a Refusal with EFAULT."""

    memories: frozenset[Memory] = frozenset({Memory.MMAP, Memory.USERPTR, Memory.DMABUF})
    """The kinds of buffer memory that this way in can carry."""
    sees_mmap = True
    """If not, an MMAP buffer counts as mapped once the program has prepared or queued it."""

    @abc.abstractmethod
    def read(self, address: int, size: int) -> bytes | memoryview:
        """Bytes at an address that an ioctl points to."""

    @abc.abstractmethod
    def write(self, address: int, data: bytes | memoryview) -> None:
        """Store bytes there. This may be put off until the call returns, but no longer."""

    def probe(self, address: int, size: int) -> None:
        """Check that a USERPTR buffer exists, as the kernel does when it pins the pages."""
        self.read(address, 1)
        self.read(address + size - 1, 1)

    def import_buffer(self, fd: int) -> Storage:
        """The memory behind one of the program's descriptors; EINVAL if there is none."""
        raise Refusal(errno.EINVAL, "this way in cannot reach the program's descriptors")

    def export_buffer(self, storage: Storage, flags: int) -> int:
        """Give the program a descriptor of `storage`, opened with `flags`. Returns its number."""
        raise Refusal(errno.ENOTTY, "this way in cannot hand a descriptor to the program")

    def publish(self, offset: int, data: memoryview) -> None:  # noqa: B027
        """DQBUF returns this MMAP plane. For a way in whose mappings are copies of the storage."""

    def collect(self, offset: int, into: memoryview) -> None:  # noqa: B027
        """QBUF takes this MMAP plane from the program: the reverse of `publish`."""
