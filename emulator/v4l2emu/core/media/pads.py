"""What the pads of a sub-device are set to, as the kernel's v4l2_subdev_state.

A sub-device has one that is active, and one for the trials of each handle. A change flows from
a sink pad through its crop and compose rectangles to the source pads, and never back.
"""

import errno
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Protocol

from v4l2kit import abi
from v4l2kit.abi import Colorspace, Field, MbusCode, MbusFramefmt, Rect, RouteFlag, SelTarget

from ...model.node import NodeSpec
from ...model.pads import ModeSpec, PadSpec, PadStart, Settable, route_problem
from ...model.rectangles import Cropping
from ...model.values import MAX_SIDE, Size
from ..base.refusal import Refusal
from .bus_formats import COLOUR, flipped, sanitized

_DEFAULT_SIZE = Size(640, 480)
_LEAST_RECTANGLE = 16
_NO_START = PadStart.model_construct()


class Key(NamedTuple):
    pad: int
    stream: int = 0


class Hardware(Protocol):
    @property
    def signal_format(self) -> MbusFramefmt | None:
        """What its input gives. The size is 0x0 without timings or a standard."""

    @property
    def bayer_flips(self) -> tuple[bool, bool] | None:
        """Whether columns, and whether rows, are read backwards, if that moves the colours."""


@dataclass
class PadState:
    format: MbusFramefmt
    crop: Rect | None = None
    compose: Rect | None = None
    interval: Fraction | None = None
    """What was asked for."""


class Pads:
    def __init__(self, spec: NodeSpec, hardware: Hardware) -> None:
        self._specs, self._hardware = spec.pads, hardware
        self.routes = None if spec.routes is None else [each.route for each in spec.routes]
        self._reset()

    def _reset(self) -> None:
        if self.routes is None:
            keys = [Key(pad) for pad in range(len(self._specs))]
            self.sinks = {
                Key(pad): Key(spec.follows)
                for pad, spec in enumerate(self._specs)
                if spec.follows is not None
            }
            """For each source that follows one, the sink."""
        else:
            self.sinks = {
                Key(route.source_pad, route.source_stream): Key(route.sink_pad, route.sink_stream)
                for route in self.routes
                if RouteFlag.ACTIVE in route.flags
            }
            keys = [*self.sinks.values(), *self.sinks]
        self.keys = keys
        self._states = {key: self._first(key) for key in keys if self.spec(key).default_code}
        for source, sink in self.sinks.items():
            if sink in self._states and not self.spec(source).start:
                self._states.setdefault(source, PadState(self._states[sink].format))
                self._take_over(source)

    def _first(self, key: Key) -> PadState:
        spec = self.spec(key)
        start, code = spec.start or _NO_START, spec.default_code
        assert code
        size = start.size or Size(0, 0)
        if not start.size and (spec.sizes or spec.size_range):
            size = _nearest(spec, spec.sizes[0].size if spec.sizes else _DEFAULT_SIZE)
        field = next(iter(spec.fields), Field.NONE) if start.field is None else start.field
        colour = {name: getattr(start, name) for name in COLOUR}
        if start.colorspace is None:
            colour["colorspace"] = Colorspace.RAW
        rate = start.rate
        return PadState(
            MbusFramefmt(*size, code, field, **colour),
            start.crop.rect if start.crop else None,
            start.compose.rect if start.compose else None,
            Fraction(rate.numerator, rate.denominator) if rate and rate.denominator else None,
        )

    def spec(self, key: Key) -> PadSpec:
        """The sink of a route that says nothing of its own takes what the route's source does."""
        spec = self._specs[key.pad]
        if self.routes is None or spec.default_code:
            return spec
        return next((self._specs[to.pad] for to, of in self.sinks.items() if of == key), spec)

    def state(self, key: Key) -> PadState:
        if key.pad >= len(self._specs):
            raise Refusal(errno.EINVAL, f"this sub-device has {len(self._specs)} pads")
        if key not in self.keys:
            reason = "has no active route" if self.routes is not None else "does not exist"
            raise Refusal(errno.EINVAL, f"stream {key.stream} of pad {key.pad} {reason}")
        if key not in self._states:
            raise Refusal(errno.EINVAL, f"pad {key.pad} has no format")
        return self._states[key]

    def has_format(self, key: Key) -> bool:
        return key in self._states

    def joins(self, pad: int, other: int) -> bool:
        """Whether streaming on one pad involves the other."""
        pairs = ({source.pad, sink.pad} for source, sink in self.sinks.items())
        return self.routes is None or {pad, other} in pairs

    def format(self, key: Key) -> MbusFramefmt:
        format, spec = self.state(key).format, self.spec(key)
        signal = self._hardware.signal_format
        if signal and key not in self.sinks and not spec.is_sink:
            format = format.replace(field=signal.field)
            if not spec.start or spec.start.colorspace is None:
                format = format.replace(colorspace=signal.colorspace)
            if signal.width and not (spec.sizes or spec.size_range):
                format = format.replace(width=signal.width, height=signal.height)
        if spec.colorspaces and format.code in spec.codes:
            return format.replace(colorspace=spec.colorspaces[spec.codes.index(format.code)])
        return format

    def size(self, key: Key) -> Size:
        format = self.format(key)
        return Size(format.width, format.height)

    def mode(self, key: Key) -> ModeSpec | None:
        return next((mode for mode in self.spec(key).sizes if mode.size == self.size(key)), None)

    def codes(self, key: Key) -> list[MbusCode]:
        """Those that it lists now."""
        format = self.format(key)
        if self._is_bound(key) or not self.spec(key).codes:
            return [format.code]
        flips = self._hardware.bayer_flips or (False, False)
        return [flipped(code, *flips) for code in self.spec(key).codes]

    def size_ranges(self, key: Key) -> list[tuple[Size, Size]]:
        spec, now = self.spec(key), self.size(key)
        if self._is_bound(key) or not (spec.sizes or spec.size_range):
            return [(now, now)]
        if spec.size_range:
            return [(spec.size_range.min, spec.size_range.max)]
        return [(mode.size, mode.size) for mode in spec.sizes]

    def _is_bound(self, key: Key) -> bool:
        """Whether it lists only what its sink gives it."""
        return self.routes is not None and key in self.sinks and not self._settable(key)

    def _settable(self, key: Key) -> Sequence[Settable]:
        own = self._specs[key.pad]
        if own.settable is not None:
            return own.settable
        if own.is_sink:
            return tuple(Settable)
        return () if key in self.sinks else (Settable.CODE, Settable.SIZE)

    def set_format(self, key: Key, request: MbusFramefmt) -> None:
        state, spec, settable = self.state(key), self.spec(key), self._settable(key)
        before, format = self.size(key), state.format
        if Settable.CODE in settable:
            format = format.replace(code=self._code(spec, request.code) or format.code)
        if Settable.SIZE in settable:
            format = format.replace(**_nearest(spec, Size(request.width, request.height))._asdict())
        if Settable.COLOUR in settable:
            format = format.replace(**sanitized(request))
        if spec.fields and key not in self.sinks:
            format = format.replace(field=_field(spec, request.field))
        state.format = format
        if self._specs[key.pad].is_sink:
            state.crop = state.compose = None
            self._pass_on(key, scalers_too=True)
        elif spec.crop is Cropping.FIXED and self.size(key) != before:
            state.crop = None

    def _code(self, spec: PadSpec, asked: MbusCode) -> MbusCode | None:
        if not (flips := self._hardware.bayer_flips):
            fits = asked in spec.codes if spec.codes else asked.known
            return asked if fits else spec.default_code
        # Whichever order of colours is asked for, the flips decide.
        orders = [flipped(asked, h, v) for h in (False, True) for v in (False, True)]
        code = next((each for each in orders if each in spec.codes), spec.default_code)
        return code and flipped(code, *flips)

    def _pass_on(self, sink: Key, scalers_too: bool) -> None:
        for source in (source for source, each in self.sinks.items() if each == sink):
            if source in self._states and (
                scalers_too or Settable.SIZE not in self._settable(source)
            ):
                self._take_over(source)

    def _take_over(self, source: Key) -> None:
        state, spec = self._states[source], self.spec(source)
        format = self.format(self.sinks[source])
        converts = Settable.CODE in self._settable(source) or format.code not in spec.codes
        state.format = format.replace(
            code=state.format.code if spec.codes and converts else format.code,
            field=_field(spec, format.field),
            **_nearest(spec, self._arriving(source))._asdict(),
        )
        state.crop = None

    def _arriving(self, key: Key) -> Size:
        """The picture before the pad's own crop."""
        sink = self.sinks.get(key)
        if sink not in self._states or sink is None:
            return self.size(key)
        rect = self._states[sink].compose or self.crop(sink)
        return Size(rect.width, rect.height)

    def bounds(self, key: Key) -> Rect:
        fixed = self._specs[key.pad].crop_bounds
        return fixed.rect if fixed else Rect(0, 0, *self._arriving(key))

    def crop(self, key: Key) -> Rect:
        mode = self.mode(key)
        return self.state(key).crop or (mode.crop.rect if mode and mode.crop else self.bounds(key))

    def selection(self, key: Key, target: SelTarget) -> Rect:
        state, spec, crop = self.state(key), self._specs[key.pad], self.crop(key)
        offered = {}
        if spec.crop is not Cropping.NONE:
            offered = {SelTarget.CROP: crop, SelTarget.CROP_BOUNDS: self.bounds(key)}
        if spec.crop_bounds:
            offered[SelTarget.CROP_DEFAULT] = self.bounds(key)
        if spec.native_size:
            offered[SelTarget.NATIVE_SIZE] = Rect(0, 0, *spec.native_size)
        if spec.compose:
            whole = Rect(0, 0, crop.width, crop.height)
            offered |= {SelTarget.COMPOSE: state.compose or whole, SelTarget.COMPOSE_BOUNDS: whole}
        if target not in offered:
            names = ", ".join(each.name for each in offered) or "none"
            raise Refusal(errno.EINVAL, f"the targets of pad {key.pad} are: {names}")
        return offered[target]

    def check_settable(self, key: Key, target: SelTarget) -> None:
        self.state(key)
        spec = self._specs[key.pad]
        movable = {
            SelTarget.CROP: spec.crop is Cropping.ADJUSTABLE,
            SelTarget.COMPOSE: spec.compose,
        }
        if not movable.get(target):
            raise Refusal(errno.EINVAL, f"{target.name} cannot be set on pad {key.pad}")

    def set_selection(self, key: Key, target: SelTarget, request: Rect) -> None:
        self.check_settable(key, target)
        state = self._states[key]
        if target is SelTarget.COMPOSE:
            bounds = self.selection(key, SelTarget.COMPOSE_BOUNDS)
            state.compose = _inside(request.replace(left=0, top=0), bounds)
        else:
            state.crop, state.compose = _inside(request, self.bounds(key)), None
            if key in self.sinks and Settable.SIZE not in self._settable(key):
                state.format = state.format.replace(
                    width=state.crop.width, height=state.crop.height
                )
        self._pass_on(key, scalers_too=False)

    def set_routes(self, routes: Sequence[abi.SubdevRoute]) -> None:
        """All formats start afresh."""
        if problem := route_problem(self._specs, routes):
            raise Refusal(errno.ENXIO if "two routes" in problem else errno.EINVAL, problem)
        self.routes = list(routes)
        self._reset()


def _field(spec: PadSpec, asked: Field) -> Field:
    return asked if asked in spec.fields or not spec.fields else spec.fields[0]


def _nearest(spec: PadSpec, asked: Size) -> Size:
    if spec.size_range:
        return spec.size_range.nearest(asked)
    if spec.sizes:
        return asked.nearest_of([mode.size for mode in spec.sizes])
    if spec.default_code is MbusCode.FIXED and not (spec.start and spec.start.size):
        return Size(0, 0)
    return Size(*(max(1, min(side, MAX_SIDE)) for side in asked))


def _inside(rect: Rect, bounds: Rect) -> Rect:
    width = min(max(rect.width, _LEAST_RECTANGLE), bounds.width)
    height = min(max(rect.height, _LEAST_RECTANGLE), bounds.height)
    left = min(max(rect.left, bounds.left), bounds.left + bounds.width - width)
    top = min(max(rect.top, bounds.top), bounds.top + bounds.height - height)
    return Rect(left, top, width, height)
