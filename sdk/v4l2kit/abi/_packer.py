"""A flat `struct.Struct` packer, derived from a construct definition.

Interpreting construct takes over a hundred microseconds for one `v4l2_buffer`, which is
more than a whole emulated ioctl may cost.
"""

import dataclasses
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import construct as cs

from ._layout import Converted, Named, Record, Repeated


class Packer(NamedTuple):
    pack: Callable[[Any], bytes]
    unpack: Callable[[Any, int], Any]


class _Derivation:
    """Walks a definition once and gathers a format string and the code of each direction."""

    def __init__(self) -> None:
        self.codes: list[str] = []
        self.values: list[str] = []
        self.steps: list[str] = []
        self.scope: dict[str, Any] = {"new": object.__new__, "assign": object.__setattr__}

    def bind(self, value: object) -> str:
        name = f"_{len(self.scope)}"
        self.scope[name] = value
        return name

    def walk(self, field: Any, source: str) -> str:
        """Add the field that is packed from `source`. Returns the expression that unpacks it."""
        if isinstance(field, Record):
            return self.record(field, source)
        if isinstance(field, Repeated):
            return self.repeated(field, source)
        if isinstance(field, Named):
            return f"{self.bind(field.members)}[{self.walk(field.subcon, source)}]"
        if isinstance(field, Converted):
            if field.encode:
                source = f"{self.bind(field.encode)}({source})"
            raw = self.walk(field.subcon, source)
            return f"{self.bind(field.decode)}({raw})" if field.decode else raw
        is_integer = isinstance(field, cs.FormatField)
        self.codes.append(field.fmtstr[1:] if is_integer else f"{field.sizeof()}s")
        self.values.append(source)
        return f"v[{len(self.values) - 1}]"

    def record(self, field: Any, source: str) -> str:
        items = []
        for part in field.subcon.subcons:
            if part.name is None:
                self.codes.append(f"{part.sizeof()}x")
            else:
                value = self.walk(part.subcon, f"{source}.{part.name}")
                items.append(f"{part.name!r}: {value}")
        made = f"r{len(self.steps)}"
        self.steps.append(f"{made} = new({self.bind(field.cls)})")
        self.steps.append(f"assign({made}, '__dict__', {{{', '.join(items)}}})")
        return made

    def repeated(self, field: Repeated, source: str) -> str:
        whole = f"a{len(self.scope)}"
        first = f"({whole} := {self.bind(field.encode)}({source}))[0]"
        sources = [first, *(f"{whole}[{index}]" for index in range(1, field.count))]
        return f"({', '.join(self.walk(field.item, item) for item in sources)},)"


def derive(definition: Record) -> Packer:
    """Compile a packer that agrees with `definition` on every value and every byte string."""
    walk = _Derivation()
    unpacked = walk.walk(definition, "s")
    flat = struct.Struct("=" + "".join(walk.codes))
    scope: dict[str, Any] = walk.scope | {"flat_pack": flat.pack, "flat_unpack": flat.unpack_from}
    steps = ["v = flat_unpack(data, offset)", *walk.steps, f"return {unpacked}"]
    exec(
        f"def pack(s): return flat_pack({', '.join(walk.values)})\n"
        f"def unpack(data, offset): {'; '.join(steps)}",
        scope,
    )
    return Packer(scope["pack"], scope["unpack"])


def derive_init(cls: type[Any]) -> Callable[..., None]:
    """Compile the __init__ of a frozen dataclass, which sets all fields in one step."""
    defaults = {field.name: field.default for field in dataclasses.fields(cls)}
    scope: dict[str, Any] = {"defaults": defaults, "assign": object.__setattr__}
    parameters = "".join(f", {name}=defaults[{name!r}]" for name in defaults)
    items = ", ".join(f"{name!r}: {name}" for name in defaults)
    exec(f"def __init__(self{parameters}): assign(self, '__dict__', {{{items}}})", scope)
    init: Callable[..., None] = scope["__init__"]
    init.__qualname__ = f"{cls.__qualname__}.__init__"
    return init
