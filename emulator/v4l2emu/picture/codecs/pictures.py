"""What goes into a decoder, and what comes out."""

import abc
from dataclasses import dataclass
from typing import NamedTuple

from v4l2kit.abi import Colorspace

from ...model.values import Size
from ..drawing import Still


class Packet(NamedTuple):
    """The bytes of one coded frame."""

    data: bytes
    origin: object
    """What came with the buffer in which the frame began."""


@dataclass(frozen=True)
class Header:
    """What a stream says of its frames."""

    size: Size
    colorspace: Colorspace | None = None
    full_range: bool | None = None
    """None where the pictures are R'G'B', and so suit any range."""


@dataclass(frozen=True)
class Picture:
    header: Header
    origin: object
    still: Still
    damaged: bool = False


@dataclass(frozen=True)
class Failure:
    """In the place of a picture."""

    origin: object
    reason: str


Result = Header | Picture | Failure


class Reader(abc.ABC):
    """Decodes packets. Pictures come out in the order of display, and so may be held back."""

    @abc.abstractmethod
    def read(self, packet: Packet) -> list[Result]: ...

    def peek(self, data: bytes) -> Header | None:
        """The header in the beginning of a packet, if it is there."""
        return None

    def drain(self) -> list[Result]:
        """The pictures that are held back. The stream can go on afterwards."""
        return []

    def seek(self) -> None:  # noqa: B027
        """Forget all pictures."""


class Splitter(abc.ABC):
    """Finds the frames in a byte stream. What it gives, joined, is exactly what it was given."""

    @abc.abstractmethod
    def split(self, data: bytes) -> list[bytes]:
        """The parts that are complete with `data`."""
