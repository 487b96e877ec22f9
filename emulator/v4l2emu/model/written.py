"""Values as a model writes them: the reverse of loading."""

import json
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from v4l2kit.abi import Fract
from v4l2kit.timings import Timings, preset

from .timings import CustomTimings
from .values import exact_rate, written

_WIDTH = 100


def written_timings(timings: Timings) -> str | dict[str, object]:
    """Their name if that gives the same timings, and else every field that is not zero."""
    try:
        if preset(timings.name) == timings:
            return timings.name
    except ValueError:
        pass
    fields = {name: getattr(timings, name) for name in CustomTimings.model_fields}
    if aspect := timings.picture_aspect:
        fields["picture_aspect"] = f"{aspect.numerator}/{aspect.denominator}"
    return {name: written(value) for name, value in fields.items() if value}


def written_rate(interval: Fract) -> int | float | str:
    """The frames per second of an interval, in the shortest form that loads as the same terms."""
    seconds, frames = interval.numerator, interval.denominator
    if seconds == 1:
        return frames
    if seconds:
        decimal = round(frames / seconds, 3)
        if exact_rate(Fraction(f"{decimal:.3f}")).as_integer_ratio() == (frames, seconds):
            return decimal
    return f"{frames}/{seconds}"


def written_hertz(hertz: int) -> int | str:
    """In megahertz where that is short."""
    return f"{Decimal(hertz) / 10**6} MHz" if hertz >= 10**6 and hertz % 1000 == 0 else hertz


def written_json(document: Mapping[str, object]) -> str:
    """JSON for people: what fits a line stays in one, and nothing can drive a terminal."""
    text = _lines(document, "", _WIDTH)
    return "".join(c if c.isprintable() or c == "\n" else json.dumps(c)[1:-1] for c in text) + "\n"


def _lines(value: object, indent: str, used: int) -> str:
    flat = json.dumps(value, ensure_ascii=False)
    if used + len(flat) < _WIDTH or not value or not isinstance(value, Mapping | list):
        return flat
    inner = indent + "  "
    if isinstance(value, Mapping):
        keys = [f"{inner}{json.dumps(key)}: " for key in value]
        rows = [k + _lines(v, inner, len(k)) for k, v in zip(keys, value.values(), strict=True)]
        return "{\n" + ",\n".join(rows) + f"\n{indent}}}"
    rows = []
    packed = not any(isinstance(item, Mapping | list) for item in value)
    for item in value:
        text = _lines(item, inner, len(inner))
        if packed and rows and len(rows[-1]) + len(text) + 3 <= _WIDTH:
            rows[-1] += f", {text}"
        else:
            rows.append(inner + text)
    return "[\n" + ",\n".join(rows) + f"\n{indent}]"
