"""--list-formats, --list-formats-ext, --list-framesizes and --list-frameintervals."""

import re
from fractions import Fraction

from v4l2kit import abi
from v4l2kit.abi import BufType, FmtFlag, Fract
from v4l2kit.pixels import describe

from ...model.values import Size
from ..facts import Listed, Sizes
from . import words
from .block import U32, Block, aside_of, fourcc_of
from .grammar import Record

_FLAGS = re.compile(words.FORMAT_FLAGS.many, re.IGNORECASE)


def printed(interval: Fract) -> str:
    """The rate as v4l2-ctl rounds it."""
    return f"{interval.denominator / interval.numerator:.3f}" if interval.numerator else "inf"


def interval_of(seconds: str, rate: str) -> Fract:
    """The simplest interval that is printed as these two numbers."""
    if not rate:
        # Somebody left the rate off: the nearest whole one, or else the seconds as they stand.
        time = float(seconds.replace(",", "."))
        rate = f"{1 / time:.{0 if time < 0.1 else 3}f}" if time > 0 else "nan"
    if "nan" in seconds + rate:
        return Fract(0, 0)
    if "inf" in seconds + rate:
        return Fract(1, 0) if "inf" in seconds else Fract(0, 1)
    period, frames = (abs(Fraction(text.replace(",", "."))) for text in (seconds, rate))
    guesses = [frames.limit_denominator(1), Fraction(round(frames * 1001 / 1000) * 1000, 1001)]
    guesses += [frames.limit_denominator(12), frames, 1 / period if period else frames]
    near = Fraction(501, 10**6)
    fitting = (g for g in guesses if g and abs(g - frames) <= near and abs(1 / g - period) <= near)
    frames_in, seconds_in = next(fitting, frames).as_integer_ratio()
    return Fract(min(seconds_in, U32), min(frames_in, U32))


class Listing(Block):
    OPENED_BY = ("format entry", "Size", "Interval")

    def open(self) -> None:
        self._type: BufType | None = None
        self._entries: dict[int, Listed] = {}
        self._entry: Listed | None = None
        self._index: int | None = None
        self._orphans: list[Sizes] = []

    def take(self, record: Record) -> bool:
        key = record.key
        if key == "Type" and re.fullmatch(words.BUFFER_TYPES.one, record.value, re.IGNORECASE):
            type = BufType(words.BUFFER_TYPES.value(record.value))
            if self._entries and type != (self._type or type):
                return False
            self._type = type
        elif key == "Index" and self.paste.next_key in ("Type", "Pixel Format"):
            self._index = record.number
            return record.number not in self._entries
        elif key == "Pixel Format" and self.paste.next_key != "Field":
            return self._add(max(self._entries, default=-1) + 1, record)
        elif key == "format entry":
            self._index = None
            return self._add(int(record["index"]), record)
        elif key == "Name" and self._entry and self._entry.description is None:
            self._entry.description = _description(self._entry.fourcc, record.text)
        elif key == "Size":
            self._sizes.append(_sizes(record))
        elif key == "Interval":
            return self._interval(record)
        else:
            return record is self.first and key == "ioctl"
        return True

    @property
    def _sizes(self) -> list[Sizes]:
        if self._entry is None:
            return self._orphans
        self._entry.sizes = self._entry.sizes or []
        return self._entry.sizes

    def _add(self, index: int, record: Record) -> bool:
        index, self._index = index if self._index is None else self._index, None
        if index in self._entries:
            return False
        entry = self._entries[index] = self._entry = Listed(fourcc_of(record))
        parts = aside_of(record).split(",") if "aside" in record.groups else []
        # Flags follow the description, which may have commas of its own.
        while parts and parts[-1].strip() and _FLAGS.fullmatch(words.squeezed(parts[-1])):
            entry.flags |= FmtFlag(words.FORMAT_FLAGS.bits(words.squeezed(parts.pop())))
        if parts:
            entry.description = _description(entry.fourcc, ",".join(parts))
        return True

    def _interval(self, record: Record) -> bool:
        if not self._sizes:
            asked = re.search(r"width=(\d{1,9}),height=(\d{1,9})", self.paste.command)
            if not asked:
                return False
            self._sizes.append(Sizes(Size(int(asked[1]), int(asked[2]))))
        sizes = self._sizes[-1]
        least, most, step, first, second = (
            record[name].lower() for name in ("least", "most", "step", "first", "second")
        )
        if not most:
            sizes.intervals.append(interval_of(least, first))
            return True
        # Versions differ in the order of the two rates.
        slow, fast = sorted((first, second or first), key=lambda r: float(r.replace(",", ".") or 0))
        shortest, stepping = interval_of(least, fast), None
        if step[-1:].isdigit():
            # A step that is printed as 0.000 is merely small.
            stride = abs(Fraction(step.replace(",", "."))) or Fraction(1, 10_000)
            terms = (min(term, U32) for term in stride.as_integer_ratio())
            stepping = shortest if step == least else Fract(*terms)
        sizes.interval_range = shortest, interval_of(most, slow), stepping
        return True

    def close(self) -> None:
        entries, paste = self._entries, self.paste
        cut = self.cut or sorted(entries) != list(range(len(entries)))
        type = self._type or BufType.VIDEO_CAPTURE
        option = "formats-out-ext" if "OUTPUT" in type.name else "formats-ext"
        if any(entry.sizes for entry in entries.values()) or option in paste.command:
            for entry in entries.values():
                entry.sizes = entry.sizes or (None if cut else [])
        formats = [entry for _, entry in sorted(entries.items())]
        if self._orphans:
            self._adopt(formats, type)
        elif formats:
            paste.list_formats(type, formats, cut, self.first.line)

    def _adopt(self, formats: list[Listed], type: BufType) -> None:
        """Sizes without a format: of --list-framesizes, or the heading was cut off."""
        paste = self.paste
        asked = re.search(r"(?:framesizes|pixelformat)[= ]['\"]?(\w{3,4})\b", paste.command)
        queue = self.facts.queue(type)
        taken = [entry.fourcc for entry in formats]
        usual = (queue.current and queue.current.fourcc, "YUYV", "MJPG", "UYVY")
        fourcc = asked[1] if asked else next((c for c in usual if c and c not in taken), "NV12")
        fourcc = abi.fourcc_name(abi.fourcc(fourcc)) if fourcc.isascii() else "YUYV"
        if not asked:
            paste.note(self.first.line, f"sizes without a format: {fourcc} is assumed")
        paste.list_formats(type, [Listed(fourcc, sizes=self._orphans), *formats], True, 0)


def _sizes(record: Record) -> Sizes:
    sides = [abs(side) for side in record.numbers]
    least, most, step, *_ = [*map(Size, sides[::2], sides[1::2]), None, None]
    assert least
    return Sizes(least, most, step)


def _description(fourcc: str, text: str) -> str:
    """The kernel's own, where wrapping changed no more than its blanks."""
    for kernel in ("5.15", "6.12"):
        known = describe(fourcc, kernel)
        if known and words.squeezed(known[0]) == words.squeezed(text):
            return known[0]
    return text.strip()
