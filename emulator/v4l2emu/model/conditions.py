"""A test of one value in a rule: that it is this, one of these, none of these, or in a range."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple

from v4l2kit.abi import Fract

from .errors import did_you_mean

_KEYS = "min", "max", "not"


class Test(NamedTuple):
    one_of: tuple[object, ...] | None = None
    none_of: tuple[object, ...] = ()
    min: Fraction | None = None
    max: Fraction | None = None

    def holds(self, value: object, equals: Callable[[object], bool] | None = None) -> bool:
        """None, which stands for a value that there is not, passes no test."""
        equals = equals or (lambda other: other == value)
        if value is None or any(map(equals, self.none_of)):
            return False
        if self.one_of is not None:
            return any(map(equals, self.one_of))
        if self.min is None and self.max is None:
            return True
        number = _number(value)
        return number is not None and (
            (self.min is None or self.min <= number) and (self.max is None or number <= self.max)
        )


def _number(value: object) -> Fraction | None:
    if isinstance(value, Fract):
        return Fraction(value.numerator, value.denominator) if value.denominator else None
    return Fraction(value) if isinstance(value, int | Fraction) else None


def parse_test(written: object, parse: Callable[[object], object], lists: bool = True) -> Test:
    """Without `lists`, a list is one value, as a set of flags is."""

    def values(given: object) -> tuple[object, ...]:
        if lists and isinstance(given, list):
            if not given:
                raise ValueError("must not be an empty list")
            return tuple(map(parse, given))
        return (parse(given),)

    if not isinstance(written, Mapping):
        return Test(values(written))
    for key in written or [""]:
        if key not in _KEYS:
            hint = did_you_mean(str(key), _KEYS)
            raise ValueError(f"an object here has min, max or not, and {str(key)[:60]!r}{hint}")
    low, high = (_number(parse(written[key])) if key in written else None for key in _KEYS[:2])
    if ("min" in written and low is None) or ("max" in written and high is None):
        raise ValueError("is not a number, so it has no min or max")
    if low is not None and high is not None and high < low:
        raise ValueError("max is below min")
    return Test(None, values(written["not"]) if "not" in written else (), low, high)
