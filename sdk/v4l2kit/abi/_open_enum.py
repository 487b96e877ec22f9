"""Enumerations that keep the values and bits they have no name for, as real drivers send them."""

import enum
from collections.abc import Callable
from typing import Self, TypeVar

_E = TypeVar("_E", bound=enum.Enum)

C_NAMES: dict[type[enum.Enum], tuple[str, dict[str, str]]] = {}


class Enum(enum.IntEnum):
    """An integer enumeration. An unknown value becomes a member named after its number."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, int):
            return None
        member = int.__new__(cls, value)
        member._name_ = f"{value:#x}"
        member._value_ = value
        return member

    @property
    def known(self) -> bool:
        """Whether the kernel's headers have a name for this value."""
        return self._name_ in type(self).__members__


class Flags(enum.IntFlag, boundary=enum.KEEP):
    """A set of bits. Unknown bits are kept."""


def c_prefix(prefix: str, **spelled: str) -> Callable[[type[_E]], type[_E]]:
    """Record how C spells the members. `spelled` has those whose C suffix is no Python name."""

    def record(cls: type[_E]) -> type[_E]:
        C_NAMES[cls] = prefix, spelled
        return cls

    return record


def c_name(cls: type[enum.Enum], member: str) -> str:
    """The name that the kernel's headers give to a member."""
    prefix, spelled = C_NAMES[cls]
    return prefix + spelled.get(member, member)
