"""One buffer of a queue."""

import enum
from dataclasses import dataclass, field

from v4l2kit.abi import Field, Timecode

from ..base.storage import Storage


class State(enum.Enum):
    DEQUEUED = "with the program"
    QUEUED = "already queued"
    DONE = "done, and waits for DQBUF"


@dataclass(eq=False)
class Plane:
    least: int
    """The size that it was allocated for. The program's own memory must be at least this."""
    length: int
    m: int = 0
    """Its mmap offset, address or descriptor."""
    storage: Storage | None = None
    """For USERPTR, a copy that QBUF fills or DQBUF empties."""
    bytesused: int = 0
    data_offset: int = 0
    mappings: int = 0

    @property
    def view(self) -> memoryview:
        assert self.storage
        return self.storage.view[: self.length]

    def move_payload(self, offset: int) -> None:
        """Put a header of zeros in front of it."""
        view = self.view
        self.data_offset, self.bytesused = offset, min(self.bytesused + offset, len(view))
        view[offset : self.bytesused] = view[: self.bytesused - offset]
        view[:offset] = bytes(offset)


@dataclass(eq=False)
class Slot:
    index: int
    planes: list[Plane]
    state: State = State.DEQUEUED
    prepared: bool = False
    used: bool = False
    """It has been prepared or queued at least once."""
    damaged: bool = False
    flags: int = 0
    """Those that the program or the engine set, not those that tell the state."""
    timecode: Timecode = field(default_factory=Timecode)
    timestamp: int = 0
    sequence: int = 0
    field: Field = Field.ANY

    def payloads(self) -> list[memoryview]:
        return [plane.view[plane.data_offset : plane.bytesused] for plane in self.planes]
