"""A real device's buffers, mirrored for a program that is in another process."""

from collections.abc import Sequence

from v4l2kit import abi
from v4l2kit.abi import Memory
from v4l2kit.transport import Block, Transport

from ..core.base.caller import Caller
from ..core.base.storage import Storage
from ..core.buffers.queue import check_plane_size
from ..core.buffers.slot import Plane
from ..model.values import signed32

_Key = tuple[int, int, int]
"""Buffer type, index and plane."""


class Mirror:
    """The program maps a copy of each MMAP buffer, and the driver gets our memory for USERPTR."""

    def __init__(self) -> None:
        self._mapped: dict[int, tuple[memoryview, Plane]] = {}
        self._own: dict[_Key, Block | Storage] = {}
        self._programs: dict[_Key, int] = {}

    def plane(self, device: Transport, offset: int, length: int, writable: bool) -> Plane:
        real = device.mmap(offset, length, writable)
        known = self._mapped.get(offset)
        if known and known[1].length >= length:
            real, plane = (real if writable and len(real) >= len(known[0]) else known[0]), known[1]
        else:
            plane = Plane(length, length, offset, Storage.allocate(length))
        self._mapped[offset] = real, plane
        return plane

    def let_go_of_unmapped(self) -> None:
        """Older drivers cannot free a buffer that is mapped, even if only by us."""
        self._mapped = {at: pair for at, pair in self._mapped.items() if pair[1].mappings}

    def to_driver(
        self, buffer: abi.Buffer, planes: Sequence[abi.Plane], caller: Caller
    ) -> list[abi.Plane]:
        """The planes of a QBUF or PREPARE_BUF, with memory that the driver can reach."""
        keys = [(buffer.type, buffer.index, n) for n in range(len(planes))]
        sends = "OUTPUT" in buffer.type.name
        # All that has to be asked of the program is asked before anything changes.
        taken = [
            self._take(key, buffer.memory, plane, caller, sends) if plane.m or not n else None
            for n, (key, plane) in enumerate(zip(keys, planes, strict=True))
        ]
        given = []
        for key, plane, own in zip(keys, planes, taken, strict=True):
            if own is not None:
                self._own[key], self._programs[key] = own, plane.m
                plane = plane.replace(m=own.address if isinstance(own, Block) else own.fd)
            given.append(plane)
        return given

    def _take(
        self, key: _Key, memory: Memory, plane: abi.Plane, caller: Caller, sends: bool
    ) -> Block | Storage | None:
        if memory is Memory.DMABUF:
            return caller.import_buffer(signed32(plane.m))
        if memory is not Memory.USERPTR or not plane.length:
            return None
        check_plane_size(plane.length)
        caller.probe(plane.m, plane.length)
        block = self._own.get(key)
        if not isinstance(block, Block) or len(block.view) < plane.length:
            block = Block.of_pages(plane.length)
        if sends:
            used = min(plane.bytesused or plane.length, plane.length)
            block.view[:used] = caller.read(plane.m, used)
        return block

    def send(self, planes: Sequence[abi.Plane]) -> None:
        """Copy what the program drew into the driver's MMAP planes."""
        for plane in planes:
            if (pair := self._mapped.get(plane.m & 0xFFFFFFFF)) and not pair[0].readonly:
                pair[0][:] = pair[1].view[: len(pair[0])]

    def to_program(self, buffer: abi.Buffer, planes: Sequence[abi.Plane]) -> list[abi.Plane]:
        """The planes of an answer, with the program's own addresses and descriptors."""
        if buffer.memory is Memory.MMAP:
            return list(planes)
        return [
            plane.replace(m=self._programs.get((buffer.type, buffer.index, n), 0))
            for n, plane in enumerate(planes)
        ]

    def deliver(
        self, buffer: abi.Buffer, planes: Sequence[abi.Plane], caller: Caller
    ) -> list[memoryview]:
        """Copy a captured frame to where the program expects it. Returns its planes."""
        contents = []
        for n, plane in enumerate(planes):
            key, content = (buffer.type, buffer.index, n), memoryview(b"")
            if buffer.memory is Memory.MMAP:
                if pair := self._mapped.get(plane.m & 0xFFFFFFFF):
                    content = pair[0][: plane.bytesused]
                    pair[1].view[: len(content)] = content
            elif own := self._own.get(key):
                content = own.view[: plane.bytesused]
                if isinstance(own, Block):
                    caller.write(self._programs[key], content)
            contents.append(content)
        return contents
