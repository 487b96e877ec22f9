"""The words of scenarios and of a model's quirks: what happens when."""

import functools
import re
from fractions import Fraction
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from v4l2kit import abi

from .document import Spec
from .errors import Misfit
from .fields import Change, change_of
from .ports import Mishap, WrittenSignal
from .values import (
    IOCTL_NAMED,
    U32,
    Fourcc,
    Switch,
    errno_named,
    flags_of,
    ioctl_name,
    one_of,
    parsed,
    string,
)

MAX_RULES = 1000

_FILE_CALLS = ("open", "read", "write", "mmap")
_CALL_ACTIONS = ("fail", "delay", "block", "ignore", "request", "answer")
_FRAME_ACTIONS = (
    *("drop", "shorten", "pad", "corrupt", "flag", "content"),
    *("timestamp", "shift_timestamp", "jitter", "sequence", "shift_sequence"),
)
_CARD_ACTIONS = ("signal", "set_to", "unplug", "replug")


class Amount(NamedTuple):
    """Bytes, or a share of a frame."""

    bytes: int = 0
    share: Fraction = Fraction(0)

    def of(self, size: int) -> int:
        return min(size, self.bytes + int(size * self.share))


def _amount(value: object) -> Amount:
    if type(value) is int and 0 < value < 2**32:
        return Amount(value)
    match = re.fullmatch(r"(\d{1,3}(\.\d{1,6})?) ?%", str(value), re.ASCII)
    if not match or not 0 < Fraction(match[1]) <= 100:
        raise ValueError("must be a number of bytes, or a share such as '25%'")
    return Amount(share=Fraction(match[1]) / 100)


def _call_name(value: object) -> str:
    name = string(value, "DQBUF").lower()
    return name if name in _FILE_CALLS else ioctl_name(value)


def _node(value: object) -> int | str:
    return value if type(value) is int and value >= 0 else string(value, "video0")


_CallName = Annotated[str, *parsed(_call_name, type="string", title="call")]
_Calls = Annotated[
    tuple[_CallName, ...],
    BeforeValidator(
        lambda value: [value] if isinstance(value, str) else value,
        json_schema_input_type=str | list[str],
    ),
]
_Amount = Annotated[Amount, *parsed(_amount, type=["integer", "string"], title="amount")]
_Seconds = Annotated[float, Field(strict=True, ge=0, le=10**9)]
_Positive = Annotated[U32, Field(ge=1)]


class When(Spec):
    """The occasions of a rule: calls, frames, or else a moment. All that is given must hold."""

    call: _Calls = ()
    """Ioctls that are emulated, or open, read, write and mmap."""
    match: dict[str, Any] = Field(default_factory=dict)
    """Only ioctls whose request has these values, as in {"pix.pixelformat": "MJPG"}."""
    nth: _Positive | None = None
    """At this one of the calls, counted from 1."""
    frame: U32 | None = None
    """At this frame, counted from 0 over all the node's streams."""
    time: _Seconds = 0
    """At this many seconds after the start, or from then on for calls and frames."""
    until: _Seconds | None = None
    """Not after this many seconds."""
    every: Annotated[_Seconds, Field(ge=0.001)] | None = None
    """Again after so many calls or frames (1: from then on), or else seconds."""
    times: _Positive | None = None
    """This often. Default: once for `nth`, `frame` or a moment without `every`; else always."""
    probability: Annotated[float, Field(strict=True, gt=0, le=1)] = 1
    """The chance at each occasion, drawn from the seed."""


class Do(Spec):
    """What happens: to a call, to a frame, or to the card."""

    fail: Annotated[int, *parsed(errno_named, type="string", title="errno")] | None = None
    """The call fails with this errno, and does nothing."""
    delay: _Seconds = 0
    """The call waits this many seconds first, even on a non-blocking handle."""
    block: Switch = False
    """The call waits until a signal, an unplug or the end of the fault."""
    ignore: Switch = False
    """The ioctl succeeds, echoes its request, and does nothing."""
    request: dict[str, Any] = Field(default_factory=dict)
    """The driver sees these values in the request. Those that it keeps come back in the answer."""
    answer: dict[str, Any] = Field(default_factory=dict)
    """The program sees these values in the answer."""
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
    def to_frame(self) -> list[str]:
        return self._given(_FRAME_ACTIONS)

    @functools.cached_property
    def to_card(self) -> list[str]:
        return self._given(_CARD_ACTIONS)


class Rule(Spec):
    """One fault or quirk."""

    description: str = ""
    """A line for people."""
    node: Annotated[int | str, *parsed(_node, type=["integer", "string"], title="node")] = 0
    """A node by its name, or by its place among the nodes. A model's quirks use the place."""
    when: When = Field(default_factory=When)
    """Default: at every frame for what happens to frames, and else at the start."""
    do: Do
    """What happens."""

    @property
    def at_frames(self) -> bool:
        return self.when.frame is not None or bool(self.do.to_frame)

    @functools.cached_property
    def changes(self) -> dict[tuple[str, str], list[Change]]:
        """The fields of match, request and answer, for each ioctl."""
        changes: dict[tuple[str, str], list[Change]] = {}
        for part, key in (("when", "match"), ("do", "request"), ("do", "answer")):
            for path, value in getattr(getattr(self, part), key).items():
                for call in self.when.call:
                    try:
                        change = change_of(IOCTL_NAMED[call].struct, path, value)
                    except ValueError as error:
                        raise Misfit(f"for {call}: {error}", part, key, path) from None
                    changes.setdefault((key, call), []).append(change)
        return changes

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        when, do = self.when, self.do
        if not (do.to_call or do.to_frame or do.to_card):
            raise Misfit('nothing happens; write something like {"fail": "EIO"}', "do")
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
        _ = self.changes
        return self

    def _check_calls(self) -> None:
        for call in self.when.call:
            ioctl = IOCTL_NAMED.get(call)
            possible = {
                "delay": call not in ("open", "mmap"),
                "block": call not in ("open", "mmap"),
                "ignore": ioctl,
                "request": ioctl and ioctl.copies_in,
                "answer": ioctl and ioctl.copies_out,
            }
            for action in self.do.to_call:
                if not possible.get(action, True):
                    raise Misfit(f"is not possible for {call}", "do", action)
            if self.when.match and not possible["request"]:
                raise Misfit(f"{call} has no request to match", "when", "match")


Rules = Annotated[tuple[Rule, ...], Field(max_length=MAX_RULES)]
