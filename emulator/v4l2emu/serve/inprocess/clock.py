"""The time of an in-process card: real, trio's mock, or virtual."""

import math
import sys
import time
import weakref
from fractions import Fraction
from typing import Any, Protocol

from ...core.base.timeline import SECOND


class VirtualClock:
    """Time that passes only when it is waited for, or advanced.

    A wait jumps to whatever happens next, so an hour of video needs no waiting and every run
    is the same. A wait for something that can never come raises RuntimeError.
    """

    def __init__(self) -> None:
        # Programs take a timestamp of zero for a missing one.
        self._now = SECOND
        self._listeners: weakref.WeakSet[Listener] = weakref.WeakSet()

    def now_ns(self) -> int:
        """The time that the timestamps of frames and events go by."""
        return self._now

    def advance(self, seconds: float | Fraction) -> None:
        """Let time pass, with all that happens in it."""
        if not 0 <= seconds < math.inf:
            raise ValueError(f"a clock cannot advance by {seconds} s")
        self._jump(self._now + round(Fraction(seconds) * SECOND))

    def _jump(self, now: int) -> None:
        self._now = max(self._now, now)
        for listener in list(self._listeners):
            listener.time_passed()


class Listener(Protocol):
    def time_passed(self) -> None: ...


class RealClock:
    """Monotonic time. Under trio's MockClock it goes at that clock's pace, and never back."""

    def __init__(self) -> None:
        self._last = time.monotonic_ns()
        self._skew = 0
        self._mock: Any = None
        self._mock_skew = 0

    def now_ns(self) -> int:
        mock = _mock_clock()
        if mock is None:
            self._skew = max(self._skew, self._last - (reading := time.monotonic_ns()))
            self._last = reading + self._skew
        else:
            behind = self._last - (reading := round(mock.current_time() * SECOND))
            self._mock_skew = max(self._mock_skew, behind) if mock is self._mock else behind
            self._mock, self._last = mock, reading + self._mock_skew
        return self._last

    def reach(self, now: int) -> None:
        """A thread has slept until `now`, which a mock clock would not have noticed."""
        if _mock_clock() is not None:
            self._last = max(self._last, now)


def _mock_clock() -> Any:
    if (testing := sys.modules.get("trio.testing")) is None:
        return None
    try:
        clock = sys.modules["trio"].lowlevel.current_clock()
    except RuntimeError:
        return None
    return clock if isinstance(clock, testing.MockClock) else None
