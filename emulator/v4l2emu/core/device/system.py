"""What all the cards of one emulator share."""

import logging
from collections.abc import Hashable

from ..base.observer import Note, Observer
from ..base.timeline import Timeline
from ..faults.faults import Faults
from .card import Card

PLUGS = "plugs"
"""Is among `System.changed` when a card was added, unplugged or plugged in again."""


class System(Timeline):
    def __init__(self, now: int, paced: bool, observer: Observer | None) -> None:
        super().__init__(now)
        self.paced, self.observer = paced, observer
        self.cards: list[Card] = []
        self.changed: set[Hashable] = set()
        """The cards on which a call that waits may now fare differently. The way in empties it."""
        self.faults = Faults(self, self.note, self.change_all)
        self.buffer_memory = self.open_handles = self.handles_made = 0
        self._warnings: set[str] = set()

    def change_all(self) -> None:
        self.changed.update(self.cards)

    def warn(self, message: str) -> None:
        """Tell the user, once."""
        if message not in self._warnings:
            self._warnings.add(message)
            logging.getLogger("v4l2emu").warning("%s", message)

    def note(self, node: str, kind: str, /, **details: object) -> None:
        if self.observer:
            self.observer(Note(self.now, node, kind, details))
