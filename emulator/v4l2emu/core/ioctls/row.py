"""The shape of a row in the dispatch table."""

import functools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from v4l2kit.abi import Ioctl, Struct

from ...model.node import NodeSpec
from ..base.refusal import WouldBlock
from .call import IoctlCall

_S = TypeVar("_S", bound=Struct)


@dataclass(frozen=True)
class Need:
    """Which nodes have an ioctl."""

    what: str
    met: Callable[[NodeSpec], object]

    @property
    def lack(self) -> str:
        """Why a node does not have it."""
        kind, _, feature = self.what.partition(" with ")
        if feature:
            return f"this {kind.removeprefix('a ')} has no {re.sub('^an? ', '', feature)}"
        kind, _, ability = self.what.partition(" that can ")
        return (
            f"this {kind.removeprefix('a ')} cannot {ability}"
            if ability
            else f"this is not {self.what}"
        )


@dataclass(frozen=True)
class Pointer:
    """An array that the argument points to, which is copied in and out with it."""

    field: str
    item: type[Struct] | None
    locate: Callable[[Any], tuple[int, int]]
    """Its address and its size in bytes."""


@dataclass(frozen=True)
class Row(Generic[_S]):
    ioctl: Ioctl[_S]
    handler: Callable[[IoctlCall, _S], _S | WouldBlock | None]
    """Returns the answer; None leaves the argument as it was."""
    need: Need
    reads_up_to: str | None = None
    """The last field that is read from the program. Those after it are cleared."""
    checks_priority: bool = False
    pointer: Pointer | None = None
    copies_back_on_error: bool = False

    @functools.cached_property
    def kept(self) -> int:
        """How many bytes of the argument are read."""
        definition = self.ioctl.struct.definition
        if self.reads_up_to is None:
            return definition.size
        return definition.offsets[self.reads_up_to] + definition.fields[self.reads_up_to].sizeof()


def unpack_all(item: type[_S], array: bytes | bytearray) -> tuple[_S, ...]:
    return tuple(item.unpack(array, offset) for offset in range(0, len(array), item.sizeof))


def pack_into(array: bytearray, items: Iterable[Struct]) -> None:
    """Replace the first items of `array`."""
    packed = b"".join(item.pack() for item in items)
    array[: len(packed)] = packed
