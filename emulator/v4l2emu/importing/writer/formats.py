"""The formats of a queue, with their sizes and rates."""

import dataclasses
import functools
from fractions import Fraction

from v4l2kit.abi import BufType, FmtFlag, Fract
from v4l2kit.pixels import describe

from ...core.device.intervals import DEFAULT_INTERVAL, seconds
from ...core.device.negotiation import DEFAULT_SIZE
from ...core.device.port import ONE_FIELD, Port
from ...model.formats import FormatSpec, RateRange, SizeRange, SizeSpec
from ...model.node import NodeSpec
from ...model.values import MAX_SIDE, Size, written
from ...model.written import written_rate
from ..facts import Listed, Picture, Queue, Sizes
from .draft import Draft, Json, Trial

_MOST_FORMATS = 1000
_USUAL = {"VIDEO": "YUYV", "META": "UVCH", "SDR": "CU08"}


def usable(size: Size | None) -> Size | None:
    return size if size and min(size) > 0 and max(size) <= MAX_SIDE else None


class FormatWriter:
    """Writes the list of one queue, as it is while `port` is the current input or output."""

    def __init__(self, draft: Draft, type: BufType, queue: Queue, port: Port | None) -> None:
        self._draft, self._type, self._queue = draft, type, queue
        self._index = port.index if port else None
        self._source = port if port and port.has_source else None
        self._current = queue.current or Picture()
        interval = queue.parm.get("timeperframe")
        self._interval: Fract | None = interval if interval and seconds(interval) else None
        self._at_start = queue is draft.facts.queues.get(type)
        self._guessed: dict[str, list[str]] = {"sizes": [], "rates": []}
        self._written: list[Json] = []
        self.lists_sizes = True

    def write(self) -> list[Json]:
        draft, current = self._draft, self._current
        formats = self._written
        if len(self._queue.formats) > _MOST_FORMATS:
            draft.note(f"only the first {_MOST_FORMATS} formats are kept")
        for entry in self._queue.formats[:_MOST_FORMATS]:
            formats += filter(None, [self._format(entry)])
        if current.fourcc and current.fourcc not in [entry["fourcc"] for entry in formats]:
            added = self._format(Listed(current.fourcc))
            if added and formats:
                what = f"the current format, {current.fourcc},"
                self._unlisted(what, "ENUM_FMT", {"type": self._type.name, "index": len(formats)})
            elif added:
                draft.note(f"no list of formats: {current.fourcc} is taken to be the only one")
            formats += filter(None, [added])
        if not formats:
            usual = _USUAL[self._type.name.partition("_")[0]]
            draft.note(f"no format is known for {self._type.name}: {usual} is assumed")
            formats = [self._format(Listed(usual)) or {"fourcc": usual}]
        now = usable(current.size)
        follows = self._source and now in (None, self._signal_size())
        size = "that of the signal" if follows else now or "640x480"
        rate = written_rate(self._interval or DEFAULT_INTERVAL)
        for what, guess in (("sizes", size), ("rates", f"{rate} frames/s")):
            if fourccs := " ".join(dict.fromkeys(self._guessed[what])):
                draft.note(f"{what} are not known for {fourccs}: {guess} is assumed")
        if self._at_start and self._type is draft.kind.buffer_types[-1]:
            self._start(formats)
        return formats

    def _start(self, formats: list[Json]) -> None:
        """Keys that turn out to be the default are taken away later."""
        start, current = self._draft.part("start"), self._current
        if current.fourcc in [entry["fourcc"] for entry in formats]:
            start["fourcc"] = current.fourcc
        if size := usable(current.size):
            start["size"] = str(size)
        if self._interval:
            start["rate"] = written_rate(self._interval)

    def _unlisted(self, what: str, call: str, match: Json) -> None:
        """The model needs an entry that the card's own list does not show."""
        if self._queue.cut or not self._at_start:
            self._draft.note(f"{what} is added to the list, which lacks it")
        else:
            self._draft.note(f"{what} is not in the card's list: a quirk keeps it hidden")
            when = {"call": call, "match": match}
            self._draft.quirk(f"{what} is not listed", when, {"fail": "EINVAL"})

    def _format(self, entry: Listed) -> Json | None:
        draft = self._draft
        result: Json = {"fourcc": entry.fourcc}
        known, compressed = describe(entry.fourcc, draft.kernel) or (entry.fourcc, False)
        if entry.description not in (None, known):
            result["description"] = draft.fitted(entry.description or "")
        if flags := entry.flags & ~FormatSpec.model_construct(fourcc=entry.fourcc).all_flags:
            result["flags"] = written(flags)
        if entry.mbus_codes:
            result["mbus_codes"] = written(tuple(entry.mbus_codes))
        is_current = entry.fourcc == self._current.fourcc
        if draft.kind.is_video or entry.sizes:
            result |= self._sizes(entry, is_current)
        if "flags" in result and not self._fits({"fourcc": entry.fourcc, "flags": result["flags"]}):
            del result["flags"]
            self._list_flags(entry)
        elif compressed and entry.description is not None and FmtFlag.COMPRESSED not in entry.flags:
            self._list_flags(entry)
        if not draft.checked(NodeSpec, self._node_with(result), f"the format {entry.fourcc}"):
            return None
        if picture := self._current if is_current else entry.tried:
            current = is_current and self._at_start
            unwished = entry.tried if entry.tried and entry.tried.size == picture.size else picture
            draft.trials.append(Trial(self._index, self._type, result, picture, current, unwished))
        return result

    def _node_with(self, format: Json) -> Json:
        """The least node that has `format` in this queue."""
        kind = self._draft.kind
        node: Json = {"type": kind.value, "formats": [format]}
        if kind.is_m2m:
            sides = ([format], ["YUYV"]) if "OUTPUT" in self._type.name else (["YUYV"], [format])
            node["output_formats"], node["formats"] = sides
        return node

    def _fits(self, format: Json) -> bool:
        try:
            NodeSpec.model_validate(self._node_with(format))
        except ValueError:
            return False
        return True

    def _list_flags(self, entry: Listed) -> None:
        """A quirk gives the flags that a model cannot."""
        if self._at_start:
            request = {"type": self._type.name, "index": len(self._written)}
            self._draft.facts.answer("ENUM_FMT", request)["flags"] = entry.flags

    def _sizes(self, entry: Listed, is_current: bool) -> Json:
        draft, now = self._draft, usable(self._current.size)
        sizes = list(filter(None, (self._possible(entry, each) for each in entry.sizes or ())))
        ranges = [each for each in sizes if each.most]
        if ranges:
            if len(sizes) > 1:
                draft.note(f"{entry.fourcc}: only the first range is kept of its several sizes")
            span = ranges[0]
            if is_current and now and SizeRange.model_validate(_range(span)).nearest(now) != now:
                draft.note(f"the current size, {now}, is not in the range of {entry.fourcc}")
            return {"size_range": _range(span), **self._rates(entry, span, is_current)}
        signal = self._signal_size()
        if not sizes:
            self.lists_sizes = self.lists_sizes and entry.sizes is None
            if entry.sizes is None or not signal:
                self._guessed["sizes"].append(entry.fourcc)
            if not signal:
                self._guessed["rates"].append(entry.fourcc)
            scaled = signal and now and now != signal
            if scaled and not self.lists_sizes:
                when = {"call": "ENUM_FRAMESIZES", "match": {"pixel_format": entry.fourcc}}
                draft.quirk(f"{entry.fourcc} lists no sizes", when, {"fail": "EINVAL"})
            return {"sizes": [str(now)]} if scaled else {}
        if is_current and now and now not in [each.least for each in sizes]:
            match = {"pixel_format": entry.fourcc, "index": len(sizes)}
            self._unlisted(f"the current size, {now},", "ENUM_FRAMESIZES", match)
            sizes.append(Sizes(now, intervals=[self._interval or DEFAULT_INTERVAL]))
        rates = [self._rates(entry, each, is_current and each.least == now) for each in sizes]
        if [each.least for each in sizes] == [signal]:
            return rates[0]
        # A size without rates of its own has those of the format.
        shared = max(rates[:100], key=rates.count) if all(rates) else {}
        own = [
            str(each.least) if its == shared else {"size": str(each.least), **its}
            for each, its in zip(sizes, rates, strict=True)
        ]
        return shared | {"sizes": own}

    def _signal_size(self) -> Size | None:
        if not self._source:
            return None
        width, height = self._source.size
        return Size(width, -(-height // 2) if self._source.fields[0] in ONE_FIELD else height)

    def _possible(self, entry: Listed, sizes: Sizes) -> Sizes | None:
        """A range that no picture can have is mended, and a quirk lists it as it was."""
        if not sizes.most:
            what = f"{entry.fourcc}: the size {sizes.least}"
            return (
                sizes if self._draft.checked(SizeSpec, {"size": str(sizes.least)}, what) else None
            )
        least = _clamped(sizes.least)
        most = _clamped(sizes.most)
        if most.width < least.width or most.height < least.height:
            most = Size(*map(max, least, usable(self._current.size) or DEFAULT_SIZE))
        mended = dataclasses.replace(
            sizes, least=least, most=most, step=sizes.step and _clamped(sizes.step)
        )
        if mended != sizes:
            ends = {"min": sizes.least, "max": sizes.most, "step": sizes.step or Size(1, 1)}
            self._draft.facts.answer("ENUM_FRAMESIZES", {"pixel_format": entry.fourcc}).update(
                (f"stepwise.{end}_{side}", length)
                for end, size in ends.items()
                for side, length in size._asdict().items()
            )
        return mended

    def _rates(self, entry: Listed, sizes: Sizes, is_current: bool) -> Json:
        if sizes.interval_range:
            shortest, longest, step = sizes.interval_range
            span: Json = {"min": written_rate(longest), "max": written_rate(shortest)}
            if step and seconds(step):
                span["step"] = f"{step.numerator}/{step.denominator}"
            if self._draft.checked(RateRange, span, f"{entry.fourcc}: the range of rates"):
                return {"rate_range": span}
        intervals = list(sizes.intervals)
        if not (intervals or sizes.most or sizes.interval_range or self._queue.cut) and entry.sizes:
            self._list_no_rates(entry, sizes.least)
        if self._follows_signal([seconds(interval) for interval in intervals]):
            return {}
        if not intervals:
            if self._draft.kind.is_video:
                self._guessed["rates"].append(entry.fourcc)
            return {}
        now = self._interval
        if is_current and now and seconds(now) not in map(seconds, intervals):
            width, height = sizes.least if not sizes.most else self._current.size or sizes.least
            match = {"pixel_format": entry.fourcc, "width": width, "height": height}
            what = f"the current rate, {written_rate(now)},"
            self._unlisted(what, "ENUM_FRAMEINTERVALS", match | {"index": len(intervals)})
            intervals.append(now)
        return {"rates": [written_rate(interval) for interval in intervals]}

    def _list_no_rates(self, entry: Listed, size: Size) -> None:
        facts = self._draft.facts
        if self._lists_rates:
            match = {"pixel_format": entry.fourcc, **size._asdict()}
            when = {"call": "ENUM_FRAMEINTERVALS", "match": match}
            self._draft.quirk(f"{entry.fourcc} {size} lists no rates", when, {"fail": "EINVAL"})
        else:
            facts.lacking.setdefault("ENUM_FRAMEINTERVALS", None)

    @functools.cached_property
    def _lists_rates(self) -> bool:
        """Whether the node does for any size."""
        visited = (port.queue for port in self._draft.ports.values())
        queues = filter(None, [*self._draft.facts.queues.values(), *visited])
        sizes = (each for queue in queues for entry in queue.formats for each in entry.sizes or ())
        return any(each.intervals or each.interval_range for each in sizes)

    def _follows_signal(self, intervals: list[Fraction | None]) -> bool:
        if not self._source:
            return False
        period, count = self._source.period, len(intervals)
        if count > 1000 or intervals != [period * (n + 1) for n in range(count)]:
            return False
        if count > 1:
            self._draft.part("parm")["max_skip"] = count
        return True


def _clamped(size: Size) -> Size:
    return Size(*(min(max(side, 1), MAX_SIDE) for side in size))


def _range(sizes: Sizes) -> Json:
    ends = {"min": sizes.least, "max": sizes.most, "step": sizes.step}
    return {key: str(size) for key, size in ends.items() if size}
