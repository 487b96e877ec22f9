"""Memory of this process that an ioctl can point to."""

import ctypes
import mmap
import weakref
from typing import ClassVar, Self


class Block:
    """Bytes at a fixed address. Keep the block for as long as a driver may use the address."""

    by_address: ClassVar["weakref.WeakValueDictionary[int, Block]"] = weakref.WeakValueDictionary()
    """The live blocks, which an in-process card can reach without checking the address."""

    def __init__(self, memory: bytearray | mmap.mmap) -> None:
        self.view = memoryview(memory)
        self.address = ctypes.addressof(ctypes.c_char.from_buffer(memory)) if len(memory) else 0
        self.by_address[self.address] = self

    @classmethod
    def holding(cls, data: bytes) -> Self:
        """A copy of `data`."""
        return cls(bytearray(data))

    @classmethod
    def of_pages(cls, size: int) -> Self:
        """Zeroed memory that begins and ends on a page boundary, as DMA wants it."""
        return cls(mmap.mmap(-1, size + -size % mmap.PAGESIZE))
