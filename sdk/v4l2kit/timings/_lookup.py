"""Timings by the names that people write."""

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ..abi import DvFlag
from ._formulas import cvt, gtf
from ._presets import PRESETS, STANDARD_WORDS
from ._timings import Timings

_MODE = re.compile(
    r"(?:(?P<width>\d{1,9})x)?(?P<height>\d{1,9})(?P<scan>[pi@])"
    r"(?P<rate>\d{1,9}(?:\.\d{1,9}|/[1-9]\d{0,8})?)(?:-(?P<suffix>rb|cea|dmt|cvt|sdi))?"
)
_CVT_BLANKING = {"cvt": 0, "cvt-rb": 1, "cvt-rb2": 2}
_TELEVISION_WIDTHS = {480: 720, 487: 720, 576: 720, 720: 1280, 1080: 1920, 2160: 3840}


def by_vic(vic: int) -> Timings:
    """The preset with this CEA-861 video identification code."""
    known = {mode.cea861_vic: mode for mode in PRESETS.values() if mode.cea861_vic}
    if vic not in known:
        codes = ", ".join(map(str, sorted(known)))
        raise ValueError(f"Linux has no preset for VIC {vic}; it knows {codes}")
    return known[vic]


def preset(name: str) -> Timings:
    """The timings of "1920x1080p60", "1080p59.94", "vic:16", "cvt-rb:1600x900p60" and the like."""
    text = name.strip().lower()
    if text in PRESETS:
        return PRESETS[text]
    kind, _, rest = text.rpartition(":")
    if kind == "vic" and re.fullmatch(r"\d{1,9}", rest):
        return by_vic(int(rest))
    mode = _MODE.fullmatch(rest)
    if mode and not kind and (found := next(_presets_like(mode), None)):
        return found
    if mode and mode["width"] and not mode["suffix"]:
        size = int(mode["width"]), int(mode["height"])
        rate, interlaced = Fraction(mode["rate"]), mode["scan"] == "i"
        if kind == "gtf":
            return gtf(*size, rate, interlaced=interlaced)
        if kind in _CVT_BLANKING:
            return cvt(*size, rate, reduced_blanking=_CVT_BLANKING[kind], interlaced=interlaced)
    raise ValueError(f"{name!r} names no timings; {_advice(kind, rest)}")


def _presets_like(mode: re.Match[str]) -> Iterator[Timings]:
    """The presets that go by these words, the best first."""
    height, rate, suffix = int(mode["height"]), Fraction(mode["rate"]), mode["suffix"]
    width = int(mode["width"] or _TELEVISION_WIDTHS.get(height, 0))
    family = {
        name: timings
        for name, timings in PRESETS.items()
        if (timings.width, timings.height) == (width, height)
        and timings.interlaced == (mode["scan"] == "i")
        and (suffix != "rb" or DvFlag.REDUCED_BLANKING in timings.flags)
        and (suffix not in STANDARD_WORDS or STANDARD_WORDS[suffix] in timings.standards)
    }
    # A stable sort: without a suffix, the plain name comes before its "-rb" twin.
    family = dict(sorted(family.items(), key=lambda item: "-" in item[0]))
    nominal = {name: Fraction(re.split("[pi-]", name)[1]) for name in family}
    yield from (timings for name, timings in family.items() if nominal[name] == rate and suffix)
    for name, timings in family.items():
        reduced = replace(timings, flags=timings.flags | DvFlag.REDUCED_FPS)
        if nominal[name] == rate or abs(timings.field_rate - rate) <= Fraction(1, 200):
            yield timings
        elif timings.can_reduce_fps and abs(reduced.field_rate - rate) <= Fraction(1, 200):
            yield reduced
    # The 525-line modes exist only at 59.94 Hz, and go by 60 too.
    yield from (timings for name, timings in family.items() if round(nominal[name]) == rate)


def _advice(kind: str, rest: str) -> str:
    import difflib

    if kind:
        return (
            "write 'vic:16', or one of 'cvt:', 'cvt-rb:', 'cvt-rb2:' and 'gtf:' "
            "before a mode such as '1600x900p60'"
        )
    same_size = [
        name for name in PRESETS if re.split("[pi]", name)[0] == re.split("[pi@]", rest)[0]
    ]
    close = difflib.get_close_matches(rest, same_size or PRESETS, n=1, cutoff=0.6)
    advice = f"did you mean {close[0]!r}?" if close else "write a mode such as '1920x1080p60'."
    mode = _MODE.fullmatch(rest)
    if mode and mode["width"] and not mode["suffix"]:
        advice += f" {'cvt:' + rest!r} calculates timings that are no preset."
    return advice.removesuffix(".")
