"""Enumerations that keep the values and bits they have no name for, as real drivers send them."""

import enum
from collections.abc import Callable
from typing import Any, Self, TypeVar

_E = TypeVar("_E", bound=enum.Enum)

C_NAMES: dict[type[enum.Enum], tuple[str, dict[str, str]]] = {}
# A client that sends ever new values must not make a server grow.
MAX_REMEMBERED = 512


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

    def __reduce_ex__(self, protocol: object) -> tuple[type[Self], tuple[int]]:
        # Early releases of Python 3.11 copy a member by its name, which fails for an unknown one.
        return type(self), (self._value_,)

    @property
    def known(self) -> bool:
        """Whether the kernel's headers have a name for this value."""
        return self._name_ in type(self).__members__


def _all_other_bits(flags: enum.IntFlag) -> enum.IntFlag:
    return type(flags)(flags._value_ ^ (1 << 64) - 1)


class _FlagsType(enum.EnumType):
    def __init__(cls, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Python gives each class of flags a ~ of its own, with which `a & ~b` loses unknown bits.
        cls.__invert__ = _all_other_bits


class Flags(enum.IntFlag, boundary=enum.KEEP, metaclass=_FlagsType):
    """A set of bits. Unknown bits are kept, by `flags & ~other` too."""

    @classmethod
    def _missing_(cls, value: object) -> Any:
        member = super()._missing_(value)
        if len(cls._value2member_map_) > MAX_REMEMBERED:
            cls._value2member_map_.pop(value, None)
        return member


def c_prefix(prefix: str, **spelled: str) -> Callable[[type[_E]], type[_E]]:
    """Record how C spells the members. `spelled` has those whose C suffix is no Python name."""

    def record(cls: type[_E]) -> type[_E]:
        C_NAMES[cls] = prefix, spelled
        return cls

    return record


def c_constants() -> dict[str, tuple[type[enum.Enum], str]]:
    """The enumeration and the member that each constant of the kernel's headers is."""
    return {c_name(cls, name): (cls, name) for cls in C_NAMES for name in cls.__members__}


def c_name(cls: type[enum.Enum], member: str) -> str:
    """The name that the kernel's headers give to a member."""
    prefix, spelled = C_NAMES[cls]
    return prefix + spelled.get(member, member)
