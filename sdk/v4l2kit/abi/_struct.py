"""The base of every struct, and the words that declare its fields."""

import dataclasses
import enum
import struct
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Self, TypeVar, cast, overload

from typing_extensions import Buffer, dataclass_transform

from ._layout import WORD, AnyConstruct, Named, Raw, Record, Repeated, Text, integer
from ._packer import Packer, derive, derive_init

_E = TypeVar("_E", bound=enum.Enum)
_S = TypeVar("_S", bound="Struct")

_PACKERS: dict[type, Packer] = {}
_MISFITS = (struct.error, AttributeError, TypeError, ValueError)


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
        # Generating each struct's methods would take most of the time of an import. So they share
        # the ones below, and __init__ is generated when first called.
        dataclasses.dataclass(init=False, repr=False, eq=False)(cls)
        cls.__init__ = Struct.__init__  # type: ignore[method-assign]
        fields = {field.name: field.metadata["subcon"] for field in dataclasses.fields(cls)}
        cls.c_name = c_name
        cls.definition = Record(cls, fields, packed)
        cls.sizeof = cls.definition.size

    if not TYPE_CHECKING:

        def __init__(self, /, *args, **kwargs):
            cls = type(self)
            cls.__init__ = derive_init(cls)
            cls.__init__(self, *args, **kwargs)

        def __setattr__(self, name, value=None):
            raise dataclasses.FrozenInstanceError(f"cannot change field {name!r}: use replace()")

        __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        return self.__dict__ == other.__dict__ if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(tuple(self.__dict__.values()))

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self.__dict__.items())
        return f"{type(self).__name__}({fields})"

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
        except _MISFITS as error:
            raise ValueError(f"{type(self).__name__}.{self._misfit(error)}") from None

    def _misfit(self, error: Exception) -> str:
        for name, field in self.definition.fields.items():
            value = getattr(self, name)
            try:
                field.build(value)
            except Exception:
                if isinstance(value, Struct) and isinstance(field, Record):
                    return f"{name}.{value._misfit(error)}"
                return f"{name} cannot hold {value!r}"
        raise error

    def replace(self, /, **changes: Any) -> Self:
        """A copy with other values in the named fields."""
        values = self.__dict__ | changes
        if len(values) != len(self.__dict__):
            unknown = min(changes.keys() - self.__dict__.keys())
            raise TypeError(f"{type(self).__name__} has no field {unknown!r}")
        copy = object.__new__(type(self))
        object.__setattr__(copy, "__dict__", values)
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
    """A field of type __u16."""
    return _number("H")


def u32() -> int:
    """A field of type __u32."""
    return _number("L")


def s32() -> int:
    """A field of type __s32."""
    return _number("l")


def u64() -> int:
    """A field of type __u64."""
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
    """A field that is a struct."""
    return cast(_S, _field(cls.definition, cls()))


def array(cls: type[_S], count: int) -> tuple[_S, ...]:
    return cast(tuple[_S, ...], _field(Repeated(count, cls.definition, cls()), (cls(),) * count))


def u32s(count: int) -> tuple[int, ...]:
    return cast(tuple[int, ...], _field(Repeated(count, integer("L"), 0), (0,) * count))
