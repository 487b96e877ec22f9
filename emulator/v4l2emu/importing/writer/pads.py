"""The pads of a sub-device. Nothing tells how a format flows through them, so that is guessed."""

import re
from collections.abc import Iterator

from v4l2kit import abi
from v4l2kit.abi import EntityFunction, Field, MbusCode, PadFlag, Rect, SelTarget

from ...core.device.intervals import seconds
from ...core.media.bus_formats import COLOUR
from ...model.pads import MAX_STREAM, PadSpec, route_problem
from ...model.rectangles import Rectangle
from ...model.values import MAX_SIDE, Size, written
from ...model.written import written_rate
from ..facts import SIDES, Answer, Pad, Setting
from .bus_codes import USUAL_CODES, is_data
from .draft import Draft, Json
from .formats import usable

MOST_PADS = 256
_SCALER = re.compile(r"scal|resiz|rsz|isp|(?<![a-z])ip[pu]", re.IGNORECASE)
_SCALING = (EntityFunction.PROC_VIDEO_SCALER, EntityFunction.PROC_VIDEO_ISP)
_ANY_SIZE = {"min": "1x1", "max": f"{MAX_SIDE}x{MAX_SIDE}"}


def write_pads(draft: Draft, signal: Size | None) -> None:
    """`signal` is the size that its timings or its standard give."""
    facts, keys = draft.facts, draft.keys
    writer = _Writer(draft, signal)
    keys["pads"] = [writer.pad(index) for index in range(len(writer.pads))]
    if ways := [_way(n, pad) for n, pad in enumerate(keys["pads"]) if "follows" in pad]:
        more = f" and {len(ways) - 3} more" if ways[3:] else ""
        draft.note(f"how formats pass through it is guessed: {', '.join(ways[:3])}{more}")
    if facts.routes is not None:
        specs = [PadSpec.model_validate(pad) for pad in keys["pads"]]
        if problem := route_problem(specs, facts.routes):
            draft.note(f"the routes are left out: {problem}")
        else:
            keys["routes"] = [_route(route) for route in facts.routes[:256]]
    if facts.function is EntityFunction.CAM_SENSOR and keys["pads"] and not signal:
        keys["sensor"] = {}


def _way(index: int, pad: Json) -> str:
    free = f" (its {' and '.join(pad['settable'])} can be set)" if "settable" in pad else ""
    return f"pad {index} follows {pad['follows']}{free}"


def _route(route: abi.SubdevRoute) -> Json:
    ends = ("sink_pad", "sink_stream", "source_pad", "source_stream")
    keys = {end: getattr(route, end) for end in ends if getattr(route, end) or end == "source_pad"}
    return keys if abi.RouteFlag.ACTIVE in route.flags else keys | {"active": False}


class _Writer:
    def __init__(self, draft: Draft, signal: Size | None) -> None:
        self._draft, self._signal, facts = draft, signal, draft.facts
        count = min(max(facts.pads, default=-1) + 1, MOST_PADS)
        self.pads = [facts.pads.get(index, Pad()) for index in range(count)]
        self._routes = facts.routes
        self._seen = draft.graph.settings() if draft.graph else []
        self._seen += [setting for pad in self.pads for setting in pad.streams.values()]

    def pad(self, index: int) -> Json:
        pad, keys = self.pads[index], dict[str, object]()
        flags = {"flags": written(pad.flags)} if pad.flags != PadFlag.SOURCE else {}
        sink = self._sink_of(index)
        if sink is not None and self._routes is None:
            keys["follows"] = sink
        now = self._first_setting(index)
        taken = None if sink is None else self.pads[sink].setting
        if now and taken and sink is not None:
            keys |= self._freedom(pad, now, taken, self.pads[sink].codes)
        keys |= self._lists(index, now, bool(taken))
        if now:
            start = self._start(pad, now, keys)
            keys |= self._rectangles(pad, now, taken, start) | self._rates(pad, now, start)
            is_plain = self._routes is None and "codes" not in keys
            if not (taken and is_plain and _passes_unchanged(now, taken)):
                keys["start"] = start
        fits = self._draft.checked(PadSpec, flags | keys, f"the format of pad {index}")
        return flags | keys if fits else flags

    def _sink_of(self, index: int) -> int | None:
        """The pad whose format a source takes over."""
        pad = self.pads[index]
        if self._routes is not None:
            ends = (r.sink_pad for r in self._routes if r.source_pad == index and r.flags)
            return next((end for end in ends if end < len(self.pads)), None)
        if pad.is_sink or not pad.setting or self._signal:
            return None
        kind = is_data(pad.setting.format.code)
        alike = [
            (at, each)
            for at, each in enumerate(self.pads)
            if each.setting and is_data(each.setting.format.code) == kind
        ]
        sinks = [at for at, each in alike if each.is_sink]
        sources = [at for at, each in alike if not each.is_sink]
        if kind:
            same = (at for at in sinks if self.pads[at].setting == pad.setting)
            return None if pad.setting.format.code is MbusCode.FIXED else next(same, None)
        if len(sinks) == len(sources):
            return sinks[sources.index(index)]
        # Behind a multiplexer the links choose, so its source stays free.
        linked = [at for at in sinks if self.pads[at].peers] or sinks
        return linked[0] if len(linked) == 1 else None

    def _first_setting(self, index: int) -> Setting | None:
        """A pad has one `start`. Streams that differ get theirs from the other end of a route."""
        pad = self.pads[index]
        if self._routes is None:
            return pad.setting
        if not pad.streams:
            return next((Setting(p.setting.format) for p in self.pads if p.setting), None)
        ends = [r.source_pad for r in self._routes if r.sink_pad == index and r.flags]
        others = [self.pads[end] for end in ends if end < len(self.pads)]
        return pad.setting if _is_even(pad) or not all(map(_is_even, others)) else None

    def _freedom(self, pad: Pad, now: Setting, taken: Setting, takes: list[MbusCode]) -> Json:
        """What can be set on a source, beyond what it takes over."""
        facts = self._draft.facts
        named = facts.function in _SCALING or _SCALER.search(facts.name or "")
        scales = bool(named or now.rectangles) or now.size != _leaving(taken)
        converts = now.format.code != taken.format.code
        converts |= len(pad.codes) > 1 and len(takes) > 1 and {*pad.codes} != {*takes}
        if is_data(now.format.code) or not (scales or converts):
            return {}
        keys: Json = {"settable": ["code"] * (converts or not pad.codes) + ["size"] * scales}
        if converts and not pad.codes:
            codes = [now.format.code, *(each.format.code for each in self._seen), *USUAL_CODES]
            keys["codes"] = written(tuple(dict.fromkeys(c for c in codes if not is_data(c))))
        return keys

    def _lists(self, index: int, now: Setting | None, follows: bool) -> Json:
        """A pad that takes anything lists what it has, so such a list tells nothing."""
        pad, keys = self.pads[index], Json()
        is_free = now is not None and (pad.is_sink or follows)
        codes = list(dict.fromkeys(pad.codes))
        if codes and not (now and is_free and codes == [now.format.code]):
            keys["codes"] = written(tuple(codes))
        ends = [end for each in pad.sizes for end in (each.least, each.most) if usable(end) and end]
        if len(ends) < sum(1 + bool(each.most) for each in pad.sizes):
            self._draft.note(f"pad {index} lists impossible sizes: they are left out")
        only = {*ends} == {now.size} if now else False
        if self._signal and not pad.is_sink:
            if now and _frame_size(now) != self._signal and now.size != self._signal:
                keys["size_range"] = _ANY_SIZE
        elif not ends or (only and is_free):
            if codes and not now:
                self._draft.note(f"the sizes of pad {index} are not known: any is taken")
                keys["size_range"] = _ANY_SIZE
        elif all(each.most in (None, each.least) for each in pad.sizes):
            keys["sizes"] = written(tuple(dict.fromkeys(ends)))
        else:
            least, most = (Size(*map(end, zip(*ends, strict=True))) for end in (min, max))
            keys["size_range"] = {"min": str(least), "max": str(most)}
        fields = dict.fromkeys([Field.NONE, *(each.format.field for each in self._seen)])
        if now and not follows and len(fields) > 1:
            keys["fields"] = written(tuple(fields))
        return keys

    def _start(self, pad: Pad, now: Setting, keys: Json) -> Json:
        format = now.format
        start: Json = {"code": written(format.code)}
        if not self._signal or pad.is_sink or "size_range" in keys:
            start["size"] = str(usable(now.size) or "0x0")
        if format.field is not Field.NONE:
            start["field"] = written(format.field)
        colour = {name: getattr(format, name) for name in COLOUR}
        return start | {k: written(v) for k, v in colour.items() if v or k == "colorspace"}

    def _rectangles(self, pad: Pad, now: Setting, taken: Setting | None, start: Json) -> Json:
        keys: Json = {}
        shown = now.rectangles
        crop, bounds = shown.get(SelTarget.CROP), shown.get(SelTarget.CROP_BOUNDS)
        arriving = Rect(0, 0, *(_leaving(taken) if taken else now.size))
        if crop or bounds:
            moves = crop and not (pad.sizes and all(s.most is None for s in pad.sizes))
            keys["crop"] = "adjustable" if moves else "fixed"
            if not bounds and crop and not (pad.is_sink or taken):
                right, bottom = crop.left + crop.width, crop.top + crop.height
                bounds = Rect(0, 0, max(right, arriving.width), max(bottom, arriving.height))
            stays = SelTarget.CROP_DEFAULT in shown or not (pad.is_sink or taken or self._signal)
            if bounds and (stays or bounds != arriving):
                keys |= _rectangle("crop_bounds", bounds)
            if crop and crop != (bounds or arriving):
                start |= _rectangle("crop", crop)
            if native := shown.get(SelTarget.NATIVE_SIZE):
                keys["native_size"] = str(Size(native.width, native.height))
        if pad.is_sink and (compose := shown.get(SelTarget.COMPOSE)):
            keys["compose"] = True
            if compose != (crop or arriving).replace(left=0, top=0):
                start |= _rectangle("compose", compose)
        return keys

    def _rates(self, pad: Pad, now: Setting, start: Json) -> Json:
        if not now.interval:
            return {}
        listed = [interval for sizes in pad.sizes for interval in sizes.intervals]
        seen = [each.interval for each in self._seen if each.interval and seconds(each.interval)]
        others = listed or (seen if seconds(now.interval) else [])
        rates = list(dict.fromkeys(map(written_rate, [*listed, now.interval, *others])))
        if len(rates) > 1:
            start["rate"] = written_rate(now.interval)
            # Of two that are equal but for their terms, the first is chosen.
            rates = rates if listed else list(dict.fromkeys([start["rate"], *rates]))
        return {"rates": rates}


def _is_even(pad: Pad) -> bool:
    return all(each == pad.setting for each in pad.streams.values())


def _leaving(sink: Setting) -> Size:
    """The size of the picture behind a sink's rectangles."""
    rect = sink.rectangles.get(SelTarget.COMPOSE) or sink.rectangles.get(SelTarget.CROP)
    return Size(rect.width, rect.height) if rect else sink.size


def _frame_size(now: Setting) -> Size:
    halves = now.format.field in (Field.TOP, Field.BOTTOM, Field.ALTERNATE)
    return Size(now.size.width, now.size.height << halves)


def _passes_unchanged(now: Setting, taken: Setting) -> bool:
    return now == Setting(taken.format, asked=now.asked) and usable(now.size) == _leaving(taken)


def _rectangle(key: str, rect: Rect) -> Json:
    """Nothing if a model cannot hold it."""
    sides = {side: getattr(rect, side) for side in SIDES if getattr(rect, side)}
    try:
        Rectangle.model_validate(sides)
    except ValueError:
        return {}
    return {key: sides}


def pad_answers(draft: Draft) -> Iterator[Answer]:
    """What the pads were seen to answer, and to refuse."""
    for index, pad in draft.facts.pads.items():
        for stream, now in pad.streams.items() if index < MOST_PADS else ():
            request: Json = {"which": "ACTIVE", "pad": index}
            if "routes" in draft.keys and stream <= MAX_STREAM:
                request["stream"] = stream
            elif stream:
                continue
            names = ("width", "height", "code", "field", *COLOUR)
            values = {f"format.{name}": getattr(now.format, name) for name in names}
            yield Answer("SUBDEV_G_FMT", request, values, lasting=False)
            if now.interval:
                at = {key: value for key, value in request.items() if key != "which"}
                yield Answer("SUBDEV_G_FRAME_INTERVAL", at, {"interval": now.interval}, False)
            for target in now.asked:
                which, rect = request | {"target": target.name}, now.rectangles.get(target)
                values = {f"r.{side}": getattr(rect, side) for side in SIDES} if rect else {}
                lasting = target not in (SelTarget.CROP, SelTarget.COMPOSE)
                yield Answer("SUBDEV_G_SELECTION", which, values, lasting, refused=not rect)
        if pad.has_timings is False:
            yield Answer("DV_TIMINGS_CAP", {"pad": index}, refused=True)
