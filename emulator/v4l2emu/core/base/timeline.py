"""The cards' time. Nothing here reads a clock: a way in advances it, and sleeps to the deadline."""

from typing import Protocol

SECOND = 10**9


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


class Timer(Protocol):
    @property
    def due(self) -> int | None: ...
    def fire(self) -> None: ...


class Timeline:
    def __init__(self, now: int) -> None:
        self.now = now
        self.timers: list[Timer] = []

    def deadline(self) -> int | None:
        """When `advance` next has work; None while the cards are idle."""
        earliest = None
        for timer in self.timers:
            due = timer.due
            if due is not None and (earliest is None or due < earliest):
                earliest = due
        return earliest

    def advance(self, now: int) -> None:
        """Do all that is due up to `now`, in the order of time."""
        while self.timers and (due := self.deadline()) is not None and due <= now:
            self.now = max(self.now, due)
            next(timer for timer in self.timers if timer.due == due).fire()
        if now > self.now:
            self.now = now
