"""Exact fractions to and from the kernel's pairs of integers."""

from fractions import Fraction

from .abi import Fract

_U32_MAX = 2**32 - 1


def from_fract(fract: Fract) -> Fraction:
    """Drivers write "unknown" and "infinite" with a zero denominator; both read as 0."""
    return Fraction(fract.numerator, fract.denominator) if fract.denominator else Fraction(0)


def to_fract(value: Fraction | float) -> Fract:
    """The nearest fraction whose terms fit into 32 bits."""
    if not 0 <= value < _U32_MAX:
        raise ValueError(f"{value} is not a time that a driver can be given")
    exact = Fraction(value)
    return Fract(*exact.limit_denominator(_U32_MAX // (int(exact) + 1)).as_integer_ratio())
