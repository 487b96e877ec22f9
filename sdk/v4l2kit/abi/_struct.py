"""The base of every struct, and the words that declare its fields."""

import dataclasses
import enum
import struct
from typing import Any, ClassVar, Generic, Self, TypeVar, cast, overload

from typing_extensions import Buffer, dataclass_transform

from ._layout import WORD, AnyConstruct, Named, Raw, Record, Repeated, Text, integer
from ._packer import Packer, derive

_E = TypeVar("_E", bound=enum.Enum)
_S = TypeVar("_S", bound="Struct")

_PACKERS: dict[type, Packer] = {}


@dataclass_transform(frozen_default=True)
class Struct:
    """A kernel struct as a frozen dataclass. Every field is zero unless it is given."""

    c_name: ClassVar[str]
    """The name after `struct` in the kernel's headers; empty where C has no such struct."""
    definition: ClassVar[Record]
    """The construct definition."""
    sizeof: ClassVar[int]
    __dataclass_fields__: ClassVar[dict[str, dataclasses.Field[Any]]]

    def __init_subclass__(cls, c_name: str = "", packed: bool = False) -> None:
        dataclasses.dataclass(frozen=True)(cls)
        fields = {field.name: field.metadata["subcon"] for field in dataclasses.fields(cls)}
        cls.c_name = c_name
        cls.definition = Record(cls, fields, packed)
        cls.sizeof = cls.definition.size

    @classmethod
    def _derive(cls) -> Packer:
        return _PACKERS.setdefault(cls, derive(cls.definition))

    @classmethod
    def unpack(cls, data: Buffer, offset: int = 0) -> Self:
        """Read the struct that starts at `offset`."""
        try:
            value: Self = (_PACKERS.get(cls) or cls._derive()).unpack(data, offset)
        except struct.error:
            raise ValueError(f"{cls.__name__} takes {cls.sizeof} bytes") from None
        return value

    def pack(self) -> bytes:
        """The bytes that the kernel expects. A value that does not fit is a ValueError."""
        try:
            return (_PACKERS.get(type(self)) or self._derive()).pack(self)
        except struct.error as error:
            raise ValueError(f"{type(self).__name__}.{self._misfit(error)}") from None

    def _misfit(self, error: struct.error) -> str:
        for name, field in self.definition.fields.items():
            value = getattr(self, name)
            try:
                field.build(value)
            except Exception:
                return f"{name} cannot hold {value!r}"
        raise error

    def replace(self, **changes: Any) -> Self:
        """A copy with other values in the named fields."""
        if unknown := changes.keys() - self.__dataclass_fields__.keys():
            raise TypeError(f"{type(self).__name__} has no field {min(unknown)!r}")
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__, **changes)
        return copy


class Member(Generic[_S]):
    """One reading of a union, which its struct keeps as bytes so that nothing is lost."""

    def __init__(self, union: str, cls: type[_S]) -> None:
        self.union = union
        self.cls = cls

    @overload
    def __get__(self, instance: None, owner: type) -> Self: ...
    @overload
    def __get__(self, instance: Struct, owner: type) -> _S: ...
    def __get__(self, instance: Struct | None, owner: type) -> Self | _S:
        if instance is None:
            return self
        return self.cls.unpack(getattr(instance, self.union).ljust(self.cls.sizeof, b"\0"))


def _field(subcon: AnyConstruct, default: object) -> Any:
    return dataclasses.field(default=default, metadata={"subcon": subcon})


def _number(code: str) -> int:
    return cast(int, _field(integer(code), 0))


def u8() -> int:
    return _number("B")


def u16() -> int:
    return _number("H")


def u32() -> int:
    return _number("L")


def s32() -> int:
    return _number("l")


def u64() -> int:
    return _number("Q")


def s64() -> int:
    return _number("q")


def long() -> int:
    return _number("q" if WORD == 8 else "l")


def pointer() -> int:
    return _number("Q" if WORD == 8 else "L")


def named(names: type[_E], bits: int = 32) -> _E:
    """An unsigned integer that holds a member of `names`."""
    code = {8: "B", 16: "H", 32: "L", 64: "Q"}[bits]
    return cast(_E, _field(Named(integer(code), names), names(0)))


def text(size: int) -> str:
    return cast(str, _field(Text(size), ""))


def raw(size: int, align: int = 1) -> bytes:
    """Bytes without structure, or a union: see `Member`."""
    return cast(bytes, _field(Raw(size, align), bytes(size)))


def words(count: int) -> bytes:
    """A reserved array of 32-bit words."""
    return raw(4 * count, align=4)


def nested(cls: type[_S]) -> _S:
    return cast(_S, _field(cls.definition, cls()))


def array(cls: type[_S], count: int) -> tuple[_S, ...]:
    return cast(tuple[_S, ...], _field(Repeated(count, cls.definition, cls()), (cls(),) * count))


def u32s(count: int) -> tuple[int, ...]:
    return cast(tuple[int, ...], _field(Repeated(count, integer("L"), 0), (0,) * count))
