"""The words of scenarios and of a model's quirks: what happens when."""

import enum
import functools
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Annotated, Any, NamedTuple, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from v4l2kit import abi

from .arguments import Assignment, FromState, Match
from .conditions import Test, parse_test
from .document import Spec
from .errors import Misfit
from .ports import Mishap, WrittenSignal
from .state import StateName, parse_state_name
from .unemulated import UNEMULATED
from .values import (
    IOC_READ,
    IOC_WRITE,
    IOCTL_NAMED,
    U32,
    U32_MAX,
    Fourcc,
    Ratio,
    Switch,
    errno_named,
    flags_of,
    ioctl_name,
    member,
    one_of,
    parsed,
    string,
)

_T = TypeVar("_T")

MAX_RULES = 1000
EVERY_NODE = "*"

_NEVER_WAITING = ("open", "access", "mmap")
_FILE_CALLS = (*_NEVER_WAITING, "read", "write")
_CALL_ACTIONS = ("fail", "ignore", "request", "answer")
_WAITS = ("delay", "block")
_FRAME_ACTIONS = (
    *("drop", "shorten", "pad", "corrupt", "flag", "content", "rate", "repeat"),
    *("light", "picture", "bytes", "strip"),
    *("timestamp", "shift_timestamp", "jitter", "sequence", "shift_sequence"),
)
_CARD_ACTIONS = ("signal", "set_to", "controls", "unplug", "replug")


class Since(enum.Enum):
    START = "start"
    STREAM = "stream"


class Repeated(enum.Enum):
    PICTURE = "picture"
    TIMESTAMP = "timestamp"
    SEQUENCE = "sequence"


class Segment(enum.IntEnum):
    """Of a JPEG, by its marker."""

    DHT = 0xC4
    EOI = 0xD9
    DQT = 0xDB
    APP0 = 0xE0


class Amount(NamedTuple):
    """Bytes, or a share of a frame."""

    length: int = 0
    share: Fraction = Fraction(0)

    def of(self, size: int) -> int:
        return min(size, self.length + int(size * self.share))


def _amount(value: object) -> Amount:
    if type(value) is int and 0 < value < 2**32:
        return Amount(value)
    match = re.fullmatch(r"(\d{1,3}(\.\d{1,6})?) ?%", str(value), re.ASCII)
    if not match or not 0 < Fraction(match[1]) <= 100:
        raise ValueError("must be a number of bytes, or a share such as '25%'")
    return Amount(share=Fraction(match[1]) / 100)


def _call_name(value: object) -> str:
    """An ioctl that is not emulated goes by its number, as it does in a trace."""
    name = str(value) if type(value) is int else string(value, "DQBUF")
    if name.lower() in _FILE_CALLS:
        return name.lower()
    number = UNEMULATED.get(name.upper().removeprefix("VIDIOC_"))
    if re.fullmatch(r"0x[0-9a-f]{1,8}|[1-9][0-9]{0,9}", name.lower()):
        number = int(name, 0) & U32_MAX
    if number is None:
        return ioctl_name(value)
    return abi.IOCTLS[number].name if number in abi.IOCTLS else f"{number:#010x}"


def _nodes(value: object) -> tuple[int | str, ...]:
    given = value if isinstance(value, list) and value else [value]
    return tuple(n if type(n) is int and n >= 0 else string(n, "video0") for n in given)


def _segment(value: object) -> Segment:
    return Segment(member(Segment, string(value, "DHT")))


def _path(value: str) -> str:
    if not value or "\0" in value:
        raise ValueError("must be the path of a file")
    return value


def _controls(value: object) -> dict[int, int]:
    if not (isinstance(value, dict) and all(type(n) in (int, bool) for n in value.values())):
        raise ValueError('must be controls with whole numbers, such as {"gain": 5}')
    return {int(member(abi.Cid, id)): int(number) for id, number in value.items()}


_CallName = Annotated[str, *parsed(_call_name, type=["string", "integer"], title="call")]
_Calls = Annotated[
    tuple[_CallName, ...],
    BeforeValidator(
        lambda value: [value] if isinstance(value, str | int) else value,
        json_schema_input_type=str | int | list[str | int],
    ),
]
_Amount = Annotated[Amount, *parsed(_amount, type=["integer", "string"], title="amount")]
_Seconds = Annotated[float, Field(strict=True, ge=0, le=10**9)]
_Path = Annotated[str, AfterValidator(_path)]
_Positive = Annotated[U32, Field(ge=1)]


class When(Spec):
    """When a rule applies: at calls, at frames, or else at a moment. All that is given holds."""

    call: _Calls = ()
    """Ioctls by name or number, or open, access, read, write and mmap."""
    match: dict[str, Any] = Field(default_factory=dict)
    """Only ioctls whose request passes these [tests](#tests): {"pix.pixelformat": "MJPG"}."""
    state: dict[str, Any] = Field(default_factory=dict)
    """Only while the [state](#state) passes these tests: {"height": {"min": 1080}}."""
    since: Annotated[Since, *one_of(Since)] = Since.START
    """With stream, the rule holds only during a stream, and its time and counts begin at each
    STREAMON."""
    nth: _Positive | None = None
    """At this one of the calls, counted from 1."""
    frame: U32 | None = None
    """At this frame, counted from 0."""
    time: _Seconds = 0
    """At this many seconds after the start, or from then on for calls and frames."""
    until: _Seconds | None = None
    """Not after this many seconds."""
    every: Annotated[_Seconds, Field(ge=0.001)] | None = None
    """Again after so many calls or frames (1: from then on), or else seconds."""
    times: _Positive | None = None
    """This often. Default: once for `nth`, `frame` or a moment without `every`; else always."""
    probability: Annotated[float, Field(strict=True, gt=0, le=1)] = 1
    """The chance each time, drawn from the seed."""


class Do(Spec):
    """What happens: to a call, to a frame, or to the card."""

    fail: Annotated[int, *parsed(errno_named, type="string", title="errno")] | None = None
    """The call fails with this errno, and does nothing."""
    delay: _Seconds = 0
    """The call waits this many seconds first, even on a non-blocking handle. Without `call`, the
    frame is so late, and the stream goes on from there."""
    block: Switch = False
    """The call waits until a signal, an unplug, the end of the fault or of its `state`. Without
    `call`, the stream stalls in the same way, or until `until`."""
    ignore: Switch = False
    """The ioctl succeeds, echoes its request, and does nothing."""
    request: dict[str, Any] = Field(default_factory=dict)
    """The driver sees these values in the request. Those that it keeps come back in the answer."""
    answer: dict[str, Any] = Field(default_factory=dict)
    """The program sees these values in the answer. One can be such as {"state": "width"}."""
    drop: Switch = False
    """The frame is lost, which leaves a gap in `sequence`."""
    shorten: _Amount | None = None
    """`bytesused` lacks this much."""
    pad: Annotated[U32, Field(le=1 << 24)] = 0
    """This many zeros follow the frame. MMAP buffers that are allocated later get room for them."""
    corrupt: _Amount | None = None
    """A stretch of this length holds noise."""
    flag: Annotated[abi.BufFlag, *flags_of(abi.BufFlag)] = abi.BufFlag(0)
    """The buffer gets these flags, such as ERROR."""
    content: Fourcc | None = None
    """The frame is drawn in this format, whatever was negotiated."""
    rate: Ratio | None = None
    """Frames come so many times a second, whatever G_PARM says."""
    repeat: tuple[Annotated[Repeated, *one_of(Repeated)], ...] = ()
    """These stand still: they are those of the frame before."""
    light: Annotated[float, Field(strict=True, ge=0, le=1000)] = 1
    """The picture has so many times its light: 0 is black."""
    picture: _Path | None = None
    """The frame shows this image, folder of images or video."""
    bytes: _Path | None = None
    """The frame is the next one of [this file](#a-reporters-own-frames), untouched."""
    strip: tuple[Annotated[Segment, *parsed(_segment, enum=[*Segment.__members__])], ...] = ()
    """A JPEG frame lacks these segments."""
    timestamp: _Seconds | None = None
    """The timestamp is this."""
    shift_timestamp: Annotated[float, Field(strict=True, ge=-(10**9), le=10**9)] = 0
    """The timestamp is off by this many seconds."""
    jitter: _Seconds = 0
    """The timestamp is off by up to this many seconds, either way."""
    sequence: U32 | None = None
    """The sequence number is this."""
    shift_sequence: Annotated[int, Field(strict=True, gt=-(2**32), lt=2**32)] = 0
    """The sequence number is off by this, modulo 2^32: -10 wraps around at the tenth frame."""
    signal: WrittenSignal = None
    """The cable carries this: timings, a standard, no-cable, no-lock, out-of-range or locked."""
    input: U32 | None = None
    """The input of `signal`. Default: the current one."""
    wrong_signal: Annotated[Mishap, *one_of(Mishap)] | None = None
    """With `signal`: what a capture gets from now on when that input is set to something else."""
    set_to: str | None = None
    """The current input or output is set to these timings or this standard, unless it is busy."""
    controls: Annotated[dict[int, int], *parsed(_controls, type="object")] | None = None
    """The driver sets these controls, as in {"exposure_absolute": 900}, and sends their events."""
    unplug: Switch = False
    """The card is pulled out."""
    replug: Switch = False
    """The card is plugged in again."""
    renumber: Switch = False
    """With `replug`: its nodes take the lowest free numbers, as if the model had `renumber`."""
    after: _Seconds = 0
    """What happens to the card happens this many seconds later."""

    def _given(self, keys: tuple[str, ...]) -> list[str]:
        fields = type(self).model_fields
        return [
            k for k in keys if getattr(self, k) != fields[k].get_default(call_default_factory=True)
        ]

    @functools.cached_property
    def to_call(self) -> list[str]:
        return self._given(_CALL_ACTIONS)

    @functools.cached_property
    def waits(self) -> list[str]:
        return self._given(_WAITS)

    @functools.cached_property
    def to_frame(self) -> list[str]:
        return self._given(_FRAME_ACTIONS)

    @functools.cached_property
    def to_card(self) -> list[str]:
        return self._given(_CARD_ACTIONS)


class Rule(Spec):
    """One fault or quirk."""

    description: str = ""
    """A line for people."""
    node: Annotated[
        tuple[int | str, ...], *parsed(_nodes, type=["integer", "string", "array"], title="nodes")
    ] = (0,)
    """A node by its name or by its place among the nodes, a list of them, or "*" for all. Each has
    its own counts. A model's quirks use the place."""
    when: When = Field(default_factory=When)
    """Default: at every frame for what happens to frames, and else at the start."""
    do: Do
    """What happens."""

    @property
    def at_frames(self) -> bool:
        when, do = self.when, self.do
        return when.frame is not None or bool(do.to_frame or (do.waits and not when.call))

    @property
    def actions(self) -> list[str]:
        return [*self.do.to_call, *self.do.waits, *self.do.to_frame, *self.do.to_card]

    @functools.cached_property
    def matches(self) -> dict[str, list[Match]]:
        """For each call."""
        return self._for_calls(Match.of, "when", "match")

    @functools.cached_property
    def assignments(self) -> dict[str, dict[str, list[Assignment]]]:
        """For request and answer, and for each call."""
        return {key: self._for_calls(Assignment.of, "do", key) for key in ("request", "answer")}

    def _for_calls(
        self, make: Callable[[str, str, object], _T], part: str, key: str
    ) -> dict[str, list[_T]]:
        made: dict[str, list[_T]] = {call: [] for call in self.when.call}
        for path, value in getattr(getattr(self, part), key).items():
            for call in made:
                try:
                    made[call].append(make(call, path, value))
                except ValueError as error:
                    raise Misfit(f"for {call}: {error}", part, key, path) from None
        return made

    @functools.cached_property
    def conditions(self) -> list[tuple[StateName, Test]]:
        found = []
        for path, written in self.when.state.items():
            try:
                name = parse_state_name(path)
                found.append((name, parse_test(written, name.quantity.parse)))
            except ValueError as error:
                raise Misfit(str(error), "when", "state", path) from None
        return found

    def state_names(self) -> Iterator[tuple[StateName, tuple[str, str]]]:
        """All that it reads, each with the key that does."""
        yield from ((name, ("when", "state")) for name, _ in self.conditions)
        for key, calls in self.assignments.items():
            values = (each.value for assignments in calls.values() for each in assignments)
            yield from ((v.name, ("do", key)) for v in values if isinstance(v, FromState))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        when, do = self.when, self.do
        if not self.actions:
            raise Misfit('nothing happens; write something like {"fail": "EIO"}', "do")
        if do.rate and not (do.rate.numerator and do.rate.denominator):
            raise Misfit('must be above 0; for no frames at all, write "block": true', "do", "rate")
        if do.rate and not 1 / 10**6 <= do.rate.numerator / do.rate.denominator <= 10**4:
            raise Misfit("must be from 0.000001 to 10000", "do", "rate")
        if when.call and self.at_frames:
            raise Misfit("a rule is about calls or about frames, not both", "when", "call")
        if not when.call and (
            needs := [*do.to_call, *["nth"] * bool(when.nth), *["match"] * bool(when.match)]
        ):
            raise Misfit(f"is missing, and {needs[0]} needs it", "when", "call")
        if (when.call or self.at_frames) and when.every and when.every % 1:
            raise Misfit("counts calls or frames here, so it must be whole", "when", "every")
        if when.until is not None and when.until < when.time:
            raise Misfit("is before time", "when", "until")
        if do.after and not do.to_card:
            raise Misfit(f"is for {', '.join(_CARD_ACTIONS)}; a call takes delay", "do", "after")
        for key in ("input", "wrong_signal"):
            if getattr(do, key) is not None and do.signal is None:
                raise Misfit("is for signal", "do", key)
        if do.renumber and not do.replug:
            raise Misfit("is for replug", "do", "renumber")
        self._check_calls()
        _ = self.matches, self.assignments, self.conditions
        return self

    def _check_calls(self) -> None:
        for call in self.when.call:
            is_ioctl = call not in _FILE_CALLS
            number = IOCTL_NAMED[call].number if call in IOCTL_NAMED else is_ioctl and int(call, 16)
            possible = {
                **dict.fromkeys(_WAITS, call not in _NEVER_WAITING),
                "ignore": is_ioctl,
                "request": call in IOCTL_NAMED and number & IOC_WRITE,
                "answer": number & IOC_READ,
            }
            for action in self.actions:
                if not possible.get(action, True):
                    raise Misfit(f"is not possible for {call}", "do", action)
            if self.when.match and not number & IOC_WRITE:
                raise Misfit(f"{call} has no request to match", "when", "match")


Rules = Annotated[tuple[Rule, ...], Field(max_length=MAX_RULES)]
