"""What a rule says about the argument of an ioctl, and about the array that it points to."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from v4l2kit import abi

from .conditions import Test, parse_test
from .fields import Access, access_to, access_to_bytes
from .state import StateName, parse_state_name
from .values import IOCTL_NAMED

ITEMS: dict[type[abi.Struct], type[abi.Struct] | None] = {
    abi.Buffer: abi.Plane,
    abi.ExtControls: abi.ExtControl,
    abi.SubdevRouting: abi.SubdevRoute,
    abi.Edid: None,
    abi.UvcControlQuery: None,
}
"""The structs that point to an array, and its items. Plain bytes are one item."""

Reader = Callable[[StateName], object]


class Argument(NamedTuple):
    value: Any
    """A struct, or the bytes of a private ioctl."""
    items: Sequence[Any] = ()


class Place(NamedTuple):
    access: Access
    in_items: bool = False
    item: int | None = None
    """Of one item. Without it, any item can match, and those that did are changed."""


class FromState(NamedTuple):
    name: StateName
    factor: Fraction = Fraction(1)

    def written(self, value: object) -> list[object]:
        """The ways to write the value. A field takes one of them."""
        if isinstance(value, int | Fraction):
            value *= self.factor
            return [round(value), "{}/{}".format(*value.as_integer_ratio())]
        return [str(value)]

    def parsed(self, access: Access, value: object) -> object:
        for written in self.written(value):
            try:
                return access.parse(written)
            except ValueError:
                continue
        raise ValueError(f"cannot hold the state {self.name.name}")


def _place(call: str, path: str) -> Place:
    first, _, rest = path.partition(".")
    if call not in IOCTL_NAMED:
        if first != "bytes":
            raise ValueError('its fields are not known; name bytes by their offset: "bytes.0"')
        return Place(access_to_bytes(rest))
    struct = IOCTL_NAMED[call].struct
    if first != "items" or struct not in ITEMS:
        return Place(access_to(struct, path))
    if (item := ITEMS[struct]) is None:
        return Place(access_to_bytes(rest), True)
    index, _, field = rest.partition(".")
    if index.isascii() and index.isdecimal() and len(index) < 6:
        return Place(access_to(item, field), True, int(index))
    return Place(access_to(item, rest), True)


class Match(NamedTuple):
    place: Place
    test: Test

    @classmethod
    def of(cls, call: str, path: str, written: object) -> "Match":
        place = _place(call, path)
        return cls(place, parse_test(written, place.access.parse, not place.access.is_flags))

    def holds(self, whole: object) -> bool:
        access = self.place.access
        return self.test.holds(access.get(whole), lambda value: access.put(whole, value) == whole)


class Assignment(NamedTuple):
    place: Place
    value: object

    @classmethod
    def of(cls, call: str, path: str, written: object) -> "Assignment":
        place = _place(call, path)
        if not isinstance(written, Mapping):
            return cls(place, place.access.parse(written))
        factor = written.get("times", 1)
        if "state" not in written or {*written} - {"state", "times"}:
            raise ValueError('an object here is such as {"state": "width", "times": 2}')
        if type(factor) not in (int, float) or not 0 <= factor <= 2**32:
            raise ValueError("times must be a number from 0 up")
        source = FromState(parse_state_name(written["state"]), Fraction(str(factor)))
        source._replace(factor=Fraction(1)).parsed(place.access, source.name.quantity.example)
        return cls(place, source)

    def applied(self, whole: object, read: Reader) -> Any:
        """A state that the node lacks, or that is too large for the field, changes nothing."""
        value = self.value
        if isinstance(value, FromState):
            try:
                if (state := read(value.name)) is None:
                    return whole
                value = value.parsed(self.place.access, state)
            except ValueError:
                return whole
        return self.place.access.put(whole, value)


def matching_items(matches: Sequence[Match], items: Sequence[Any]) -> list[int]:
    """The indexes of those that pass all the tests that are for any item."""
    tests = [match for match in matches if match.place.in_items and match.place.item is None]
    return [at for at, item in enumerate(items) if all(match.holds(item) for match in tests)]


def is_matched(matches: Sequence[Match], request: Argument) -> bool:
    for match in matches:
        _, in_items, index = match.place
        if not in_items:
            holds = match.holds(request.value)
        elif index is None:
            holds = bool(matching_items(matches, request.items))
        else:
            holds = index < len(request.items) and match.holds(request.items[index])
        if not holds:
            return False
    return True


def assigned(
    assignments: Sequence[Assignment], argument: Argument, chosen: Sequence[int], read: Reader
) -> Argument:
    """`chosen` are the items for the assignments that name no index."""
    value, items = argument.value, list(argument.items)
    for assignment in assignments:
        _, in_items, index = assignment.place
        if not in_items:
            value = assignment.applied(value, read)
        for at in range(len(items) if in_items else 0):
            if at == index or (index is None and at in chosen):
                items[at] = assignment.applied(items[at], read)
    return Argument(value, items)
