"""The time that a server gives to its cards."""

_SLACK = 2_000_000
_MOST_BEHIND = 1_000_000_000


class CardTime:
    """Follows the real clock, but stands still while the server is busy or late.

    Hardware is never late, and a program should not lose frames because we were. Afterwards this
    time runs twice as fast until it has caught up, so the average rate stays exact. With a server
    that is busy for more than half of the time it would never catch up, so it may also `skip`.
    """

    def __init__(self, now: int) -> None:
        self._card = self._real = now

    def enter(self, now: int, deadline: int | None) -> int:
        """The cards' time as the server starts work. `deadline` is what it was to wake for."""
        card = min(now, self._card + 2 * (now - self._real))
        if deadline is not None:
            card = min(card, deadline + _SLACK)
        self._card = max(card, self._card, now - _MOST_BEHIND)
        return self._card

    def leave(self, now: int) -> None:
        """The server has done its work."""
        self._real = now

    def skip(self, deadline: int | None) -> None:
        """After `leave`, catch up at once, but not past `deadline`."""
        self._card = max(self._card, self._real if deadline is None else min(self._real, deadline))

    def real_time_of(self, deadline: int) -> int:
        """When to wake up for a deadline."""
        return max(deadline, self._real - (self._card - deadline) // 2)
