"""The construct building blocks of a C struct, and C's rules for placing them."""

import enum
import struct
import sys
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import construct as cs
from construct_typed import Adapter, Construct

from ._open_enum import MAX_REMEMBERED

AnyConstruct: TypeAlias = Construct[Any, Any]

WORD = struct.calcsize("P")
# The i386 ABI alone aligns 64-bit integers to four bytes.
_MAX_ALIGNMENT = struct.calcsize("bq") - 8 if sys.platform == "linux" else 8


def integer(code: str) -> AnyConstruct:
    """An integer in the machine's byte order, by its `struct` code."""
    return cs.FormatField("=", code)


class Converted(Adapter[Any, Any, Any, Any]):
    """A field with a plain function for each direction, which the fast packer can call too."""

    def __init__(
        self,
        subcon: AnyConstruct,
        decode: Callable[[Any], Any] | None,
        encode: Callable[[Any], Any] | None,
    ) -> None:
        super().__init__(subcon)
        self.decode = decode
        self.encode = encode

    def _decode(self, obj: Any, context: Any, path: Any) -> Any:
        return self.decode(obj) if self.decode else obj

    def _encode(self, obj: Any, context: Any, path: Any) -> Any:
        return self.encode(obj) if self.encode else obj


class _Members(dict[int, enum.Enum]):
    """The members by value: a look-up is ten times as quick as calling the enumeration."""

    def __init__(self, names: type[enum.Enum]) -> None:
        self.names = names

    def __missing__(self, value: int) -> enum.Enum:
        member = self.names(value)
        if len(self) < MAX_REMEMBERED:
            self[value] = member
        return member


class Named(Converted):
    """An integer that reads as a member of an enumeration."""

    def __init__(self, subcon: AnyConstruct, names: type[enum.Enum]) -> None:
        self.names = names
        self.members = _Members(names)
        super().__init__(subcon, self.members.__getitem__, None)


class Text(Converted):
    """A C string in a fixed array. Bytes that are not UTF-8 survive as surrogates."""

    def __init__(self, size: int) -> None:
        def decode(raw: bytes) -> str:
            return raw.partition(b"\0")[0].decode(errors="surrogateescape")

        def encode(value: str) -> bytes:
            return value.encode(errors="surrogateescape")[:size].ljust(size, b"\0")

        super().__init__(cs.Bytes(size), decode, encode)


class Raw(Converted):
    """Bytes, filled up with zeros. `align` is that of the C type which they stand for."""

    def __init__(self, size: int, align: int = 1) -> None:
        def encode(value: bytes) -> bytes:
            if len(value) > size:
                raise ValueError(f"{len(value)} bytes do not fit into {size}")
            return value.ljust(size, b"\0")

        super().__init__(cs.Bytes(size), None, encode)
        self.align = min(align, _MAX_ALIGNMENT)


class Repeated(Converted):
    """A C array, as a tuple. A short tuple is filled up with `filler`."""

    def __init__(self, count: int, item: AnyConstruct, filler: object) -> None:
        def encode(items: Iterable[object]) -> list[object]:
            items = list(items)
            if len(items) > count:
                raise ValueError(f"{len(items)} items do not fit into {count}")
            return items + [filler] * (count - len(items))

        super().__init__(cs.Array(count, item), tuple, encode)
        self.count = count
        self.item = item


class Record(Adapter[Any, Any, Any, Any]):
    """A C struct that reads as an instance of the dataclass `cls`."""

    def __init__(self, cls: type, fields: dict[str, AnyConstruct], packed: bool) -> None:
        self.cls = cls
        self.fields = fields
        self.offsets: dict[str, int] = {}
        self.align = 1
        parts: list[AnyConstruct] = []
        end = 0
        for name, field in fields.items():
            align = 1 if packed else alignment(field)
            self.align = max(self.align, align)
            if gap := -end % align:
                parts.append(cs.Padding(gap))
            parts.append(name / field)
            self.offsets[name] = end + gap
            end += gap + field.sizeof()
        if gap := -end % self.align:
            parts.append(cs.Padding(gap))
        self.size = end + gap
        super().__init__(cs.Struct(*parts))

    def _decode(self, obj: Any, context: Any, path: Any) -> Any:
        return self.cls(**{name: obj[name] for name in self.fields})

    def _encode(self, obj: Any, context: Any, path: Any) -> Any:
        return {name: getattr(obj, name) for name in self.fields}


def alignment(field: Any) -> int:
    """The boundary on which C places a field."""
    if isinstance(field, Record | Raw):
        return field.align
    if isinstance(field, cs.FormatField):
        return min(field.sizeof(), _MAX_ALIGNMENT)
    if isinstance(field, cs.Bytes):
        return 1
    return alignment(field.subcon)
