"""Which frame intervals a format offers, and which of them a driver picks."""

from fractions import Fraction

from v4l2kit.abi import Fract

from ...model.formats import FormatSpec, RateRange
from ...model.pads import PadSpec
from ...model.queues import Rounding
from ...model.values import U32_MAX, Size
from ..media.pads import Key, Pads
from . import sensor
from .frontend import Frontend
from .port import as_fract

DEFAULT_INTERVAL = Fract(1, 30)
_UVC_UNIT = 10_000_000

Offer = tuple[Fract, ...] | RateRange


def seconds(interval: Fract) -> Fraction | None:
    """None for an interval that is zero or infinite."""
    usable = interval.numerator and interval.denominator
    return Fraction(interval.numerator, interval.denominator) if usable else None


def declared(spec: FormatSpec | PadSpec, size: Size) -> Offer:
    """What the model lists for this size; empty if it lists nothing."""
    for entry in spec.sizes:
        if entry.size == size and (own := entry.rates or entry.rate_range):
            return own
    return spec.rates or spec.rate_range or ()


def offered(node: Frontend, spec: FormatSpec, size: Size) -> Offer:
    if listed := declared(spec, size):
        return listed
    if sent := of_path(node):
        return (sent,)
    if node.feed and node.feed.has_source:
        period = node.feed.period
        return tuple(as_fract(period * n) for n in range(1, node.spec.parm.max_skip + 1))
    return (node.spec.start.rate or DEFAULT_INTERVAL,)


def of_pad(pads: Pads, key: Key) -> Fract | None:
    """The interval of a pad that has rates."""
    offer = declared(pads.spec(key), pads.size(key)) if pads.has_format(key) else ()
    return choose(offer, pads.state(key).interval, Rounding.NEAREST) if offer else None


def of_path(node: Frontend) -> Fract | None:
    """The interval that the nearest of the sub-devices before a node gives it, if one does."""
    for stage in reversed(node.path):
        subdev = node.siblings[stage.place]
        if period := sensor.frame_period(subdev):
            return as_fract(period)
        if interval := of_pad(subdev.pads, stage.source):
            return interval
    return None


def wished(interval: Fract, rounding: Rounding) -> Fraction | None:
    """What a request asks for; None for the nominal interval."""
    if rounding is not Rounding.UVC:
        return seconds(interval)
    numerator, denominator, unit = interval.numerator, interval.denominator, _UVC_UNIT
    if not denominator or numerator // denominator >= U32_MAX // unit:
        return Fraction(U32_MAX, _UVC_UNIT)
    # The driver stays within 32 bits, at the cost of precision.
    while numerator > U32_MAX // unit:
        unit, denominator = unit // 2, denominator // 2
    return Fraction(numerator * unit // denominator if denominator else 0, _UVC_UNIT)


def choose(offer: Offer, wish: Fraction | None, rounding: Rounding) -> Fract:
    """The interval to use. Without a wish it is the nominal one: the shortest."""
    if isinstance(offer, RateRange):
        return _choose_in_range(offer, wish)
    usable = {value: interval for interval in reversed(offer) if (value := seconds(interval))}
    if not usable:
        return offer[0]
    if wish is None:
        return usable[min(usable)]
    if rounding is Rounding.UVC:
        ticks = wish * _UVC_UNIT
        return usable[min(usable, key=lambda value: (abs(int(value * _UVC_UNIT) - ticks), -value))]
    if rounding is Rounding.FASTER:
        return usable[max((value for value in usable if value <= wish), default=min(usable))]
    return usable[min(usable, key=lambda value: (abs(value - wish), value))]


def _choose_in_range(offer: RateRange, wish: Fraction | None) -> Fract:
    shortest, longest = seconds(offer.max), seconds(offer.min)
    assert shortest and longest
    if wish is None or wish <= shortest:
        return offer.max
    chosen = min(wish, longest)
    if offer.step and (step := seconds(offer.step)):
        steps = min(round((chosen - shortest) / step), (longest - shortest) // step)
        chosen = shortest + steps * step
    return as_fract(chosen)
